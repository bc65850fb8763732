"""The stationary point of games given as tables, by backward induction over the survivors."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from jaxrel._numerics.arrays import Numbers
from jaxrel.contest._payoffs import expectation, expectation_and_slopes, working
from jaxrel.contest._ratio import CERTAIN, Terms, chances, denoised, rounding
from jaxrel.contest._roots import fixed_point

# What the defender gains, the attacker loses.
SIGNS = np.array([1, -1], np.int8)[:, None, None]


class Games(NamedTuple):
    """Games without their names. `values` has the structures' tables."""

    values: Numbers
    intact: Terms
    degraded: Terms
    discounts: Numbers
    late_failure_value: Numbers


class Play(NamedTuple):
    """What happens in one period, with the utilities from that period on."""

    odds: Numbers
    efforts: Numbers
    utilities: Numbers
    converged: Numbers


class Solution(NamedTuple):
    """The first period's play, and the efforts by (period, state, player, component) after it.

    `spoils` is the utility of a player whose rival withdraws.
    """

    first: Play
    later: Numbers
    spoils: Numbers


class Stages(NamedTuple):
    """What the search for better responses needs of each period.

    A table of payoffs has what each state at the end of its period pays each player, up to a
    constant. `wipeout` is what a later period that starts in each state adds to total failure.
    """

    first_payoffs: Float[Array, "2 states games"]
    later_payoffs: Float[Array, "later 2 states games"]
    later_odds: Float[Array, "later states n games"]
    wipeout: Float[Array, "states games"]


@partial(jax.jit, static_argnames="periods")
def induct(games: Games, periods: int) -> tuple[Solution, Stages]:
    """The last period in every state, then each earlier one on the utilities of the next: (5)."""
    size, count = games.intact.intensity.shape
    alive = working(size)[..., None]
    whole, wrecked = alive.all(0), ~alive.any(0)

    # A constant changes no choice. Measured from the likeliest state, rare losses stay precise.
    bits = 2 ** np.arange(size)[::-1, None]
    likeliest = ((games.intact.odds() >= 0) * bits).sum(0, keepdims=True)
    origin = lax.stop_gradient(jnp.take_along_axis(games.values, likeliest, 0)[0])
    payoffs = gains = SIGNS * (games.values - origin)

    intact, degraded = jax.tree.map(lambda x: x[..., None, :], (games.intact, games.degraded))
    terms = jax.tree.map(partial(jnp.where, whole), intact, degraded)
    start = jnp.where(whole, intact.odds(), degraded.odds())
    wipeout = jnp.where(whole | wrecked, 0, games.late_failure_value - games.values[0])

    def earlier(payoffs: Array, _: None, last: bool = False) -> tuple[Array, tuple[Array, ...]]:
        plays = _play(payoffs, terms, start, alive, wipeout, last)
        by_state = jnp.moveaxis(plays.efforts, 2, 0), plays.odds.swapaxes(0, 1)
        period = *by_state, payoffs, plays.converged.all(0)
        return gains + games.discounts[:, None] * plays.utilities, period

    shapes = (0, 2, size, count), (0, size, count), payoffs.shape
    found = [*(jnp.zeros((0, *shape)) for shape in shapes), jnp.ones((0, count), bool)]
    if periods > 1:
        payoffs, period = earlier(payoffs, None, last=True)
        found = [x[None] for x in period]
    if periods > 2:
        payoffs, others = lax.scan(earlier, payoffs, length=periods - 2, reverse=True)
        found = [jnp.concatenate(pair) for pair in zip(others, found, strict=True)]
    later, odds, tables, each_converged = found
    first = _play(payoffs, intact, intact.odds(), True, jnp.zeros((1, count)), last=periods == 1)
    first = jax.tree.map(lambda x: x[..., 0, :], first)

    annuity = jnp.polyval(jnp.ones(periods), games.discounts)
    constants = annuity * jnp.stack([origin, games.values[-1] - origin])
    error = rounding(abs(constants) + (games.intact.costs * first.efforts).sum(1))
    utilities = denoised(constants + first.utilities, error)
    converged = each_converged.all(0) & first.converged & jnp.isfinite(utilities).all(0)
    first = first._replace(utilities=utilities, converged=converged)
    return Solution(first, later, annuity * games.values[-1]), Stages(
        payoffs, tables, odds, wipeout
    )


def _play(
    payoffs: Array, terms: Terms, start: Array, alive: Numbers, wipeout: Array, last: bool
) -> Play:
    """The root of both players' first-order conditions, (A.1), in one period of some subgames.

    `start` is `terms.odds()`. The subgames lie along the last axis but one.
    """
    magnitudes = abs(payoffs).sum(0)

    def assess(odds: Array) -> tuple[Array, Array, Array]:
        p, q = chances(odds)
        each_player = jax.vmap(expectation_and_slopes, (0, None, None, 0))
        expected, slopes = each_player(payoffs, p, q, SIGNS * wipeout)
        error = rounding(expectation(*lax.stop_gradient((magnitudes, p, q, abs(wipeout)))))
        return expected, denoised(SIGNS[..., None] * slopes, error), error

    def response(odds: Array) -> tuple[Array, Array]:
        """The quotient of the two conditions: t / T is C / c times the ratio of the stakes."""
        _, stakes, error = assess(odds)
        defends, attacks = stakes > 0
        defense, attack = jnp.where(defends & attacks, stakes, 1)
        answer = start + terms.intensity * _log_ratio(defense, attack)
        error = jnp.where(defends & attacks, error / defense + error / attack, 0)
        error = terms.intensity * (error + rounding(1)) + rounding(1 + abs(answer))
        # A player who alone wants a component wins it with a negligible effort.
        unopposed = (defends != attacks) & (terms.intensity > 0)
        answer = jnp.where(unopposed, jnp.where(defends, CERTAIN, -CERTAIN), answer)
        return jnp.where(alive, jnp.clip(answer, -CERTAIN, CERTAIN), -CERTAIN), error

    # In the last period the stakes are equal, so the start is the root.
    odds, converged = jnp.where(alive, start, -CERTAIN), jnp.ones(wipeout.shape, bool)
    if not last:
        odds, converged = fixed_point(response, odds)
    expected, stakes, _ = assess(odds)
    spending = terms.spending(odds, stakes)
    return Play(odds, spending / terms.costs, expected - spending.sum(1), converged)


@jax.custom_jvp
def _log_ratio(a: Array, b: Array) -> Array:
    return jnp.log(a / b)


# JAX's own rule for a quotient squares b, which underflows for the stakes in rare events.
_log_ratio.defjvps(lambda da, _, a, b: da / a, lambda db, _, a, b: -db / b)
