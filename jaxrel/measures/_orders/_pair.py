"""Two structures over the union of their components."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._limits import check_nodes
from jaxrel.errors import ModelError
from jaxrel.measures._levels import top_level
from jaxrel.measures._orders._verdict import Verdict
from jaxrel.structures._levels import at_least
from jaxrel.structures._structure import Diagram, Structure


def aligned(first: Structure, second: Structure) -> tuple[Diagram, Diagram]:
    """Both over the first's components, and then the second's others."""
    place = {name: k for k, name in enumerate(dict.fromkeys(first.names + second.names))}

    def widened(structure: Structure) -> Diagram:
        graph = structure._graph()
        renumbered = np.array([*(place[name] for name in structure.names), -1], graph.var.dtype)
        return Diagram(place, replace(graph, size=len(place), var=renumbered[graph.var]))

    return widened(first), widened(second)


def lifetime_pair(first: Structure, second: Structure) -> tuple[tuple[str, ...], Graph, Graph]:
    """The names and the aligned graphs of two systems whose lifetimes can be compared."""
    one, other = aligned(first, second)
    tops = top_level(first, "the first's lifetime"), top_level(second, "the second's lifetime")
    if tops[0] != tops[1]:
        raise ModelError(
            f"lifetimes compare only if both systems start at one level, not at {tops[0]:.15g} and "
            f"{tops[1]:.15g}; scale them alike, or compare the levels with state_order"
        )
    return one.names, one._graph(), other._graph()


def level_order(
    first: Structure,
    second: Structure,
    order: Callable[[Structure, Structure], dict[str, Verdict]],
) -> dict[float, dict[str, Verdict]]:
    """An order, such as `free_order`, between the times for which the systems keep each level.

    If "st" holds at every level, it holds between the levels themselves at all times
    (Proposition 4.4). That is not so for "hr" (Example 5.3).
    """
    names, *graphs = lifetime_pair(first, second)
    levels = np.union1d(*(graph.values[1:] for graph in graphs)).tolist()
    check_nodes(len(levels) * max(map(len, graphs)))
    return {
        level: order(*(Diagram(names, at_least(graph, level)) for graph in graphs))
        for level in levels
    }
