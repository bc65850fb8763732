"""The least and the most that an automaton can fail, over all ways to choose its draws.

The choices are made knowing how many ticks of a Poisson clock are left. That is more than knowing
the time, so the bounds are safe; and they close in on the true ones as the clock gets faster.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import gammainc

from jaxrel._numerics.arrays import Numbers, as_floats
from jaxrel.errors import LimitError
from jaxrel.markov._automaton import Automaton, Draws, longest_run
from jaxrel.markov._chain import FAILED, ONE, Transitions
from jaxrel.markov._loops import loop
from jaxrel.markov._solve import Pair, over_rates, term_values
from jaxrel.markov._transient import enough_ticks, poisson

_MAX_WORK, _MAX_STEPS = 1e9, 1e6  # transitions times steps; and steps
_TICKS = 20_000  # to a single time, if the work allows
_PACE = 16  # ticks for each step of the fastest state, where there are many times


class _Game(NamedTuple):
    """An automaton with numbers. The `timed` transitions have their probabilities in one tick."""

    timed: Transitions
    leaves: Numbers
    draws: Draws
    odds: Pair
    start: int
    depth: int
    run: int


def extremes(automaton: Automaton, factors: Sequence[Pair], time: Numbers, side: int) -> np.ndarray:
    """Q and R, where Q is least (side 0) or most (1)."""
    timed, draws, run = automaton.timed, automaton.draws, longest_run(automaton.draws)
    chances, chance = np.unique(draws.chance, return_inverse=True)
    outcomes = [(f + (f != ONE) * miss,) for miss in (0, 1) for f in chances.tolist()]
    work = len(timed.source) + run * (len(draws.source) + automaton.size)
    most = min(max(_MAX_WORK / work, 500), _MAX_STEPS)

    def solve(weights: np.ndarray, times: np.ndarray) -> np.ndarray:
        rates, hit, miss = np.split(weights, len(automaton.terms) + np.array([0, len(chances)]))
        rates = rates[timed.term]
        leaving = np.bincount(timed.source, rates, automaton.size)
        slowest = leaving[leaving > 0].min(initial=np.inf)
        # By then the automaton has all but surely come to rest.
        span = min(times.max(), (50 + 2 * automaton.depth) / slowest) or 1.0
        wanted = _TICKS / span if len(times) == 1 else _PACE * leaving.max()
        pace = max(leaving.max(), min(wanted, most / 2 / span)) or 1.0
        means = np.pad(
            np.minimum(times, 1e12 / pace) * pace, (0, -len(times) % 256 * (len(times) > 1))
        )
        steps = timed._replace(times=as_floats(rates / pace))
        odds = hit[chance], miss[chance] * (draws.chance != ONE)
        game = _Game(steps, leaving / pace, draws, odds, automaton.start, automaton.depth, run)
        found = np.asarray(_kernel(game, means, 2.0 * side - 1, most))
        if np.isnan(found).any():
            raise LimitError(f"the bounds on its failure pass the limit of {most:,.0f} steps")
        return found[:, : len(times)]

    weights = term_values([*automaton.terms, *outcomes], factors)
    return over_rates(lambda *rows: np.stack(list(map(solve, *rows)), axis=1), weights, time)


@jax.jit
def _kernel(game: _Game, means: Array, sign: Array, most: Array) -> Array:
    """Backward from the last tick, each state has Q, R, and the most that it may still move."""
    timed, leaves, draws, (hit, miss) = game[:4]
    size = len(leaves)
    passing = jnp.zeros(size, bool).at[draws.source].set(True)[:, None]

    def chosen(worth: Array) -> Array:
        def choose(_: Array, worth: Array) -> Array:
            each = hit[:, None] * worth[draws.hit] + miss[:, None] * worth[draws.miss]
            return jnp.where(passing, jax.ops.segment_max(each, draws.source, size, True), worth)

        return lax.fori_loop(0, game.run, choose, worth)

    def has_ended(worth: Array) -> Array:
        return worth[game.start, 2] <= 1e-17 * abs(worth[game.start, 0])

    def tick(carry: tuple[Array, ...]) -> tuple[Array, ...]:
        left, k, worth, sums = carry
        sums += poisson(k, means)[:, None] * abs(worth[game.start, :2])
        moved = jax.ops.segment_sum(timed.times[:, None] * worth[timed.target], timed.source, size)
        worth = chosen((1 - leaves)[:, None] * worth + moved)
        return jnp.where(has_ended(worth) | (k >= most), 0, left - 1), k + 1, worth, sums

    failed = 1.0 * (jnp.arange(size) == FAILED)
    worth = chosen(jnp.stack([sign * failed, sign * (failed - 1), leaves > 0], axis=1))
    needed = enough_ticks(means.max(), game.depth)
    first: tuple[Array, ...] = needed, jnp.zeros(()), worth, jnp.zeros((len(means), 2))
    _, k, worth, sums = loop(tick, first)
    last = abs(worth[game.start])
    # What still moves is taken to fail, or the mean life would be infinite.
    last = jnp.where(last[:2] <= 2 * last[2], 0, last[:2])
    later = jnp.where(k < needed, gammainc(k, jnp.minimum(means, 4 * k + 1e3)), 0)
    found = sums.T + later * last[:, None]
    return jnp.where(has_ended(worth) | (k >= needed), found / found.sum(axis=0), jnp.nan)
