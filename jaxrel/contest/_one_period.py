"""Games of one period on a structure of any size, through its own kernels."""

from functools import partial

import jax
import numpy as np

from jaxrel._numerics.arrays import Numbers, is_traced, xp
from jaxrel.contest._induction import Play, Solution
from jaxrel.contest._ratio import Terms, chances, denoised, rounding
from jaxrel.contest._search import Position, gain
from jaxrel.measures._scenarios import sweep, value
from jaxrel.structures._structure import Structure


def solve(structure: Structure, terms: Terms) -> Solution:
    """Both players' stake in a component is its Birnbaum importance, so the costs set the odds.

    `structure` is one structure, or a stack with one for each game.
    """
    odds = terms.odds()
    p, q = chances(odds)
    works, fails, slopes = sweep(structure, p.T, q.T)
    whole = value(structure, np.ones(p.T.shape), np.zeros(p.T.shape))
    spending = terms.spending(odds, slopes.T)
    damage = xp.where(whole == 1, whole - 1 + fails, whole - works)
    spent = spending.sum(0)
    utilities = denoised(xp.stack([works, damage]) - spent, rounding(spent))
    first = Play(odds, spending / terms.costs, utilities, np.ones(len(spent), bool))
    return Solution(first, np.zeros((0, 0, 2, *odds.shape)), xp.stack([whole, whole]))


def gains(structure: Structure, positions: Position) -> Numbers:
    """What each player's best response gains it. One game at a time bounds the memory."""
    games = structure if structure._stack_shape else None, jax.tree.map(_games_first, positions)

    def one(game: tuple) -> Numbers:
        return _gains(game[0] or structure, jax.tree.map(lambda x: x[..., None], game[1]))

    if is_traced(structure, positions):
        return jax.lax.map(one, games).T
    count = positions.odds.shape[-1]
    each = [one(jax.tree.map(lambda x, k=k: x[k], games)) for k in range(count)]
    return np.reshape(each, (count, 2)).T


def _games_first(x: Numbers) -> Numbers:
    return xp.moveaxis(x, -1, 0)


def _gains(structure: Structure, positions: Position) -> Numbers:
    defender, attacker = (Position(*fields) for fields in zip(*positions, strict=True))
    works, fails, _ = sweep(structure, *(x.T for x in chances(defender.odds)))
    # R and -Q differ by a constant, and the smaller has the more precise differences.
    by_failure = abs(fails) < abs(works)

    def payoff(win: Numbers, lose: Numbers, sign: int) -> tuple[Numbers, Numbers]:
        works, fails, slopes = sweep(structure, *(win.T, lose.T)[::sign])
        return sign * xp.where(by_failure, -fails, works).T, slopes.T

    ends = np.repeat([[1.0], [0.0]], structure.size, 1)
    prize = xp.ptp(value(structure, ends, 1 - ends))
    sides = (1, defender), (-1, attacker)
    return xp.concatenate([gain(partial(payoff, sign=sign), prize, side) for sign, side in sides])
