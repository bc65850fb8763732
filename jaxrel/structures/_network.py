"""Networks, as diagrams that are built by the frontier method.

Components join junctions, and are decided one by one. The future depends on the past only through
the frontier, the junctions between decided and undecided components: on which of them are
connected, and which hold a terminal (Hardy, Lucet and Limnios, "K-terminal network reliability
measures with binary decision diagrams").
"""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from jaxrel._names import normal_names
from jaxrel.diagrams._graph import Graph, GraphBuilder
from jaxrel.diagrams._limits import check_nodes
from jaxrel.diagrams._network_orders import narrow_order
from jaxrel.errors import ModelError, _unknown
from jaxrel.structures._monotone import known_monotone
from jaxrel.structures._structure import Diagram


@dataclass(frozen=True)
class Network:
    """`joins` has the junctions that each of the named components connects while it works."""

    names: tuple[str, ...]
    joins: list[set[int]]
    terminals: set[int]

    def diagram(self) -> Diagram:
        return known_monotone(Diagram(self.names, _graph(self)))


def from_edges(
    edges: Mapping[str, Sequence[Hashable]],
    terminals: Iterable[Hashable],
    *,
    names: Iterable[str] = (),
) -> Diagram:
    """The network that works when all terminals are connected. Its undirected edges can fail.

    `edges` maps each edge's name to its two nodes.
    """
    return edge_network(edges, terminals, names).diagram()


def from_links(
    links: Iterable[Sequence[str]], terminals: Iterable[str], *, names: Iterable[str] = ()
) -> Diagram:
    """The network that works when its two terminals are connected. Its other nodes can fail.

    `links` has pairs of nodes, and is undirected.
    """
    return node_network(links, terminals, names).diagram()


def edge_network(
    edges: Mapping[str, Sequence[Hashable]], terminals: Iterable[Hashable], names: Iterable[str]
) -> Network:
    numbers: dict[Hashable, int] = {}
    joins: dict[str, set[int]] = {name: set() for name in normal_names(names)}
    for name, ends in edges.items():
        joins[name] = {numbers.setdefault(end, len(numbers)) for end in _pair(ends, repr(name))}
    wanted = {numbers[terminal] for terminal in _terminals(terminals, numbers)}
    return Network(normal_names(joins), list(joins.values()), wanted)


def node_network(
    links: Iterable[Sequence[str]], terminals: Iterable[str], names: Iterable[str]
) -> Network:
    """Here a junction is a link, or a terminal with all its links."""
    pairs = [_pair(link, "a link") for link in links]
    nodes = dict.fromkeys(node for pair in pairs for node in pair)
    ends = _terminals(terminals, nodes)
    if len(ends) != 2:
        raise ModelError(f"links take two terminals, not {len(ends)}; for more, use edges")
    joins: dict[str, set[int]] = {name: set() for name in normal_names(names)}
    joins |= {node: set() for node in nodes if node not in ends}
    numbers = {frozenset([end]): k for k, end in enumerate(ends)}
    for pair in pairs:
        junction = frozenset([node for node in pair if node in ends] or pair)
        for node in set(pair) - set(ends):
            joins[node].add(numbers.setdefault(junction, len(numbers)))
    direct = any(set(pair) == set(ends) for pair in pairs)
    return Network(normal_names(joins), list(joins.values()), {0} if direct else {0, 1})


def _pair(ends: Sequence, what: str) -> Sequence:
    if isinstance(ends, str) or len(ends) != 2:
        raise ModelError(f"{what} should join two nodes, as in ['u', 'v'], not {ends!r}")
    return ends


def _terminals(terminals: Iterable, nodes: Mapping) -> list:
    terminals = list(dict.fromkeys(terminals))
    for terminal in terminals:
        if terminal not in nodes:
            raise ModelError(_unknown("terminal", str(terminal), map(str, nodes)))
    if len(terminals) < 2:
        raise ModelError(f"a network needs two or more different terminals, not {terminals}")
    return terminals


