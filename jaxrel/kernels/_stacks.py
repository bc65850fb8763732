"""Kernels for many small structures, on p and q of shape (components, stack, scenarios).

All sizes are padded to a few, so that any list of structures compiles little.
"""

from collections.abc import Callable, Sequence
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxrel._numerics.chunks import in_parallel
from jaxrel._numerics.sizes import padded

Sweep = tuple[np.ndarray, np.ndarray, np.ndarray]

_HALVES = (4, 6, 7)
_ROOM = 2**19  # the numbers in flight, which a cache should hold
_GAMES = 32


def sweep_tables(values: np.ndarray, p: np.ndarray, q: np.ndarray, gradient: bool) -> Sweep:
    """R, Q and, if asked, the gradient of R, for tables (stack, 2^n) of up to 14 components."""
    size, _, count = p.shape
    half = next(half for half in _HALVES if 2 * half >= size)
    width = padded(count, 8, 8)
    rows = max(_ROOM // (half * 2**half * max(2**half, width)), 1)
    # The added components come first and have failed, so the added states are never reached.
    added = 2 * half - size
    widths = [(0, 0), (added, 0), (0, width - count)]
    p, q = (np.pad(x.swapaxes(0, 1), widths, constant_values=k) for k, x in enumerate((p, q)))

    def kernel(values: np.ndarray, p: np.ndarray, q: np.ndarray) -> tuple[Array, ...]:
        matrices = np.zeros((rows, 4**half), values.dtype)
        matrices[:, : 2**size] = values
        return _tables(matrices.reshape(rows, 2**half, 2**half), p, q, gradient)

    works, fails, slopes = (x[..., :count] for x in _by_rows(kernel, rows, values, p, q))
    return works, fails, slopes[:, added:].swapaxes(0, 1)


def sweep_games(votes: np.ndarray, quotas: Sequence[int], p: np.ndarray, q: np.ndarray) -> Sweep:
    """R, Q and the gradient of R, for games with votes (stack, n), none above its quota."""
    size, stack, count = p.shape
    span, players = padded(max(quotas) + 1, 2**8), padded(size, 64)
    votes, needed = np.repeat(votes, count, 0), np.repeat(quotas, count).astype(np.uint32)
    columns = votes.astype(np.uint32), *(x.reshape(size, -1).T for x in (p, q))
    columns = tuple(np.pad(x, [(0, 0), (0, players - size)]) for x in columns)
    kernel = partial(_games, np.uint32(size), span=span)
    works, fails, slopes = _by_rows(kernel, _GAMES, needed, *columns)
    return works.reshape(stack, -1), fails.reshape(stack, -1), slopes.T[:size].reshape(p.shape)


def _by_rows(kernel: Callable, rows: int, *arrays: np.ndarray) -> list[np.ndarray]:
    """The kernel on so many rows at a time. The last chunk is filled with copies."""
    count = len(arrays[0])

    def chunk(start: int) -> tuple[Array, ...]:
        return kernel(*(x.take(np.arange(start, start + rows), 0, mode="clip") for x in arrays))

    chunks = in_parallel(chunk, range(0, count, rows))
    return [np.concatenate(parts)[:count] for parts in zip(*chunks, strict=True)]


@partial(jax.jit, static_argnames="gradient")
def _tables(values: Array, p: Array, q: Array, gradient: bool) -> tuple[Array, Array, Array]:
    """A table is a matrix between the states of two halves of its components.

    For the gradient, the table's differences come first, so that no two sums cancel.
    """
    half, values = p.shape[1] // 2, values.astype(p.dtype)
    product = partial(jnp.einsum, precision="highest")
    bits = 2 ** np.arange(half)[::-1, None]
    works = np.arange(2**half) & bits > 0
    p, q = (x.reshape(len(x), 2, half, 1, -1) for x in (p, q))
    factors = jnp.where(works[..., None], p, q)  # (stack, halves, components, states, scenarios)
    weights = factors.prod(2)
    sides = product("bvlr,brs->bvls", jnp.stack([values, 1 - values], 1), weights[:, 1])
    totals = (sides * weights[:, :1]).sum(2)
    if not gradient:
        return totals[:, 0], totals[:, 1], totals[:, :0]
    up = np.nonzero(works)[1].reshape(half, -1)
    both = jnp.stack([values, values.swapaxes(1, 2)], 1)
    steps = product("bhilr,bhrs->bhils", both[:, :, up] - both[:, :, up - bits], weights[:, ::-1])
    own = np.eye(half, dtype=bool)[..., None, None]
    others = jnp.where(own, 1, factors[:, :, :, up]).prod(2)
    return totals[:, 0], totals[:, 1], (steps * others).sum(3).reshape(len(p), 2 * half, -1)


@partial(jax.jit, static_argnames="span")
def _games(
    size: Array, quotas: Array, votes: Array, p: Array, q: Array, span: int
) -> tuple[Array, Array, Array]:
    """A diagram's two sweeps, on a dense layer: an entry for each number of votes still needed.

    Of the chances to win and to lose, an entry holds the smaller, and that to win as a negative.
    """
    needs = jnp.arange(span)

    def sides(layer: Array) -> tuple[Array, Array]:
        wins = jnp.signbit(layer)
        return jnp.where(wins, -layer, 1 - layer), jnp.where(wins, 1 + layer, layer)

    def game(tape: Array, row: tuple[Array, ...]) -> tuple[Array, tuple[Array, Array, Array]]:
        quota, votes, p, q = row

        def branches(tape: Array, k: Array) -> list[tuple[Array, Array]]:
            starts = span - votes[k], np.uint32(span)
            return [sides(lax.dynamic_slice(tape, (k + 1, at), (1, span))[0]) for at in starts]

        def up(done: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            k = size - 1 - done
            tape = lax.dynamic_update_slice(carry[0], carry[1][None], (k + 1, np.uint32(span)))
            wins, loses = (p[k] * hi + q[k] * lo for hi, lo in zip(*branches(tape, k), strict=True))
            return tape, jnp.where(wins < loses, -wins, loses)

        def down(k: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            reach, slopes = carry
            (hi_wins, hi_loses), (lo_wins, lo_loses) = branches(tape, k)
            step = jnp.where(hi_wins < lo_loses, hi_wins - lo_wins, lo_loses - hi_loses)
            moved = lax.dynamic_slice(jnp.pad(reach, (0, span)), (votes[k],), (span,))
            return p[k] * moved + q[k] * reach, slopes.at[k].set(reach @ step)

        last = jnp.where(needs > 0, -0.0, 0.0).astype(p.dtype)
        tape, first = lax.fori_loop(np.uint32(0), size, up, (tape, last))
        start = (needs == quota).astype(p.dtype), jnp.zeros_like(p)
        return tape, (*sides(first[quota]), lax.fori_loop(np.uint32(0), size, down, start)[1])

    # The tape's left half stands for a need below 0, where nothing can be lost.
    tape = jnp.zeros((votes.shape[1] + 1, 2 * span), p.dtype)
    return lax.scan(game, tape, (quotas, votes, p, q))[1]
