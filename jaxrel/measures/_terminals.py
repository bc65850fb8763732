"""The probability of each level of a structure, for independent components."""

from collections.abc import Callable

import numpy as np

from jaxrel._numerics.arrays import Numbers, xp
from jaxrel.diagrams._graph import BINARY, Graph, GraphBuilder
from jaxrel.measures._scenarios import sweep, value
from jaxrel.structures._structure import Diagram, Structure, default_names, modular_graph
from jaxrel.structures._weighted import Weighted


def levels_of(structure: Structure) -> np.ndarray:
    """The levels that some state has, ascending."""
    if isinstance(structure, Weighted):
        ends = np.outer([0.0, 1.0], np.ones(structure.size))
        return np.unique(np.round(value(structure, ends, 1 - ends)))
    graph = modular_graph(structure)
    return graph.values[[graph.root]] if graph.root < len(graph.values) else graph.values


def level_probabilities(structure: Structure) -> Callable[[Numbers, Numbers], Numbers]:
    """From p and q (..., n) to the probability of each of the structure's levels (..., levels).

    Put a new component in the place of each terminal. Its Birnbaum importance is the probability
    of getting there, so one sweep gives all levels, each as a sum of positive terms.
    """
    levels = levels_of(structure)
    if np.isin(levels, BINARY).all():  # Q and R, for which no flat diagram need be made
        return lambda p, q: xp.stack(
            [value(structure, p, q, failure=bool(level == 0)) for level in levels], -1
        )
    graph = _with_terminals_as_components(structure._graph())
    probe = Diagram(default_names(graph.size), graph)

    def probabilities(p: Numbers, q: Numbers) -> Numbers:
        half = xp.full((*p.shape[:-1], probe.size - structure.size), 0.5, p.dtype)
        gradient = sweep(probe, *(xp.concatenate([x, half], -1) for x in (p, q)))[2]
        return gradient[..., structure.size :]

    return probabilities


def _with_terminals_as_components(graph: Graph) -> Graph:
    levels = len(graph.values)
    builder = GraphBuilder(graph.size + levels)
    builder.extend(graph.size + np.arange(levels), np.ones(levels, int), np.zeros(levels, int))
    builder.extend(graph.var[levels:], graph.hi[levels:] + 2, graph.lo[levels:] + 2)
    return builder.graph(graph.root + 2)
