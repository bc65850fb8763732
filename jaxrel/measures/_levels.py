"""Systems of several levels: the law of the level, and the mixed system.

Navarro and Spizzichino, "Aggregation and signature based comparisons of multi-state systems via
decompositions of fuzzy measures", section 3.
"""

from typing import Any, NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Float

from jaxrel._numerics.arrays import Numbers, as_floats
from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._limits import check_nodes
from jaxrel.diagrams._monotone import is_monotone
from jaxrel.errors import ModelError
from jaxrel.measures._copulas._copula import Copula, check_copula
from jaxrel.measures._many import for_many
from jaxrel.measures._scenarios import as_result, probabilities
from jaxrel.measures._terminals import level_probabilities, levels_of
from jaxrel.structures._levels import at_least
from jaxrel.structures._monotone import doubtful
from jaxrel.structures._structure import Diagram, Structure, modular_graph
from jaxrel.structures._table import Table
from jaxrel.structures._weighted import Weighted


def top_level(structure: Structure, purpose: str) -> Numbers:
    """The level from which a structure falls to 0 as components fail. Any other is refused."""
    tops = [_top_level(member, purpose) for member in doubtful(structure)]
    if isinstance(structure, Table):
        return as_floats(structure._table()[..., -1])
    return tops[0] if tops else 1.0


def _top_level(structure: Structure, purpose: str) -> float:
    if not isinstance(structure, Weighted) and not is_monotone(modular_graph(structure)):
        raise ModelError(f"{purpose} needs a monotone structure, but a failure can raise this one")
    levels = levels_of(structure)
    if len(levels) == 1:
        raise ModelError(
            f"{purpose} needs a structure that depends on its components, "
            f"but this one is always {levels[0]:g}"
        )
    if levels[0] != 0:
        raise ModelError(f"{purpose} needs the level 0 when all have failed, not {levels[0]:g}")
    return float(levels[-1])


def fuzzy_measure(structure: Structure, purpose: str) -> Graph:
    """The flat graph of a structure that has a `top_level`."""
    top_level(structure, purpose)
    return structure._graph()


class LevelDistribution(NamedTuple):
    """The levels that some state has, ascending, and their probabilities in the last axis."""

    levels: Float[Array, " levels"]
    probabilities: Float[Array, "... levels"]


@for_many()
def level_distribution(
    structure: Structure, p: Any = None, *, q: Any = None, copula: Copula | None = None
) -> LevelDistribution:
    """The law of the system's level, (3.3). Each probability is a sum of its own."""
    check_copula(copula)
    p, q = probabilities(structure, p, q)
    if copula is None:
        law = level_probabilities(structure)(p, q)
    else:
        law = copula._level_probabilities(structure, p, q)
    return LevelDistribution(as_result(as_floats(levels_of(structure))), as_result(law))


class MixedSystem(NamedTuple):
    """`systems[i]` works from `levels[i]` up; the mixed system is it with probability `weights[i]`.

    The structure is the weighted sum of these binary systems, times its top level.
    """

    levels: Float[Array, " levels"]
    weights: Float[Array, " levels"]
    systems: tuple[Structure, ...]


def mixed_system(structure: Structure) -> MixedSystem:
    """A fuzzy measure's decomposition into binary systems: Proposition 3.10."""
    graph = fuzzy_measure(structure, "a mixed system")
    levels = graph.values[1:]
    check_nodes(len(levels) * len(graph))
    return MixedSystem(
        as_result(as_floats(levels)),
        as_result(as_floats(np.diff(graph.values) / levels[-1])),
        tuple(Diagram(structure.names, at_least(graph, level)) for level in levels),
    )
