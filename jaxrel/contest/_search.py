"""The most that a player gains by changing its own efforts, by ascent from many starts.

A stationary point need not be a best response: a player may do better to give up several
components at once, or all but a few. Given the others, though, the payoff is linear in one
component's chance, so the best effort on each one alone is a problem in one variable.

Everything here is seen from one player's side: "odds" are its own log-odds of winning each
component. Arrays have the axes (component, start, game).
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from jax import lax

from jaxrel._numerics.arrays import Numbers, frozen, is_traced, xp
from jaxrel.contest._payoffs import working
from jaxrel.contest._ratio import CERTAIN, Terms, chances, denoised, rounding

SUBSETS = 64
_STEPS = 200
_NEWTON_STEPS = 6
# With more components than this, only the best starts of a short heat go on.
_MANY, _HEAT_STEPS, _FINALISTS = 16, 16, 16
# A start is given up when what it can still gain is this share of its lag behind the best.
_HOPELESS = 1e-3
# Gains within so many rounding errors count as 0.
_SLACK = 64
_GOLDEN = (5**0.5 - 1) / 2

# From the chances of winning and of losing, to the payoff and its derivative by the former.
Payoff = Callable[[Numbers, Numbers], tuple[Numbers, Numbers]]


class Position(NamedTuple):
    """What a player faces, while its rival's efforts stay as they are.

    `price` is what it costs to match the rival's effort, and `idle` the odds with no effort.
    """

    odds: Numbers
    idle: Numbers
    price: Numbers
    intensity: Numbers

    def cost(self, odds: Numbers) -> Numbers:
        """The inverse of the ratio contest: c t = c T exp(odds / m)."""
        pays = (self.price > 0) & (odds > -CERTAIN)
        exponent = xp.where(pays, odds, 0) / xp.where(pays, self.intensity, 1)
        return xp.where(pays, self.price * xp.exp(exponent), 0)


class _Climb(NamedTuple):
    """`share` is the fraction of the components that the next step moves."""

    step: Numbers
    odds: Numbers
    utility: Numbers
    slopes: Numbers
    share: Numbers
    unfinished: Numbers


def positions(terms: Terms, odds: Numbers, efforts: Numbers) -> Position:
    """Both players' positions, from arrays with the axes (component, game)."""
    own, uncontested = (xp.stack([x, -x]) for x in (odds, terms.odds()))
    # A component that is surely lost is lost to some effort, however small.
    opposed = (efforts[::-1] > 0) | (own <= -CERTAIN)
    idle = xp.where(opposed, -CERTAIN, uncontested)
    fields = own, idle, terms.costs * efforts[::-1], xp.stack([terms.intensity] * 2)
    return Position(*(x[:, :, None] for x in fields))


def gain(payoff: Payoff, prize: Numbers, position: Position, subsets: int = SUBSETS) -> Numbers:
    """How much more than at its position the player can get, in each game.

    `prize` is about the range of the payoff, and there are three starts for each of `subsets`. By
    the envelope theorem, derivatives need no search.
    """
    best = _search(lambda *chance: frozen(payoff(*chance)), *frozen((prize, position)), subsets)
    best = xp.where(best == position.idle, position.idle, best)  # these move with the costs
    both = xp.concatenate([position.odds, best], 1)
    gross, cost = payoff(*chances(both))[0], position.cost(both).sum(0)
    before, after = gross - cost
    excess = denoised(after - before, _SLACK * rounding(abs(gross) + cost).max(0))
    return xp.where(excess <= 0, 0, excess)


def _search(payoff: Payoff, prize: Numbers, position: Position, subsets: int) -> Numbers:
    """The best odds found from any start."""
    odds = _starts(prize, position, subsets)
    rounds = [(_HEAT_STEPS, _FINALISTS)] if len(odds) > _MANY else []
    for steps, kept in [*rounds, (_STEPS, 1)]:
        climb = _climb(payoff, position, odds, steps)
        odds = xp.take_along_axis(climb.odds, xp.argsort(-climb.utility, 0)[None, :kept], 1)
    return odds


