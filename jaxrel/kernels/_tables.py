"""The kernels of one table of 2^n values, for p and q of shape (components, scenarios)."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxrel.kernels._derivatives import tangent

# Above this, a reliability taken as 1 - Q has lost at most two digits.
_SMALL = 2**-6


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
def sweep(values: Array, p: Array, q: Array) -> tuple[Array, Array, Array]:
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
    works, fails, gradient = sweep(values, p, q)
    change = (gradient * tangent(p, q, dp, dq)).sum(0)
    if not isinstance(tangents[0], zero):
        change += _contract(tangents[0], p, q)
    return (fails, -change) if failure else (works, change)


@partial(jax.jit, static_argnames="failure")
def value(values: Array, p: Array, q: Array, failure: bool) -> Array:
    return _side(values, p, q, failure)
