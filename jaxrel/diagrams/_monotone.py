"""Whether a graph is monotone, and the form of it that shows so."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._inequalities import exceeds
from jaxrel.diagrams._modular import module_roots

_known: WeakKeyDictionary[Graph, bool] = WeakKeyDictionary()


def vouch_monotone(graph: Graph) -> None:
    """Spare the proof for a graph whose maker knows it to be monotone."""
    _known[graph] = True


def is_monotone(graph: Graph) -> bool:
    """Whether no repair ever lowers the value (Park's Definition 2.2)."""
    if graph not in _known:
        form = upright(graph)
        branches = np.stack([form.lo, form.hi])
        _known[graph] = not exceeds(form, branches, [[0, 0], [1, 1]], [1, -1])
    return _known[graph]


def upright(graph: Graph) -> Graph:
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
