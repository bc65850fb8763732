"""Log-odds that reproduce themselves: Newton's method, with implicit derivatives.

Log-odds have the axes (component, case, game). Each case of each game is a problem of its own.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

_ATTEMPTS = 8
_STEPS = 12
# How far in log-odds a linearization is trusted.
_REACH = 2.0

# From log-odds to those that the players would answer with, and the rounding error of these.
Response = Callable[[Array], tuple[Array, Array]]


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
    """The best log-odds met, and by how much their residual passes the rounding error.

    Corners make the response steep or flat, and there Newton's method can cycle. It then starts
    afresh, from a fixed sequence of other points.
    """
    restarts = jnp.asarray(np.random.default_rng(0).logistic(size=(_ATTEMPTS, len(start), 1, 1)))

    def step(state: tuple) -> tuple:
        count, odds, best, least = state
        answer, linear, error = jax.linearize(response, odds, has_aux=True)
        residual = odds - answer
        miss = (abs(residual) - error).max(0)
        better = (miss < least) & (least > 0)
        near = jnp.clip(residual, -_REACH, _REACH)
        # What lies beyond reach is taken as it is, like a step of fixed-point iteration.
        following = answer + near - _eliminate(_matrix(lambda v: v - linear(v), odds), near)
        count += 1
        following = jnp.where(count % _STEPS, following, restarts[count // _STEPS])
        return count, following, jnp.where(better, odds, best), jnp.where(better, miss, least)

    def unfinished(state: tuple) -> Array:
        count, _, _, least = state
        return (least > 0).any() & (count < _ATTEMPTS * _STEPS)

    return lax.while_loop(unfinished, step, (0, start, start, jnp.full_like(start[0], jnp.inf)))[2:]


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
