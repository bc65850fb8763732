"""A graph under a better order of its variables.

Rudell, "Dynamic variable ordering for ordered binary decision diagrams": move each variable through
the order by swaps with its neighbour, and leave it where the diagram was smallest.
"""

from functools import cache

import numpy as np

from jaxrel._native.machine import Routine
from jaxrel.diagrams import _swaps
from jaxrel.diagrams._graph import Graph, GraphBuilder

_MAX_ROUNDS = 6
_WORTH_ANOTHER_ROUND = 0.95


def sifting_steps(graph: Graph) -> int:
    """About how many nodes `sifted` visits: each module's nodes times its variables."""
    return sum(
        len(var) * len(np.unique(var)) for var in map(graph.var.__getitem__, _modules(graph))
    )


def sifted(graph: Graph, roots: np.ndarray) -> tuple[Graph, np.ndarray]:
    """The same functions in no more nodes, and their new roots. Each module is sifted apart."""
    first, modules = len(graph.values), _modules(graph)
    builder = GraphBuilder(graph.size, graph.values)
    number = np.arange(len(graph))  # the new number of each terminal and root
    for nodes in modules:
        tops = roots if nodes is modules[-1] else np.array([nodes.stop - 1])
        var, shift = graph.var[nodes], nodes.start - first
        hi, lo, local = (
            np.where(x < first, x, x - shift) for x in (graph.hi[nodes], graph.lo[nodes], tops)
        )
        if len(var) > len(np.unique(var)):  # else each variable has its one node already
            var, hi, lo, local = _Sifter(first, var, hi, lo, local).run()
        var = np.where(var < graph.size, var, graph.size + number[(var - graph.size).clip(0)])
        hi, lo, number[tops] = (
            np.where(x < first, x, x + builder.count - first) for x in (hi, lo, local)
        )
        builder.extend(var, hi, lo)
    return builder.graph(number[roots[-1]]), number[roots]


def _modules(graph: Graph) -> list[slice]:
    ends = (np.unique(graph.var[graph.var >= graph.size]) - graph.size + 1).tolist()
    return list(map(slice, [len(graph.values), *ends], [*ends, len(graph)]))


@cache
def _sift_one() -> Routine:
    return Routine(_swaps.sift_one)


class _Sifter:
    """One module, whose first `first` nodes are terminals. Level 0 is the lowest."""

    def __init__(
        self, first: int, var: np.ndarray, hi: np.ndarray, lo: np.ndarray, roots: np.ndarray
    ) -> None:
        count, starts = first + len(var), np.flatnonzero(np.diff(var, prepend=-1))
        self._first, self._roots, self._names = first, roots, var[starts]
        widths = np.diff(starts, append=len(var))
        self._nodes = nodes = np.zeros((_swaps.ROOM * count, _swaps.NODE), np.int32)
        nodes[:, _swaps.NEXT] = np.arange(1, len(nodes) + 1)  # the free nodes are a list too
        nodes[first + starts + widths - 1, _swaps.NEXT] = 0
        nodes[:count, _swaps.USES] = np.bincount(np.concatenate([hi, lo, roots]), minlength=count)
        nodes[:, _swaps.VAR] = -1
        nodes[first:count, _swaps.VAR] = np.repeat(np.arange(len(starts)), widths)
        nodes[first:count, _swaps.HI], nodes[first:count, _swaps.LO] = hi, lo
        self._layers = np.stack([first + starts, widths], 1).astype(np.int32)
        self._order = np.arange(len(starts), dtype=np.int32)
        self._table = np.zeros(8 * len(nodes), np.int32)
        self._state = np.array([len(var), count, len(starts), 0], np.int32)

    def run(self) -> tuple[np.ndarray, ...]:
        """The new var, hi, lo and roots."""
        for _ in range(_MAX_ROUNDS):
            before = int(self._state[_swaps.SIZE])
            for var in np.argsort(-self._layers[:, 1], kind="stable"):  # the widest first
                self._state[_swaps.LEVEL] = np.flatnonzero(self._order == var)[0]
                _sift_one()(self._state, self._nodes, self._layers, self._order, self._table)
            if self._state[_swaps.SIZE] > _WORTH_ANOTHER_ROUND * before:
                break
        var, hi, lo = self._nodes[:, [_swaps.VAR, _swaps.HI, _swaps.LO]].T
        live = np.flatnonzero(var >= 0)
        live = live[np.argsort(np.argsort(self._order)[var[live]], kind="stable")]
        number = np.arange(len(var))
        number[live] = self._first + np.arange(len(live))
        return self._names[var[live]], number[hi[live]], number[lo[live]], number[self._roots]
