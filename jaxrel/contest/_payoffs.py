"""A player's expected payoff, from a table of what each set of survivors is worth to it.

A table has the axes (state, game). p and q have the axes (component, case, game), where the cases
are subgames or trial efforts. `wipeout` is added to the table's all-failed entry, which alone
differs between subgames; apart from it, all of them are one matrix product.
"""

import math
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrel._numerics.arrays import Numbers

# Up to this many components, the sum written out term by term beats a matrix product.
_FEW = 2


def working(size: int) -> np.ndarray:
    """Whether each component works in each state of a table, by (component, state)."""
    return np.arange(2**size) >> np.arange(size)[::-1, None] & 1 == 1


def expectation(table: Array, p: Numbers, q: Numbers, wipeout: Numbers = 0.0) -> Array:
    """The multilinear extension of the table: Hausken's (2), for any number of components."""
    if len(p) > _FEW:
        return _between(table, wipeout, *(_states(p[half], q[half]) for half in _halves(len(p))))
    terms = [table[0] + wipeout, *table[1:]]
    for i in reversed(range(len(p))):
        terms = [q[i] * lo + p[i] * hi for lo, hi in zip(terms[::2], terms[1::2], strict=True)]
    return terms[0]


def expectation_and_slopes(
    table: Array, p: Array, q: Array, wipeout: Numbers = 0.0
) -> tuple[Array, Array]:
    """The expectation, and by autodiff its derivative by each component's reliability."""
    if len(p) <= _FEW:
        value, pull_back = jax.vjp(partial(expectation, table, wipeout=wipeout), list(p), list(q))
        works, fails = map(jnp.stack, pull_back(jnp.ones_like(value)))
        return value, works - fails
    # Forward mode through the products: in reverse, XLA compiles a kernel for each factor.
    halves = [(p[half], q[half]) for half in _halves(len(p))]
    value, pull_back = jax.vjp(partial(_between, table, wipeout), *(_states(*h) for h in halves))
    by_state = pull_back(jnp.ones_like(value))
    slopes = [(_state_slopes(*h) * worth).sum(1) for h, worth in zip(halves, by_state, strict=True)]
    return value, jnp.concatenate(slopes)


def _halves(size: int) -> tuple[slice, slice]:
    return slice(size // 2), slice(size // 2, size)


def _between(table: Array, wipeout: Numbers, left: Array, right: Array) -> Array:
    """The table as a matrix between the state probabilities of two halves of the components."""
    matrix = table.reshape(len(left), len(right), -1)
    rows = jnp.einsum("lrg,rcg->lcg", matrix, right, precision="highest")
    return (left * rows).sum(0) + wipeout * left[0] * right[0]


def _states(p: Array, q: Array) -> Array:
    """The probability of each state of these components."""
    works = working(len(p))[..., None, None]
    return math.prod((jnp.where(works[i], p[i], q[i]) for i in range(len(p))), start=jnp.ones(()))


def _state_slopes(p: Array, q: Array) -> Array:
    def along(direction: Numbers) -> Array:
        change = jnp.broadcast_to(direction[:, None, None], p.shape)
        return jax.jvp(_states, (p, q), (change, -change))[1]

    return jax.vmap(along)(np.eye(len(p), dtype=p.dtype))
