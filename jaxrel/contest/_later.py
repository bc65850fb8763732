"""The search for better responses in the subgames after the first period.

If nobody gains by changing its efforts in any one period, nobody gains by changing them in
several. So each subgame is searched as a game of one period, on the utilities of the next.
"""

import jax
import numpy as np

from jaxrel._numerics.arrays import Numbers, is_traced, xp
from jaxrel.contest import _tabled
from jaxrel.contest._induction import SIGNS, Games, Stages
from jaxrel.contest._payoffs import working
from jaxrel.contest._ratio import Terms, rounding
from jaxrel.contest._search import SUBSETS, positions

# The subsets to start from, over all subgames of a game. Each subgame gets at least two.
_ALL_SUBSETS = 2**12
_SLAB_ENTRIES = 2**19  # of the tables that are laid out at one time


def gap(games: Games, efforts: Numbers, stages: Stages) -> Numbers:
    """The most that a player was found to gain in any later subgame, by game."""
    later, (states, count) = len(efforts), games.values.shape
    if not later or not count:
        return np.zeros(count)
    subgames = np.argwhere(np.broadcast_to(np.arange(states), (later, states)))
    subsets = min(max(_ALL_SUBSETS // len(subgames), 2), SUBSETS)

    def search(slab: Numbers) -> Numbers:
        return _largest_gain(games, efforts, stages, slab, subsets)

    if is_traced(games, efforts, stages):
        return jax.lax.map(search, subgames[:, None]).max(0)
    slabs = min(-(-len(subgames) * states * count // _SLAB_ENTRIES), len(subgames))
    return np.max([search(slab) for slab in np.array_split(subgames, slabs)], axis=0)


def _largest_gain(
    games: Games, efforts: Numbers, stages: Stages, subgames: Numbers, subsets: int
) -> Numbers:
    """For some subgames, each a period and a set of survivors. Axes end in (subgame, game)."""
    (period, state), (states, count) = subgames.T, games.values.shape

    def of_subgames(x: Numbers) -> Numbers:
        flat = x.reshape(-1, *x.shape[2:])
        return xp.moveaxis(xp.take(flat, period * states + state, axis=0), 0, -2)

    # What has failed is made irrelevant, and given an intensity of 0 so that no effort moves it.
    alive = xp.take(working(len(games.intact.intensity)), state, axis=1)[..., None]
    reached = np.arange(states)[:, None] & state
    by_player = xp.moveaxis(stages.later_payoffs, 1, 0).reshape(2, -1, count)
    tables = xp.take(by_player, period * states + reached, axis=1)
    wipeout = xp.take(stages.wipeout, state, axis=0) * (reached == 0)[..., None]
    tables = tables + SIGNS[..., None] * wipeout
    costs, intensity = (
        xp.where(alive.all(0), intact[..., None, :], degraded[..., None, :])
        for intact, degraded in zip(games.intact, games.degraded, strict=True)
    )
    play = (
        Terms(costs, intensity * alive),
        of_subgames(stages.later_odds) * alive,
        of_subgames(efforts),
    )

    tables, play = jax.tree.map(lambda x: x.reshape(*x.shape[:-2], -1), (tables, play))
    gains = _tabled.gains(tables, positions(*play), count, subsets)
    # The tables hold the rounding errors of the periods after this one.
    gains = xp.where(gains > rounding(abs(tables).max(1)), gains, 0)
    return gains.reshape(-1, count).max(0)
