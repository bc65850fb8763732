"""The least and the most that an automaton can fail, over all ways to choose its draws.

The choices are made knowing how many ticks of a Poisson clock are left. That is more than knowing
the time, so the bounds are safe; and they close in on the true ones as the clock gets faster.
"""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxrel._numerics.arrays import Numbers, as_floats
from jaxrel.errors import LimitError
from jaxrel.markov._automaton import Automaton, Draws, longest_run
from jaxrel.markov._chain import FAILED, Transitions
from jaxrel.markov._loops import loop
from jaxrel.markov._solve import Pair, over_rates, term_values
from jaxrel.markov._transient import enough_ticks, poisson

_MAX_WORK, _MAX_STEPS = 1e9, 1e6
_TICKS = 20_000  # to the time, where the chain is small enough
_SIGNS = np.array([-1, 1, 1, -1, 1])  # of what is followed; the largest of -x is the least x


def extremes(automaton: Automaton, factors: Sequence[Pair], time: Numbers) -> np.ndarray:
    """Q and R where Q is least, and where it is most: (2, 2, ...)."""
    timed, draws = automaton.timed, automaton.draws
    depth = longest_run(draws)
    chances = range(draws.chance.max() + 2)
    weights = term_values(
        [*automaton.terms, *((f,) if f <= 2 * len(factors) else () for f in chances)], factors
    )
    work = len(timed.source) + depth * (len(draws.source) + automaton.size)
    most = min(max(_MAX_WORK / work, 500), _MAX_STEPS)

    def solve(weights: np.ndarray, times: np.ndarray) -> np.ndarray:
        rates, factor = np.split(weights, [len(automaton.terms)])
        rates = rates[timed.term] * timed.times
        leaving = np.bincount(timed.source, rates, automaton.size)
        # The longest time that matters: a failure that takes longer is all but never seen.
        span = min(times.max(), 50 * automaton.depth / leaving[leaving > 0].min(initial=np.inf))
        pace = max(leaving.max(), min(_TICKS, most / 20) / span if span else 0) or 1.0
        odds = factor[draws.chance], np.where(draws.chance, factor[draws.chance + 1], 0)
        means = np.minimum(pace * np.minimum(times, 1e300 / max(pace, 1)), 1e300)
        means = np.pad(means, (0, -len(means) % 64 * (len(means) > 1)))
        steps = timed._replace(times=as_floats(rates / pace))
        found = _kernel(
            steps, draws, odds, leaving / pace, means, automaton.start, automaton.depth, depth, most
        )
        if np.isnan(found).any():
            raise LimitError(f"the bounds on its failure pass the limit of {most:,.0f} steps")
        return np.asarray(found)[:, : len(times)]

    found = over_rates(lambda *rows: np.stack(list(map(solve, *rows)), axis=1), weights, time)
    return found.reshape(2, 2, *found.shape[1:])


@jax.jit
def _kernel(
    timed: Transitions,
    draws: Draws,
    odds: tuple[Array, Array],
    leaves: Array,
    means: Array,
    start: Array,
    depth: Array,
    run: Array,
    most: Array,
) -> Array:
    """Backward from the last tick, each state has Q and R at both extremes, and its odds to move."""
    size = len(leaves)
    passing = jnp.zeros(size, bool).at[draws.source].set(True)[:, None]

    def choose(_: Array, worth: Array) -> Array:
        each = odds[0][:, None] * worth[draws.hit] + odds[1][:, None] * worth[draws.miss]
        return jnp.where(passing, jax.ops.segment_max(each, draws.source, size, True), worth)

    def tick(carry: tuple[Array, ...]) -> tuple[Array, ...]:
        left, k, worth, sums = carry
        worth = lax.fori_loop(0, run, choose, worth)
        moved = jax.ops.segment_sum(timed.times[:, None] * worth[timed.target], timed.source, size)
        left = jnp.where(_has_ended(worth[start]) | (k >= most), 0, left - 1)
        sums += poisson(k, means)[:, None] * worth[start, :4]
        return left, k + 1, (1 - leaves)[:, None] * worth + moved, sums

    failed = 1.0 * (jnp.arange(size) == FAILED)
    worth = jnp.stack([failed, 1 - failed, failed, 1 - failed, leaves > 0], axis=1) * _SIGNS
    needed = enough_ticks(means.max(), depth)
    _, k, worth, sums = loop(tick, (needed, jnp.zeros(()), worth, jnp.zeros((len(means), 4))))
    last = lax.fori_loop(0, run, choose, worth)[start]
    # What still moves then is taken to fail, or the mean life would be infinite.
    final = jnp.where(abs(last[:4]) <= 2 * last[4], 0, last[:4])
    later = jnp.where(k < needed, jax.scipy.special.gammainc(k, jnp.minimum(means, 4 * k + 1e3)), 0)
    return jnp.where(
        _has_ended(last) | (k >= needed), abs(sums + later[:, None] * final).T, jnp.nan
    )


def _has_ended(worth: Array) -> Array:
    return worth[4] <= 1e-17 * worth[2]
