"""Log-odds that reproduce themselves: Newton's method, with implicit derivatives.

Log-odds have the axes (component, case, game). Each case of each game is a problem of its own.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

_STEPS = 120
# After so many steps without progress, the search starts afresh.
_PATIENCE = 10
# How far in log-odds a linearization is trusted.
_REACH = 2.0

# From log-odds to those that the players would answer with, and the rounding error of these.
Response = Callable[[Array], tuple[Array, Array]]


class _Iterate(NamedTuple):
    """`miss` is how far the residual at `best` lies beyond the rounding error."""

    step: Array
    odds: Array
    stalled: Array
    best: Array
    miss: Array


def fixed_point(response: Response, start: Array) -> tuple[Array, Array]:
    """Log-odds z with response(z) = z, and whether they were found; if not, the nearest miss.

    Derivatives come from the implicit function theorem, and not from the iteration.
    """
    odds, miss = lax.custom_root(
        lambda odds: odds - response(odds)[0],
        start,
        lambda _, start: _newton(response, start),
        _solve_tangent,
        has_aux=True,
    )
    return odds, miss <= 0


def _newton(response: Response, start: Array) -> tuple[Array, Array]:
    """The best log-odds met, and their miss.

    Corners make the response steep or flat, and there Newton's method can cycle. It then starts
    afresh, from a fixed sequence of other points.
    """
    restarts = jnp.asarray(np.random.default_rng(0).logistic(size=(_STEPS, len(start), 1, 1)))

    def step(now: _Iterate) -> _Iterate:
        answer, linear, error = jax.linearize(response, now.odds, has_aux=True)
        residual = now.odds - answer
        miss = (abs(residual) - error).max(0)
        better = (miss < now.miss) & (now.miss > 0)
        stalled = jnp.where(better, 0, now.stalled + 1)
        near = jnp.clip(residual, -_REACH, _REACH)
        # What lies beyond reach is taken as it is, like a step of fixed-point iteration.
        odds = answer + near - _eliminate(_matrix(lambda v: v - linear(v), near), near)
        return _Iterate(
            now.step + 1,
            jnp.where(stalled < _PATIENCE, odds, restarts[now.step]),
            jnp.where(stalled < _PATIENCE, stalled, 0),
            jnp.where(better, now.odds, now.best),
            jnp.where(better, miss, now.miss),
        )

    zeros = jnp.zeros_like(start[0])
    first = _Iterate(jnp.array(0), start, zeros, start, zeros + jnp.inf)
    last = lax.while_loop(lambda now: (now.miss > 0).any() & (now.step < _STEPS), step, first)
    return last.best, last.miss


def _matrix(linear: Callable[[Array], Array], like: Array) -> Array:
    """Each problem's matrix, with the axes (column, row, case, game)."""
    basis = np.eye(len(like), dtype=like.dtype)[..., None, None]
    return jax.vmap(linear)(jnp.broadcast_to(basis, (len(like), *like.shape)))


def _eliminate(columns: Array, right: Array) -> Array:
    """Gauss-Jordan on all problems at once, as LAPACK would take these tiny ones one by one.

    It does not pivot: the matrices are near the identity, and Newton's method mends a poor step.
    """

    def clear(k: Array, columns: Array) -> Array:
        row = columns[:, k, None] / columns[k, k]
        is_pivot = (jnp.arange(len(right)) == k)[:, None, None]
        return jnp.where(is_pivot, row, columns - columns[k] * row)

    return lax.fori_loop(0, len(right), clear, jnp.concatenate([columns, right[None]]))[-1]


def _solve_tangent(linear: Callable[[Array], Array], right: Array) -> Array:
    return jnp.linalg.solve(_matrix(linear, right).T, right.T[..., None])[..., 0].T