def _graph(network: Network) -> Graph:
    builder = GraphBuilder(len(network.names))
    if len(network.terminals) == 1:
        return builder.graph(1)
    order = narrow_order(network.joins, network.terminals)
    last = {junction: step for step, k in enumerate(order) for junction in network.joins[k]}
    if not network.terminals <= last.keys():
        return builder.graph(0)
    frontier, layers, count = _Frontier(last, network.terminals), [], 0
    for step, component in enumerate(order):
        layers.append(frontier.decide(network.joins[component], step))
        # A wide frontier's states take the room of several nodes.
        check_nodes(count := count + max(frontier.labels.shape[1], frontier.labels.size // 16))
        check_nodes(frontier.labels.size // 4)
    nodes = np.zeros(0, np.int64)
    for component in reversed(order):
        nodes = builder.layer(component, *np.append([0, 1], nodes)[layers.pop()])
    return builder.graph(nodes[0])


class _Frontier:
    """All states at once: `labels` has a row for each junction and a column for each state.

    The junction that stays longest comes first. A label is twice the row of the first junction of
    its connected part, plus 1 if that part holds a terminal. A part thus keeps its label until its
    last junction leaves, and equal states have equal columns with no renumbering.
    """

    def __init__(self, last: Mapping[int, int], terminals: set[int]) -> None:
        self._last, self._waiting = last, set(terminals)
        self._junctions: list[int] = []
        self.labels = np.zeros((0, 1), np.uint8)

    def decide(self, joins: set[int], step: int) -> np.ndarray:
        """Move past one component. Gives each state's successor if it works and if it fails: 0
        for lost, 1 for connected, else 2 plus its column.
        """
        for junction in sorted(joins - set(self._junctions)):
            self._enter(junction)
        failed = self.labels
        parts = failed[[self._junctions.index(junction) for junction in joins]]
        merged = parts.min(0) | np.bitwise_or.reduce(parts) & 1
        touched = np.logical_or.reduce([failed == part for part in parts])
        working = failed - (failed - merged) * touched
        labels = np.concatenate([working, failed], 1)

        marked = labels == 2 * np.arange(len(labels), dtype=labels.dtype)[:, None] + 1
        self._junctions = [junction for junction in self._junctions if self._last[junction] > step]
        staying = len(self._junctions)
        connected = (marked.sum(0, labels.dtype) == 1) & (not self._waiting)
        (undecided,) = np.nonzero(~(connected | marked[staying:].any(0)))
        labels = labels[:staying]
        first, index = _distinct(labels, undecided)
        self.labels = labels.take(first, 1)
        children = connected.astype(np.int32)
        children[undecided] = 2 + index
        return children.reshape(2, -1)

    def _enter(self, junction: int) -> None:
        row = sum(self._last[other] >= self._last[junction] for other in self._junctions)
        self._junctions.insert(row, junction)
        labels = self.labels.astype(np.min_scalar_type(2 * len(self._junctions)), copy=False)
        labels = labels + (labels >= 2 * row) * np.uint8(2)
        self.labels = np.insert(labels, row, 2 * row + (junction in self._waiting), 0)
        self._waiting.discard(junction)


def _distinct(labels: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One of each kind among these columns, and the kind of each."""
    shift = len(columns).bit_length()
    if 2 ** len(labels) * math.factorial(len(labels)) << shift >= 2**63:
        rows = np.ascontiguousarray(labels.T[columns])
        _, first, index = np.unique(rows.view(f"V{rows[:1].nbytes or 1}").ravel(), True, True)
        return columns[first], index
    keys = np.zeros(labels.shape[1], np.int64)
    for row, label in enumerate(labels):
        keys *= 2 * row + 2
        keys += label
    # With its place in its low bits, a plain sort of the keys does the work of a slower argsort.
    keys = np.sort(keys[columns] << shift | np.arange(len(columns)))
    place, new = keys & (1 << shift) - 1, np.diff(keys >> shift, prepend=-1) != 0
    index = np.empty(len(columns), np.int32)
    index[place] = np.cumsum(new, dtype=np.int32) - 1
    return columns[place[new]], index
