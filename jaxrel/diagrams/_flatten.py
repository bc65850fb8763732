"""A graph with modules to one plain diagram, for the symbolic work that needs a single order."""

from collections.abc import Generator

import numpy as np

from jaxrel.diagrams._graph import Graph, GraphBuilder
from jaxrel.diagrams._limits import check_nodes
from jaxrel.diagrams._recursion import recurse

Layer = tuple[int, slice]


def flatten(graph: Graph) -> Graph:
    """Put a copy of each module's diagram in the place of every node that tests it."""
    if graph.is_flat:
        return graph
    builder = GraphBuilder(graph.size)
    modules = _layers_by_module(graph)

    def copies(
        root: int, works: np.ndarray, fails: np.ndarray
    ) -> Generator[tuple, np.ndarray, np.ndarray]:
        """The roots of one copy for each pair of exits. Yields to have inner modules copied."""
        layers = modules[root]
        first = layers[0][1].start - 2
        check_nodes(builder.count + (root - first) * len(works))
        copy = np.empty((root + 1 - first, len(works)), np.int64)
        copy[:2] = fails, works
        for var, nodes in layers:
            children = np.stack([graph.hi[nodes], graph.lo[nodes]])
            hi, lo = copy[np.where(children < 2, children, children - first)].reshape(2, -1)
            made = (
                builder.layer(var, hi, lo) if var < graph.size else (yield var - graph.size, hi, lo)
            )
            copy[nodes.start - first : nodes.stop - first] = made.reshape(-1, len(works))
        return copy[-1]

    return builder.graph(recurse(copies, graph.root, np.array([1]), np.array([0]))[0])


def _layers_by_module(graph: Graph) -> dict[int, list[Layer]]:
    """A module's layers lie side by side, and end with its root."""
    roots = {graph.root, *(graph.var[graph.var >= graph.size] - graph.size).tolist()}
    modules, layers = {}, []
    for var, nodes in graph.layers():
        layers.append((var, nodes))
        if nodes.start in roots:
            modules[nodes.start], layers = layers, []
    return modules
