"""A player's expected payoff, from a table of what each set of survivors is worth to it.

A table has the axes (state, game). p and q have the axes (component, case, game), where the cases
are subgames or trial efforts.
"""

import jax
import jax.numpy as jnp
from jax import Array

from jaxrel._numerics.arrays import Numbers

# Up to this many components, the sum written out term by term beats a matrix product.
_FEW = 2


def expectation(table: Array, p: Numbers, q: Numbers, wipeout: Numbers = 0.0) -> Array:
    """The multilinear extension of the table, with `wipeout` added to its all-failed entry.

    That entry alone differs between subgames. Apart from it, all of them are one matrix product.
    """
    if len(p) <= _FEW:
        terms = [table[0] + wipeout, *table[1:]]
        for i in reversed(range(len(p))):
            terms = [q[i] * lo + p[i] * hi for lo, hi in zip(terms[::2], terms[1::2], strict=True)]
        return terms[0]
    half = len(p) // 2
    left, right = (state_probabilities(p[s], q[s]) for s in (slice(half), slice(half, None)))
    matrix = table.reshape(len(left), len(right), -1)
    rows = jnp.einsum("lrg,rcg->lcg", matrix, right, precision="highest")
    return (left * rows).sum(0) + wipeout * left[0] * right[0]


def expectation_and_slopes(
    table: Array, p: Array, q: Array, wipeout: Numbers = 0.0
) -> tuple[Array, Array]:
    """The expectation, and by autodiff its derivative by each component's reliability."""
    pair = (list(p), list(q)) if len(p) <= _FEW else (p, q)
    value, pull_back = jax.vjp(lambda p, q: expectation(table, p, q, wipeout), *pair)
    working, failed = map(jnp.asarray, pull_back(jnp.ones_like(value)))
    return value, working - failed


def state_probabilities(p: Array, q: Array) -> Array:
    if len(p) == 1:
        return jnp.concatenate([q, p])
    half = len(p) // 2
    left, right = state_probabilities(p[:half], q[:half]), state_probabilities(p[half:], q[half:])
    return (left[:, None] * right).reshape(-1, *p.shape[1:])
