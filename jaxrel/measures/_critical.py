"""Park's count of critical vectors, in exact integers."""

from collections.abc import Iterable

import numpy as np

from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._limits import check_nodes
from jaxrel.diagrams._modular import check_binary
from jaxrel.diagrams._monotone import is_monotone
from jaxrel.measures._many import for_many
from jaxrel.structures._structure import Structure, modular_graph

Pair = tuple[int, int]

_PAIR_COST = 8  # a pair in a dictionary takes the room of several nodes


@for_many()
def critical_vectors(structure: Structure) -> list[int]:
    """For each component, the states in which the system works, but fails if the component does.

    Over 2^(n - 1) this is Park's (5.14). `banzhaf` is the same for a monotone structure, but for
    any other it takes off the states that the component's failure would mend.
    """
    check_binary(modular_graph(structure))
    graph = structure._graph()
    states, counts = 2**graph.size, [0] * graph.size
    if is_monotone(modular_graph(structure)):
        works = _working(graph)
        only_hi = works[graph.hi] - works[graph.lo]
    else:
        branches = list(zip(graph.hi.tolist(), graph.lo.tolist(), strict=True))
        only_hi = np.array(_only_first(graph, branches), object)
    reach = np.zeros(len(graph), object)
    reach[graph.root] = states
    for var, layer in reversed(list(graph.layers())):
        counts[var] = int(reach[layer] @ only_hi[layer]) // (2 * states)
        for child in (graph.hi, graph.lo):
            np.add.at(reach, child[layer], reach[layer] // 2)
    return counts


def _working(graph: Graph) -> np.ndarray:
    """For each node, the states of all n components in which it works."""
    works = np.zeros(len(graph), object)
    works[1] = 2**graph.size
    for _, layer in graph.layers():
        works[layer] = (works[graph.hi[layer]] + works[graph.lo[layer]]) // 2
    return works


def _only_first(graph: Graph, pairs: list[Pair]) -> list[int]:
    """For each pair of nodes, the states in which the first works and the second does not."""
    var, children = graph.var.tolist(), (graph.hi.tolist(), graph.lo.tolist())

    def below(pair: Pair) -> Iterable[Pair]:
        (a, b), top = pair, var[max(pair)]
        return [(c[a] if var[a] == top else a, c[b] if var[b] == top else b) for c in children]

    def is_open(pair: Pair) -> bool:
        return pair[0] not in (0, pair[1]) and pair[1] != 1 and pair != (1, 0)

    found = set(waiting := [pair for pair in pairs if is_open(pair)])
    while waiting:
        fresh = {pair for pair in below(waiting.pop()) if is_open(pair)} - found
        found |= fresh
        waiting += fresh
        check_nodes(_PAIR_COST * len(found))
    counts = {(1, 0): 2**graph.size}
    for pair in sorted(found, key=max):
        counts[pair] = sum(counts.get(child, 0) for child in below(pair)) // 2
    return [counts.get(pair, 0) for pair in pairs]
