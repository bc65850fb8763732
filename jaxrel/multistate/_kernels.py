"""The arithmetic on one scenario's probabilities. Which terms meet is decided on the host.

An operand is a padded vector that is read at the given slots; the slot ABSENT reads as 0. Every
kernel only multiplies and adds, so the smallest probability keeps its relative precision.
"""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

ABSENT = 2**31 - 1

_kernel = partial(jax.jit, static_argnames="size")


@_kernel
def collect(a: Array, b: Array, i: Array, j: Array, k: Array, *, size: int) -> Array:
    """Term k gathers the products a[i] b[j] (Ushakov, U-function in applications, eq. 4)."""
    return jnp.zeros(size, a.dtype).at[k].add(_read(a, i) * _read(b, j), mode="drop")


@_kernel
def later(a: Array, b: Array, i: Array, j: Array, *, size: int) -> Array:
    """The law of whichever of two levels comes later in a list that holds the levels of both."""
    x, y = _read(a, i), _read(b, j)
    x_earlier = jnp.pad(jnp.cumsum(x), (1, 0))[:size]
    return x * jnp.cumsum(y) + y * x_earlier


@_kernel
def add_units(total: Array, table: Array, slots: Array, shifts: Array, *, size: int) -> Array:
    """Add a few units of few states, a row each, to a sum whose levels are 0, 1, 2, ..."""

    def add(old: Array, new: Array, weights: Array, shifts: Array) -> Array:
        return lax.dynamic_update_slice(new, _shifted(old, weights, shifts), (size,))

    # Two buffers take turns, as XLA would copy a single one for every unit.
    def add_two(buffers: tuple[Array, Array], rows: tuple[Array, Array]) -> tuple[tuple, None]:
        (even, odd), (weights, shifts) = buffers, rows
        odd = add(even, odd, weights[0], shifts[0])
        return (add(odd, even, weights[1], shifts[1]), odd), None

    # Recomputed for the gradient, which then stores one vector per call and not one per state.
    @jax.checkpoint
    def add_all(total: Array, weights: Array, shifts: Array) -> Array:
        start = _with_margin(total)
        return lax.scan(add_two, (start, jnp.zeros_like(start)), (weights, shifts))[0][0][size:]

    in_twos = (-1, 2, slots.shape[1])
    return add_all(total, _read(table, slots).reshape(in_twos), shifts.reshape(in_twos))


@_kernel
def add_part(total: Array, part: Array, slots: Array, shifts: Array, *, size: int) -> Array:
    """Add one part of many states, a few to a row, to a sum whose levels are 0, 1, 2, ..."""
    old = _with_margin(total)

    @jax.checkpoint
    def add_row(new: Array, row: tuple[Array, Array]) -> tuple[Array, None]:
        return new + _shifted(old, *row), None

    return lax.scan(add_row, jnp.zeros(size, total.dtype), (_read(part, slots), shifts))[0]


def _read(operand: Array, slots: Array) -> Array:
    return operand.at[slots].get(mode="fill", fill_value=0)


def _with_margin(total: Array) -> Array:
    """Zeros in front turn each shift into a plain slice."""
    return jnp.pad(total, (len(total), 0))


def _shifted(old: Array, weights: Array, shifts: Array) -> Array:
    """The product with the polynomial that has the terms weight * z^shift."""
    size = len(old) // 2
    starts = size - shifts.astype(jnp.uint32)
    terms = [weights[j] * lax.dynamic_slice(old, (starts[j],), (size,)) for j in range(len(starts))]
    return sum(terms[1:], terms[0])
