"""Decision diagrams as flat arrays on the host."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

import numpy as np

BINARY = np.array([0.0, 1.0])

Test = TypeVar("Test")


@dataclass(frozen=True, eq=False)
class Graph:
    """A decision diagram over `size` components.

    Nodes are numbers. The first are the terminals, one for each of the ascending `values`; the
    others test `var` and go to `hi` if it works, else to `lo`. Each variable's nodes lie side by
    side, in a layer, after all their children.

    A `var` of `size + m` tests a module: the binary diagram at node m, which shares no component
    with the rest. A graph without modules is flat, and is an ordered and reduced diagram.
    """

    size: int
    values: np.ndarray
    var: np.ndarray
    hi: np.ndarray
    lo: np.ndarray
    root: int

    def __len__(self) -> int:
        return len(self.var)

    @property
    def is_flat(self) -> bool:
        return bool(self.var.max() < self.size)

    @property
    def is_binary(self) -> bool:
        return np.array_equal(self.values, BINARY)

    @property
    def order(self) -> list[int]:
        """The variables that have nodes, from the root down."""
        return [var for var, _ in self.layers()][::-1]

    def layers(self) -> Iterator[tuple[int, slice]]:
        """Each variable with its nodes, from the terminals up."""
        for nodes in runs(self.var)[1:]:
            yield int(self.var[nodes.start]), nodes

    def children(self, tests: Sequence[Test]) -> Iterator[tuple[Test, Iterator[tuple[int, int]]]]:
        """For rebuilding the graph: each layer's test and its (hi, lo), from the terminals up.

        `tests` has one item for each variable, in `order`.
        """
        for test, (_, layer) in zip(reversed(tests), self.layers(), strict=True):
            yield test, zip(self.hi[layer].tolist(), self.lo[layer].tolist(), strict=True)


def runs(values: np.ndarray) -> list[slice]:
    """The stretches over which the values stay the same."""
    starts = (np.flatnonzero(np.diff(values)) + 1).tolist()
    return [slice(*ends) for ends in pairwise([0, *starts, len(values)])] if len(values) else []


class GraphBuilder:
    """Makes a graph from the terminals up. The terminal of `values[k]` is node k."""

    def __init__(self, size: int, values: Sequence[float] | np.ndarray = BINARY) -> None:
        self.size = size
        self.values = np.asarray(values, float)
        self.count = len(self.values)
        terminals = np.arange(self.count)
        self._blocks = [(np.full(self.count, -1), terminals, terminals)]

    def layer(self, var: int, hi: np.ndarray, lo: np.ndarray) -> np.ndarray:
        """The node for each pair of children, with no repeated or needless test. Once a `var`."""
        tested = hi != lo
        pairs, index = np.unique(
            hi[tested].astype(np.int64) * self.count + lo[tested], return_inverse=True
        )
        nodes = hi.astype(np.int64)
        nodes[tested] = self.count + index
        self.extend(np.full(len(pairs), var), *np.divmod(pairs, self.count))
        return nodes

    def extend(self, var: np.ndarray, hi: np.ndarray, lo: np.ndarray) -> None:
        """Append nodes as they are."""
        self._blocks.append((var, hi, lo))
        self.count += len(var)

    def graph(self, root: int) -> Graph:
        var, hi, lo = (np.concatenate(c).astype(np.int32) for c in zip(*self._blocks, strict=True))
        return Graph(self.size, self.values, var, hi, lo, int(root))


def terminal_values(values: np.ndarray) -> np.ndarray:
    """The distinct values, ascending. A binary graph has both terminals, even if it is constant."""
    return BINARY if np.isin(values, BINARY).all() else np.unique(values)


def graph_of_table(table: np.ndarray) -> Graph:
    """The flat graph of 2^n values, of which component 0 is the most significant bit."""
    size = len(table).bit_length() - 1
    builder = GraphBuilder(size, terminal_values(table))
    nodes = np.searchsorted(builder.values, table)
    for var in reversed(range(size)):
        nodes = builder.layer(var, nodes[1::2], nodes[::2])
    return builder.graph(nodes[0])


def table_of_graph(graph: Graph) -> np.ndarray:
    """The 2^n values of a flat graph, of which component 0 is the most significant bit."""
    order = graph.order
    order += sorted(set(range(graph.size)) - set(order))
    nodes = np.array([graph.root], np.int32)
    for var in order:
        tested = graph.var[nodes] == var
        children = [np.where(tested, child[nodes], nodes) for child in (graph.lo, graph.hi)]
        nodes = np.stack(children, -1).ravel()
    return graph.values[nodes.reshape((2,) * graph.size).transpose(np.argsort(order)).ravel()]
