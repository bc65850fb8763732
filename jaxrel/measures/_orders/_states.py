"""Two flat graphs over the same components, state by state, in any orders of variables."""

from dataclasses import replace

import numpy as np

from jaxrel.diagrams._circuit import Circuit
from jaxrel.diagrams._compile import compile_circuit
from jaxrel.diagrams._flatten import flatten
from jaxrel.diagrams._graph import BINARY, Graph, GraphBuilder, table_of_graph
from jaxrel.diagrams._limits import MAX_TABLE_SIZE
from jaxrel.structures._levels import at_least

_FEW_STATES = 2**16


def relevant(*graphs: Graph) -> list[int]:
    """The components on which some of the graphs depends."""
    return sorted({var for graph in graphs for var in graph.order})


def terminal_table(graph: Graph, components: list[int]) -> np.ndarray:
    """The terminal that each state of these components leads to, in the shape (2, ..., 2)."""
    place = np.full(graph.size + 1, -1)
    place[components] = range(len(components))
    numbers = np.arange(len(graph.values))
    compact = replace(graph, size=len(components), values=numbers, var=place[graph.var])
    return table_of_graph(compact).reshape((2,) * len(components))


def state_above(f: Graph, g: Graph) -> list[int] | None:
    """A state in which f has a higher level than g, if there is one."""
    state = np.ones(f.size, int)
    components = relevant(f, g)
    # A graph that is nearly a full tree gains nothing from being compared level by level.
    if 2 ** len(components) <= np.clip(len(f.values) * len(f), _FEW_STATES, 2**MAX_TABLE_SIZE):
        a, b = (graph.values[terminal_table(graph, components)] for graph in (f, g))
        state[components] = np.unravel_index((a - b).argmax(), a.shape)
        return state.tolist() if (a > b).any() else None
    for level in f.values[1:]:
        circuit = Circuit()
        signals = [circuit.component(str(var)) for var in range(f.size)]
        a, b = (circuit.embed(at_least(graph, level), signals) for graph in (f, g))
        above = flatten(compile_circuit(circuit, circuit.all([a, ~b])))
        if node := above.root:
            while node > 1:
                state[above.var[node]] = above.hi[node] != 0
                node = above.hi[node] or above.lo[node]
            return state.tolist()
    return None


def without_common_factors(f: Graph, g: Graph) -> tuple[Graph, Graph]:
    """Both with the subsystems that they share in series made perfect, which keeps their ratio."""
    ours, theirs = _series_factors(f), _series_factors(g)
    shared = {
        var
        for components in ours.keys() & theirs.keys()
        if _same(ours[components], theirs[components])
        for var in components
    }
    return (_working(f, shared), _working(g, shared)) if shared else (f, g)


def _same(f: Graph, g: Graph) -> bool:
    if all(np.array_equal(getattr(f, key), getattr(g, key)) for key in ("var", "hi", "lo")):
        return True
    return state_above(f, g) is None and state_above(g, f) is None


def _series_factors(graph: Graph) -> dict[frozenset[int], Graph]:
    """The stretches between the nodes that every path to the terminal 1 passes, by component."""
    if len(graph.values) != 2:
        return {}
    children = np.stack([graph.hi, graph.lo])
    lowest = np.where(children == 0, len(graph), children).min(0)
    lowest_from_above = np.minimum.accumulate(np.append(lowest, len(graph))[::-1])[::-1][1:]
    factors, below = {}, 1
    for top in np.flatnonzero(lowest_from_above >= np.arange(len(graph))).tolist():
        if top > below:
            builder, nodes = GraphBuilder(graph.size, BINARY), slice(below + 1, top + 1)
            builder.extend(graph.var[nodes], *np.maximum(children[:, nodes] - below + 1, 0))
            factors[frozenset(graph.var[nodes].tolist())] = builder.graph(top - below + 1)
            below = top
    return factors


def _working(graph: Graph, components: set[int]) -> Graph:
    builder = GraphBuilder(graph.size, graph.values)
    nodes = np.arange(len(graph))
    for var, layer in graph.layers():
        hi, lo = nodes[graph.hi[layer]], nodes[graph.lo[layer]]
        nodes[layer] = hi if var in components else builder.layer(var, hi, lo)
    return builder.graph(nodes[graph.root])
