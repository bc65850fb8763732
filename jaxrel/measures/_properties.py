"""The classes of Park's second chapter, and the components that matter."""

from bisect import bisect_left
from functools import reduce
from typing import NamedTuple

import numpy as np

from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._inequalities import end_values, exceeds
from jaxrel.diagrams._monotone import is_monotone
from jaxrel.kernels._generating import MAX_SPAN
from jaxrel.structures._structure import Structure, modular_graph
from jaxrel.structures._weighted import Votes, Weighted

# The state of a component in two disjoint sets and in their union; in a set and its complement.
_DISJOINT = [[0, 0, 0], [1, 0, 1], [0, 1, 1]]
_OPPOSITE = [[0, 1], [1, 0]]


class Properties(NamedTuple):
    """The classes to which a structure belongs, and the components that it ignores."""

    monotone: bool
    coherent: bool
    superadditive: bool
    subadditive: bool
    inessential: bool
    self_dual: bool
    irrelevant: tuple[str, ...]


def carrier(structure: Structure) -> tuple[str, ...]:
    """The minimal carrier: the components on which the value depends (Park's Theorem 2.1)."""
    if votes := _small_votes(structure):
        relevant = set(_swing_players(votes))
    else:
        relevant = set(modular_graph(structure).order)
    return tuple(name for k, name in enumerate(structure.names) if k in relevant)


def properties(structure: Structure) -> Properties:
    """Park's Definitions 2.2, 2.5, 2.7 and 2.9, for any structure."""
    if votes := _small_votes(structure):
        monotone, superadditive, subadditive, self_dual = _of_game(votes)
    else:
        monotone = isinstance(structure, Weighted) or is_monotone(modular_graph(structure))
        superadditive, subadditive, self_dual = _of_graph(structure._graph(), monotone)
    relevant = set(carrier(structure))
    irrelevant = tuple(name for name in structure.names if name not in relevant)
    return Properties(
        monotone=monotone,
        coherent=monotone and not irrelevant,
        superadditive=superadditive,
        subadditive=subadditive,
        inessential=superadditive and subadditive,
        self_dual=self_dual,
        irrelevant=irrelevant,
    )


def _of_graph(graph: Graph, monotone: bool) -> tuple[bool, bool, bool]:
    def ever(moves: list[list[int]], signs: list[int], bound: float = 0) -> bool:
        return exceeds(graph, np.full((len(signs), 1), graph.root), moves, signs, bound)

    ends = graph.values[0] + graph.values[-1]
    self_dual = not (ever(_OPPOSITE, [-1, -1], -ends) or ever(_OPPOSITE, [1, 1], ends))
    if not graph.is_binary:
        return not ever(_DISJOINT, [1, 1, -1]), not ever(_DISJOINT, [-1, -1, 1]), self_dual
    if not monotone:  # Lemma 2.5
        return False, not ever(_DISJOINT, [-1, -1, 1]), self_dual
    # Lemma 2.11: no set wins along with its complement. Lemma 2.7: any one component is enough.
    alone = end_values(graph, 0)[graph.hi[2:]]
    is_parallel = len(graph) - 2 == len(graph.order) and bool(alone.all())
    return self_dual or not ever(_OPPOSITE, [1, 1], 1), is_parallel, self_dual


def _small_votes(structure: Structure) -> Votes | None:
    """The votes of a game whose sums fit in a set of bits. Its diagram may be far too large."""
    if isinstance(structure, Weighted) and structure._votes.total <= 4 * MAX_SPAN:
        return structure._votes
    return None


def _of_game(game: Votes) -> tuple[bool, bool, bool, bool]:
    sums, quota, spare = _sums(game, game.players), game.quota, game.total - game.quota
    both_win, both_lose = _any(sums, quota, spare + 1), _any(sums, spare + 1, quota)  # Lemma 2.13
    short = sum(vote for vote in game.votes if vote < quota)
    return True, not both_win, short < max(quota, 1), not (both_win or both_lose)


def _swing_players(game: Votes) -> list[int]:
    """Whoever is lighter than a dummy is a dummy too."""

    def is_dummy(player: int) -> bool:
        others = _sums(game, [other for other in game.players if other != player])
        return not _any(others, game.quota - game.votes[player], game.quota)

    return game.players[: bisect_left(game.players, True, key=is_dummy)]


def _sums(game: Votes, players: list[int]) -> int:
    """Bit s is set if some of these players have s votes together."""
    return reduce(lambda sums, player: sums | sums << game.votes[player], reversed(players), 1)


def _any(sums: int, start: int, stop: int) -> bool:
    return start < stop and bool(sums >> start & (1 << stop - start) - 1)
