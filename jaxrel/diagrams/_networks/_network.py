"""A network as it is drawn, and its diagram."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from jaxrel.diagrams._graph import Graph, GraphBuilder
from jaxrel.diagrams._limits import check_nodes
from jaxrel.diagrams._networks._directed import SOURCE, Join, reachability
from jaxrel.diagrams._networks._orders import narrow_order
from jaxrel.diagrams._networks._undirected import connections

Layers = Iterator[tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Network:
    """It works when every terminal works and can be reached from the first.

    Each of the `edges` has two nodes and its component's name. Either all have one or, with None,
    none has; then all nodes but two terminals fail. The `nodes` are those that are components.
    """

    names: tuple[str, ...]
    edges: tuple[tuple[Hashable, Hashable, str | None], ...]
    nodes: tuple[Hashable, ...]
    terminals: tuple[Hashable, ...]
    directed: bool

    def ways(self, u: Hashable, v: Hashable) -> list[Join]:
        """The directions in which an edge from u to v can be passed."""
        return [(u, v)] if self.directed else [(u, v), (v, u)]


def network_graph(network: Network) -> Graph:
    builder = GraphBuilder(len(network.names))
    links = [way for u, v, name in network.edges if name is None for way in network.ways(u, v)]
    if network.terminals in links:
        return builder.graph(1)
    order, steps = _by_nodes(network, links) if links else _by_edges(network)
    layers, count = [], 0
    for children, states in steps:
        layers.append(children)
        # A wide frontier's states take the room of several nodes.
        check_nodes(count := count + max(states.shape[1], states.nbytes // 16))
        check_nodes(states.nbytes // 4)
    components = {name: k for k, name in enumerate(network.names)}
    nodes = np.zeros(1, np.int64)  # whatever is undecided in the end has failed
    for name in reversed(order):
        children = np.append([0, 1], nodes)[layers.pop()]
        nodes = builder.layer(components[name], *children)
    return builder.graph(nodes[0])


def _ordered(junctions: dict[str, list], terminals: Iterable) -> tuple[list[str], list[set[int]]]:
    """The components that may matter, in a narrow order, and the numbers of their junctions.

    The terminals have the first numbers.
    """
    numbers = {terminal: k for k, terminal in enumerate(terminals)}
    wanted, names = set(numbers.values()), list(junctions)
    joins = [{numbers.setdefault(j, len(numbers)) for j in own} for own in junctions.values()]
    order = narrow_order(joins, wanted)
    return [names[k] for k in order], [joins[k] for k in order]


def _by_edges(network: Network) -> tuple[list[str], Layers]:
    ends = {str(name): [u, v] for u, v, name in network.edges}
    edges, joins = _ordered(ends, network.terminals)
    if not network.directed and not network.nodes:
        return edges, connections(joins, set(range(len(network.terminals))))
    # A node that fails is a switch from its own inner exit to its own inner entry.
    leads: dict[Hashable, list] = {node: [node] for pair in ends.values() for node in pair}
    inner = {node: object() for node in network.nodes}
    for node, switch in inner.items():
        leads[switch], leads[node] = [node], [switch]
    source, *targets = network.terminals
    leads[inner.get(source, source)] = [SOURCE]
    steps: dict[str, list[Join]] = {}
    for edge in edges:
        steps |= {str(node): [(inner[node],) * 2] for node in ends[edge] if node in inner}
        steps[edge] = network.ways(*ends[edge])
    return list(steps), reachability(list(steps.values()), leads, targets)


def _by_nodes(network: Network, links: list[Join]) -> tuple[list[str], Layers]:
    """For the order, a junction is a link, or a terminal with all its links."""
    source, target = network.terminals
    junctions: dict[str, list] = {str(node): [] for node in network.nodes}
    leads: dict[Hashable, list] = defaultdict(list)
    for u, v in links:
        leads[v].append(SOURCE if u == source else u)
        junction = next((node for node in (u, v) if node in network.terminals), frozenset([u, v]))
        for node in {u, v} - {source, target}:
            junctions[str(node)].append(junction)
    nodes, _ = _ordered(junctions, network.terminals)
    return nodes, reachability([[(node, node)] for node in nodes], leads, [target])
