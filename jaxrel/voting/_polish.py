"""Exact searches along one weight at a time.

With few units, reliability is a staircase of wide steps that smoothing blurs. Here the weights and
the threshold are whole ticks. Each state's sum is linear in any one of them, so one pass over the
states gives the exact probability of failure at all its values.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from jaxrel.voting._panel import Panel, vote_laws, with_idle_units
from jaxrel.voting._rule import Ties
from jaxrel.voting._sums import over_states

TICKS = 1000

# By the most units: how many starts are polished, and in how many sweeps.
_EFFORT = {6: (32, 12), 8: (16, 6), 10: (4, 4), 12: (1, 2)}
MAX_POLISHED_UNITS = max(_EFFORT)


def polish(
    panel: Panel,
    starts: Float[np.ndarray, "starts 2*n+1"],
    symmetric: bool,
    ties: Ties,
    seed: int,
) -> Int[np.ndarray, " 2*n+1"]:
    """The best rule found near the starts. A rule is (*w0, *w1, threshold), each in [0, TICKS]."""
    n, random = panel.size, np.random.default_rng(seed)
    size = min(most for most in _EFFORT if most >= n)
    count, sweeps = _EFFORT[size]

    # Each row of `moves` marks the numbers that take a new value together.
    places = np.r_[:n, size : size + n, 2 * size]
    moves = np.eye(2 * size + 1)[places]
    if symmetric:
        moves = np.vstack([moves[:n] + moves[n:-1], moves[-1]])
    # The starts as they are, and then shaken ever harder.
    shaking = np.maximum(np.arange(count) - len(starts) + 1, 0)[:, None] / count
    noise = (shaking * random.normal(0, 0.5, (count, len(moves)))) @ moves
    rules = np.zeros_like(noise)
    rules[:, places] = np.resize(starts, (count, len(places)))
    rules = np.clip(np.round(rules * np.exp(noise)), 0, TICKS)

    searches = sweeps * len(moves)
    plan = np.resize(moves, (sweeps * (2 * size + 1), 2 * size + 1))
    laws = with_idle_units(vote_laws(panel), size)
    found = _search(
        laws, panel.prior, ties == "accept", rules, plan, searches, random.random(len(plan))
    )
    rules, failures = map(np.asarray, found)
    return rules[np.argmin(failures), places].astype(int)


@jax.jit
def _search(
    laws: Float[Array, "2 n 3"],
    prior: Float[Array, ""],
    ties_accept: bool,
    rules: Float[Array, "starts 2*n+1"],
    moves: Float[Array, "most 2*n+1"],
    searches: int,
    draws: Float[Array, " most"],
) -> tuple[Array, Array]:
    false, true = over_states(laws, jnp.prod) * jnp.stack([1 - prior, prior])[:, None]
    # Total silence is the middle state, and fails under every rule.
    false, true = (masses.at[len(masses) // 2].set(0) for masses in (false, true))

    def line_search(rule: Array, move: Array, draw: Array) -> tuple[Array, Array]:
        rest = rule * (1 - move)
        base, at_one = _sums(jnp.stack([rest, rest + move]))
        slope = at_one - base
        failure = _mass_not_below(false, base, slope)
        failure += _mass_not_below(true, -base - ties_accept, -slope)
        # A random point of the best step lets later searches find ways off it.
        best = jnp.cumsum(failure <= failure.min() * (1 + 1e-12))
        return rest + move * jnp.argmax(best > draw * best[-1]), failure.min()

    def search(i: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        return jax.vmap(line_search, (0, None, None))(state[0], moves[i], draws[i])

    return lax.fori_loop(0, searches, search, (rules, jnp.ones(len(rules))))


def _sums(rules: Float[Array, "k 2*n+1"]) -> Float[Array, "k states"]:
    w0, w1 = jnp.split(rules[:, :-1], 2, axis=1)
    threshold = rules[:, -1:]
    steps = jnp.stack([-threshold * w0, jnp.zeros_like(w0), (TICKS - threshold) * w1], axis=-1)
    return over_states(steps, jnp.sum)


def _mass_not_below(masses: Array, base: Array, slope: Array) -> Float[Array, " TICKS+1"]:
    """For each x from 0 to TICKS, the mass of the states with base + slope * x >= 0."""
    rises = slope >= 0
    root = jnp.where(slope == 0, jnp.where(base >= 0, 0, TICKS + 1), -base / slope)
    # A falling state counts from the top down.
    first = jnp.where(rises, jnp.ceil(root), TICKS - jnp.floor(root))
    bins = jnp.clip(first, 0, TICKS + 1).astype(jnp.int32) + (TICKS + 2) * ~rises
    counts = jnp.zeros(2 * (TICKS + 2)).at[bins].add(masses, mode="promise_in_bounds")
    rising, falling = jnp.cumsum(counts.reshape(2, -1)[:, :-1], axis=1)
    return rising + falling[::-1]
