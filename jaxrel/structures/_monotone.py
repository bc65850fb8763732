"""Whether a structure is monotone, and its graph in a form that shows it."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._inequalities import exceeds
from jaxrel.errors import ModelError
from jaxrel.structures._diagram import Diagram
from jaxrel.structures._structure import Structure
from jaxrel.structures._weighted import Weighted

_known: WeakKeyDictionary[Graph, bool] = WeakKeyDictionary()


def modular_graph(structure: Structure) -> Graph:
    """The graph with its modules, which may be far smaller than the flat one."""
    return structure._runner.graph if isinstance(structure, Diagram) else structure._graph()


def module_roots(graph: Graph) -> list[int]:
    """The root of each module, ascending, and last that of the graph.

    A module's nodes lie side by side, and end with its root.
    """
    return [*np.unique(graph.var[graph.var >= graph.size] - graph.size).tolist(), graph.root]


def layers_by_module(graph: Graph) -> dict[int, list[tuple[int, slice]]]:
    """Each module's layers, under its root. A constant has none."""
    roots, modules, layers = set(module_roots(graph)), {}, []
    for var, nodes in graph.layers():
        layers.append((var, nodes))
        if nodes.start in roots:
            modules[nodes.start], layers = layers, []
    return modules


def known_monotone(diagram: Diagram) -> Diagram:
    """The diagram, of which its maker vouches that it is monotone. That spares the proof."""
    _known[modular_graph(diagram)] = True
    return diagram


def is_monotone(graph: Graph) -> bool:
    """Whether no repair ever lowers the value (Park's Definition 2.2)."""
    if graph not in _known:
        upright = _upright(graph)
        branches = np.stack([upright.lo, upright.hi])
        _known[graph] = not exceeds(upright, branches, [[0, 0], [1, 1]], [1, -1])
    return _known[graph]


def monotone_graph(structure: Structure) -> Graph:
    """The graph of a binary, monotone structure, in which every module is monotone too."""
    graph = modular_graph(structure)
    check_binary(graph)
    if not is_monotone(graph):
        raise ModelError(
            "this needs a monotone structure, but here a repair can make the system fail"
        )
    return _upright(graph)


def check_monotone(structure: Structure) -> None:
    """Refuse a structure that is not binary and monotone. A game needs no diagram for that."""
    if not isinstance(structure, Weighted):
        monotone_graph(structure)


def check_binary(graph: Graph) -> None:
    if not graph.is_binary:
        raise ModelError(
            "this needs a binary structure, with values 0 and 1, "
            f"but the levels here run from {graph.values[0]:g} to {graph.values[-1]:g}"
        )


def _upright(graph: Graph) -> Graph:
    """The same function, with each module negated that fails when all its components work."""
    if graph.is_flat:
        return graph
    hi, lo = graph.hi.copy(), graph.lo.copy()
    negated, first = np.zeros(graph.size + len(graph), bool), 2
    for root in module_roots(graph):
        nodes = slice(first, root + 1)
        swapped = negated[graph.var[nodes]]
        hi[nodes], lo[nodes] = np.where(swapped, [lo[nodes], hi[nodes]], [hi[nodes], lo[nodes]])
        end = root
        while end > 1:
            end = hi[end]
        if not end and root != graph.root:
            negated[graph.size + root] = True
            for child in (hi, lo):
                child[nodes] ^= child[nodes] < 2
        first = root + 1
    return replace(graph, hi=hi, lo=lo)
