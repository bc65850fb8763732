"""The maximum flow through an undirected network of multi-state edges."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from jaxrel.errors import LimitError
from jaxrel.multistate._levels import Levels, aligned, row_numbers
from jaxrel.multistate._plan import FEW_PAIRS, LONG_COST, ZERO, Plan, Terms
from jaxrel.multistate._program import room
from jaxrel.multistate._sums import Addend

Node = Hashable
Network = dict[Node, dict[Node, list[Addend]]]  # the edges between two nodes, under both

MAX_FRONTIER = 14

_CUTS_PER_PAIR = 4  # so many entries of a cut vector cost as much as a pair of terms


class Edge(NamedTuple):
    u: Node
    v: Node
    capacity: Addend


def maximum_flow(
    plan: Plan,
    edges: Iterable[Edge],
    terminals: Sequence[Node],
    add: Callable[[Sequence[Addend]], Terms],
) -> Terms:
    network: Network = defaultdict(dict)
    for u, v, capacity in edges:
        _join(network, u, v, capacity)
    _reduce(plan, network, terminals, add)
    source, sink = terminals
    order = _breadth_first(network, source, stop=sink)
    if not any(sink in network[node] for node in order):
        return ZERO
    # Each edge comes with its later end, so few nodes have edges both behind and ahead.
    swept = [
        (u, v, add(parallel))
        for u, rank in order.items()
        for v, parallel in network[u].items()
        if u != sink and (v == sink or order[v] < rank)
    ]
    return swept[0][2] if len(swept) == 1 else _minimum_cut(plan, swept, source, sink)


def _breadth_first(neighbours: dict, start: Node, stop: Node) -> dict[Node, int]:
    """The rank of each node that can be reached without passing through `stop`."""
    order, queue = {start: 0}, [start]
    for node in queue:
        for other in neighbours[node] if node != stop else ():
            if other not in order:
                order[other] = len(order)
                queue.append(other)
    return order


def _join(network: Network, u: Node, v: Node, capacity: Addend) -> None:
    if u != v:
        network[v][u] = network[u].setdefault(v, [])
        network[u][v].append(capacity)


def _reduce(
    plan: Plan,
    network: Network,
    terminals: Sequence[Node],
    add: Callable[[Sequence[Addend]], Terms],
) -> None:
    """Drop dead ends, and merge edges in series by min and in parallel by sum (Ushakov's F)."""
    waiting = list(network)
    while waiting:
        node = waiting.pop()
        if node in terminals or len(network[node]) > 2:
            continue
        ends = network.pop(node)
        for end in ends:
            del network[end][node]
        if len(ends) == 2:
            (u, first), (v, second) = ends.items()
            _join(network, u, v, Addend(plan.compose(min, add(first), add(second))))
        waiting += ends


def _minimum_cut(
    plan: Plan, edges: Sequence[tuple[Node, Node, Terms]], source: Node, sink: Node
) -> Terms:
    """The flow is the least capacity of a cut (Ford and Fulkerson), found an edge at a time.

    A term's level is a vector, with an entry for each way to put the nodes of the frontier on the
    two sides: the least capacity so far of a cut that puts them so.
    """
    capacities, scale = aligned([terms.levels for _, _, terms in edges])
    ahead: dict[Node, int] = defaultdict(int)  # the most that a node's remaining edges can carry
    degree = Counter(node for u, v, _ in edges for node in (u, v))
    for (u, v, _), capacity in zip(edges, capacities, strict=True):
        ahead[u] += capacity[-1]
        ahead[v] += capacity[-1]
    most = min(ahead[source], ahead[sink])

    frontier: list[Node] = []
    cuts, terms = np.zeros((1, 1), capacities[0].dtype), ZERO
    for (u, v, edge), capacity in zip(edges, capacities, strict=True):
        joining = [node for node in (u, v) if node not in (source, sink, *frontier)]
        frontier += joining
        if len(frontier) > MAX_FRONTIER:
            cause = f"the network is wider than the limit of {MAX_FRONTIER} nodes"
            raise LimitError(cause, place="edges")
        pairs, width = len(terms) * len(edge), 2 ** len(frontier)
        cost = (1 + width // _CUTS_PER_PAIR) * (LONG_COST if cuts.dtype == object else 1)
        plan.reserve(max(pairs, FEW_PAIRS) * cost)
        sides = {node: np.arange(width) >> bit & 1 for bit, node in enumerate(frontier)}
        sides |= {source: np.zeros(width, int), sink: np.ones(width, int)}
        i, j = np.divmod(np.arange(pairs), len(edge))
        cuts = np.tile(cuts, 2 ** len(joining))[i] + np.outer(capacity[j], sides[u] != sides[v])
        cuts = np.minimum(cuts, most)
        for node in (u, v):
            ahead[node] -= capacity[-1]
            degree[node] -= 1
            if node in frontier:
                cuts = _settle(cuts, frontier.index(node), ahead[node], leaves=not degree[node])
                if not degree[node]:
                    frontier.remove(node)
        examples, k = row_numbers(cuts.T, pairs)
        cuts, register = cuts[examples], plan.collect(terms, edge, i, j, k, room(len(examples)))
        terms = Terms(Levels(cuts[:, 0], scale), register, np.arange(len(cuts)))
    return terms


def _settle(cuts: np.ndarray, bit: int, ahead: int, leaves: bool) -> np.ndarray:
    """Moving a node across costs at most `ahead` later on, so larger differences do not matter."""
    by_side = cuts.reshape(len(cuts), -1, 2, 2**bit)
    by_side = np.minimum(by_side, by_side[:, :, ::-1] + ahead)
    return (by_side[:, :, 0] if leaves else by_side).reshape(len(cuts), -1)
