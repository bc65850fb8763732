"""Several signals of one circuit, to one graph in which they share their nodes."""

from collections.abc import Sequence

import numpy as np

from jaxrel.diagrams._bdd import Nodes
from jaxrel.diagrams._circuit import Circuit
from jaxrel.diagrams._compile import assemble, build_modules
from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._simplify import simplify


def compile_roots(circuit: Circuit, signals: Sequence[int]) -> tuple[Graph, np.ndarray]:
    """A graph, and the node of each signal in its last module.

    The signals hang under a chain of selectors, so that they are rewritten, cut into modules and
    ordered as one function. The chain is then taken off the top of that function's diagram.
    """
    selectors = [circuit.level(k) for k in range(len(signals) - 1)]
    built = build_modules(circuit, simplify(circuit, circuit.select(selectors, signals)))
    top = next(reversed(built))
    leaf, hi, lo, node = built[top]
    roots = []
    for selector in selectors:
        is_tested = node > 1 and leaf[node - 2] == selector
        roots.append(hi[node - 2] if is_tested else node)
        node = lo[node - 2] if is_tested else node
    kept = len(leaf) - int(np.isin(leaf, selectors).sum())
    built[top] = Nodes(leaf[:kept], hi[:kept], lo[:kept], node)
    graph, nodes = assemble(circuit, built), np.array([*roots, node])
    return graph, np.where(nodes > 1, nodes + len(graph) - kept - 2, nodes)


def likeliest_cuts(graph: Graph, q: np.ndarray) -> np.ndarray:
    """For each node, the highest product of q over a set of failures that makes it fail."""
    # By component and then by node, the same for working and for failing.
    best = np.zeros((graph.size + len(graph), 2))
    best[: graph.size, 0], best[: graph.size, 1] = 1, q
    nodes = best[graph.size :]
    nodes[:2] = (0, 1), (1, 0)
    for var, layer in graph.layers():
        works, fails = best[var]
        nodes[layer] = np.maximum(works * nodes[graph.hi[layer]], fails * nodes[graph.lo[layer]])
    return nodes[:, 1]