def _climb(payoff: Payoff, position: Position, odds: Numbers, steps: int) -> _Climb:
    """From each start, move some components at a time to their best replies.

    One alone gains just what it promises. Many are quicker, but may work against each other, so
    their number is adapted as a trust region is.
    """
    indices = np.arange(len(odds))[:, None, None]
    spent = position.cost(position.odds).sum(0)

    def assess(odds: Numbers) -> tuple[Numbers, Numbers]:
        gross, slopes = payoff(*chances(odds))
        return gross - position.cost(odds).sum(0), slopes

    def step(climb: _Climb) -> _Climb:
        replies, gains = _replies(position, climb.odds, climb.slopes)
        lots = (indices + 1) * (climb.step + 1) * _GOLDEN % 1
        chosen = (lots < climb.share) | (indices == gains.argmax(0))
        odds = xp.where(chosen, replies, climb.odds)
        utility, slopes = assess(odds)
        better = utility > climb.utility
        as_promised = utility - climb.utility > xp.where(chosen, gains, 0).sum(0) / 3
        best = climb.utility.max(0)
        enough = _SLACK * rounding(abs(best) + spent) + _HOPELESS * (best - climb.utility)
        return _Climb(
            climb.step + 1,
            xp.where(better, odds, climb.odds),
            xp.where(better, utility, climb.utility),
            xp.where(better, slopes, climb.slopes),
            xp.clip(climb.share * xp.where(as_promised, 1.5, 0.5), 0.25 / len(odds), 1),
            (gains.max(0) > enough).any(),
        )

    utility, slopes = assess(odds)
    start = _Climb(0, odds, utility, slopes, xp.full_like(utility, 0.25), True)
    return _loop(lambda climb: climb.unfinished & (climb.step < steps), step, start)


def _replies(position: Position, odds: Numbers, slopes: Numbers) -> tuple[Numbers, Numbers]:
    """The best odds for each component with the others held, and what the change would gain."""
    now, cost = chances(odds), position.cost(odds)
    best, most = odds, xp.zeros_like(odds)
    for reply in (position.idle, _peak(position, slopes)):
        win, lose = chances(reply)
        change = xp.where(odds > 0, now[1] - lose, win - now[0])
        gains = slopes * change - (position.cost(reply) - cost)
        best, most = xp.where(gains > most, reply, best), xp.where(gains > most, gains, most)
    return best, most


def _peak(position: Position, slopes: Numbers) -> Numbers:
    """The odds at the one local maximum of slope * p - cost, where there is one.

    In y = log(t / T), the first-order condition is log(m slope / price) + (m - 1) y + 2 log q = 0.
    That is concave, so Newton's method descends to its greater root from the asymptote's.
    """
    m = position.intensity
    trades = (position.price > 0) & (slopes > 0)
    level = xp.log(xp.where(trades, m * slopes, 1)) - xp.log(xp.where(trades, position.price, 1))

    def newton(state: tuple) -> tuple:
        count, y = state
        p, q = chances(m * y)
        slope = xp.minimum(m - 1 - 2 * m * p, -1e-3)
        return count + 1, xp.clip(y - (level + (m - 1) * y + 2 * xp.log(q)) / slope, -CERTAIN, y)

    _, y = _loop(lambda state: state[0] < _NEWTON_STEPS, newton, (0, level / (1 + m)))
    return xp.where(trades, xp.clip(m * y, -CERTAIN, CERTAIN), CERTAIN * (m > 0))


def _starts(prize: Numbers, position: Position, subsets: int) -> Numbers:
    """Give up some components, and on the rest stay, outspend the rival, or spend on a new scale.

    The last matters where the stationary efforts are tiny: a long series is all but lost, so that
    neither side spends on it, and yet all of it could be won for little.
    """
    size, m, opposed = len(position.odds), position.intensity, position.price > 0
    budget = prize / (10 * size)
    lavish = xp.log(xp.where(budget > 0, budget, 1)) - xp.log(xp.where(opposed, position.price, 1))
    raised = [xp.where(opposed, m * ratio, CERTAIN * (m > 0)) for ratio in (1, lavish)]
    kept = _subsets(size, subsets)
    levels = [xp.where(kept, odds, position.idle) for odds in (position.odds, *raised)]
    return xp.concatenate(levels, 1)


@cache
def _subsets(size: int, most: int) -> np.ndarray:
    """Every subset of a few components; of more, a fixed sample of all sizes."""
    if 2**size <= most:
        return working(size)[:, ::-1, None]
    shares = np.linspace(1, 0, most)[:, None]
    return np.random.default_rng(0).random((size, most, 1)) < shares


def _loop(unfinished: Callable, step: Callable, state: Any) -> Any:
    """A compiled loop when tracing. On the host, a structure's own kernels do the heavy part."""
    if is_traced(state):
        return lax.while_loop(unfinished, step, state)
    while unfinished(state):
        state = step(state)
    return state
