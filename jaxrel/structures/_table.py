"""The structure as a table of its 2^n values."""

from collections.abc import Callable
from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from jaxrel._numerics.arrays import Numbers, is_traced, xp
from jaxrel._numerics.chunks import map_chunks
from jaxrel._numerics.sizes import padded
from jaxrel.diagrams._graph import Graph, graph_of_table
from jaxrel.errors import ModelError
from jaxrel.kernels._derivatives import tangent
from jaxrel.structures._structure import Structure

# Above this, a reliability taken as 1 - Q has lost at most two digits.
_SMALL = 2**-6
# A difference below this share of its terms has lost too many digits.
_CANCELLED = 1e-5


class Table(Structure):
    """A structure held as its values, 0/1 or real; the first name is the most significant bit.

    Leading axes of `values` make a stack of structures. Make one with `from_table` or `stack`.
    """

    names: tuple[str, ...] = eqx.field(static=True)
    values: Float[Array, "*stack states"]

    @property
    def _stack_shape(self) -> tuple[int, ...]:
        return self.values.shape[:-1]

    def _value(self, p: Numbers, q: Numbers, failure: bool) -> Numbers:
        return self._run(partial(_value, failure=failure), p, q)

    def _sweep(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        return self._run(_sweep, p, q)

    def _careful_sweep(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """Where two large sums have cancelled, take the table's differences first."""
        works, fails, gradient = self._sweep(p, q)
        if is_traced(self, p, q):
            return works, fails, gradient
        cancelled = abs(gradient) < _CANCELLED * np.minimum(abs(works), abs(fails))
        gradient = np.array(gradient)
        for component in np.flatnonzero(cancelled.any(1)):
            pairs = np.asarray(self.values).reshape(2**component, 2, -1)
            steps: Numbers = np.broadcast_to(np.diff(pairs, axis=1), pairs.shape).ravel()
            (redone,) = np.nonzero(cancelled[component])
            change = Table(self.names, steps)._value(p[:, redone], q[:, redone], failure=False)
            gradient[component, redone] = change
        return works, fails, gradient

    def _graph(self) -> Graph:
        if self._stack_shape or is_traced(self):
            raise ModelError("this needs one known structure, not a stack or a traced table")
        return graph_of_table(np.asarray(self.values))

    def _table(self) -> Numbers:
        return xp.asarray(self.values)

    def _run(self, kernel: Callable, p: Numbers, q: Numbers) -> Any:
        widest = max(2**20 >> self.size // 2, 256)
        count = max(p.shape[1], 1)
        width = min(count if is_traced(self, p, q) else padded(count, 1, 4), widest)
        return map_chunks(kernel, self.values, p, q, width=width)


def _weights(p: Array, q: Array) -> Array:
    """The probability of each state, by halves: a chain of Kronecker products compiles slowly."""
    if len(p) <= 1:
        return jnp.concatenate([q, p]) if len(p) else jnp.ones((1, p.shape[1]), p.dtype)
    half = len(p) // 2
    left, right = _weights(p[:half], q[:half]), _weights(p[half:], q[half:])
    return (left[:, None] * right).reshape(-1, p.shape[1])


def _contract(values: Array, p: Array, q: Array) -> Array:
    """With the table as a matrix between two halves' weights, a batch is a matrix product."""
    half = len(p) // 2
    left, right = _weights(p[:half], q[:half]), _weights(p[half:], q[half:])
    matrix = values.reshape(len(left), len(right))
    return (left * jnp.matmul(matrix, right, precision="highest")).sum(0)


def _value_and_gradient(values: Array, p: Array, q: Array) -> tuple[Array, Array]:
    value, pull_back = jax.vjp(partial(_contract, values), p, q)
    working, failed = pull_back(jnp.ones_like(value))
    return value, working - failed


@jax.jit
def _sweep(values: Array, p: Array, q: Array) -> tuple[Array, Array, Array]:
    """Differences are precise on the side that is small, which for most systems is failure."""
    fails, slope = _value_and_gradient(1 - values, p, q)
    small = 1 - fails < _SMALL

    def both_sides() -> tuple[Array, Array]:
        works, gradient = _value_and_gradient(values, p, q)
        return jnp.where(small, works, 1 - fails), jnp.where(small, gradient, -slope)

    works, gradient = lax.cond(small.any(), both_sides, lambda: (1 - fails, -slope))
    return works, fails, gradient


@partial(jax.custom_jvp, nondiff_argnums=(3,))
def _side(values: Array, p: Array, q: Array, failure: bool) -> Array:
    return _contract(1 - values if failure else values, p, q)


@partial(_side.defjvp, symbolic_zeros=True)
def _side_jvp(failure: bool, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    """The derivative by way of the sweep, which picks the side on which it does not cancel."""
    values, p, q = primals
    zero = jax.custom_derivatives.SymbolicZero
    dp, dq = (jnp.zeros_like(p) if isinstance(t, zero) else t for t in tangents[1:])
    works, fails, gradient = _sweep(values, p, q)
    change = (gradient * tangent(p, q, dp, dq)).sum(0)
    if not isinstance(tangents[0], zero):
        change += _contract(tangents[0], p, q)
    return (fails, -change) if failure else (works, change)


@partial(jax.jit, static_argnames="failure")
def _value(values: Array, p: Array, q: Array, failure: bool) -> Array:
    return _side(values, p, q, failure)
