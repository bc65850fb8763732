"""Weighted games of one size as a stack, and their coalitions counted without a diagram."""

import math
from collections.abc import Sequence

import equinox as eqx
import jax
import numpy as np

from jaxrel._numerics.arrays import Numbers, is_traced, xp
from jaxrel.diagrams._graph import Graph
from jaxrel.errors import ModelError
from jaxrel.kernels._stacks import sweep_games
from jaxrel.structures._structure import Structure, default_names
from jaxrel.structures._weighted import Votes, Weighted

_MAX_PLAYERS = 62  # their coalitions can be counted in 64 bits
_MAX_QUOTA = 2**14
# With more scenarios than this, a game's diagram is worth building.
_FEW = 8


class Games(Structure):
    """Games that `suits` accepts, with their players by position."""

    names: tuple[str, ...] = eqx.field(static=True)
    _games: tuple[Weighted, ...]

    def __init__(self, games: Sequence[Weighted]) -> None:
        self.names, self._games = default_names(games[0].size), tuple(games)

    @staticmethod
    def suits(game: Weighted) -> bool:
        votes = game._votes
        return game.size <= _MAX_PLAYERS and 0 < votes.quota <= min(votes.total, _MAX_QUOTA)

    @property
    def _stack_shape(self) -> tuple[int, ...]:
        return (len(self._games),)

    def _members(self) -> list[Structure]:
        return list(self._games)

    def _value(self, p: Numbers, q: Numbers, failure: bool) -> Numbers:
        return self._sweep(p, q)[failure]

    def _sweep(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        if is_traced(p, q) or not 0 < p.shape[-1] <= _FEW:
            each = map(Weighted._sweep, self._games, p.swapaxes(0, 1), q.swapaxes(0, 1))
            return jax.tree.map(lambda *results: xp.stack(results, -2), *each)
        votes = np.array([game._votes.votes for game in self._games])
        return sweep_games(votes, [game._votes.quota for game in self._games], p, q)

    def _graph(self) -> Graph:
        raise ModelError("this needs one structure, not a stack")

    def wins_by_size(self) -> np.ndarray:
        """The winning coalitions of each size (stack, n + 1), in Python's integers."""
        losing = np.array([_losing(game._votes).sum(1) for game in self._games]).astype(object)
        return np.array([math.comb(self.size, k) for k in range(self.size + 1)], object) - losing

    def swings_by_size(self) -> np.ndarray:
        """For each player, the coalitions of k others that win only with it: (stack, n, n)."""
        return np.array([_swings(game._votes) for game in self._games])


def _losing(game: Votes) -> np.ndarray:
    """The number of coalitions by their size and their votes, below the quota."""
    counts, most = np.zeros((len(game.votes) + 1, game.quota), np.int64), 0
    counts[0, 0], largest = 1, int(np.searchsorted(np.cumsum(sorted(game.votes)), game.quota))
    for done, vote in enumerate(sorted(game.votes), 1):  # the lightest first keeps sums low
        most, sizes = min(most + vote, game.quota - 1), min(done, largest)
        counts[1 : sizes + 1, vote : most + 1] += counts[:sizes, : max(most + 1 - vote, 0)]
    return counts


def _swings(game: Votes) -> np.ndarray:
    """Take each player out of the counts again, which in integers loses nothing.

    The others have k members and s votes at most in as many ways as all do, less those with it.
    """
    size, at_most = len(game.votes), _losing(game).cumsum(1)
    sums = game.quota - 1 - np.arange(size + 2)[:, None] * np.array(game.votes)
    others = at_most[:size, sums.clip(0)] * (sums >= 0)
    for k in range(1, size):
        others[k, :-1] -= others[k - 1, 1:]
    return (others[:, 0] - others[:, 1]).T
