"""Systems of several levels: the law of the level, the mixed system, and its lifetime.

Navarro and Spizzichino, "Aggregation and signature based comparisons of multi-state systems via
decompositions of fuzzy measures", section 3.
"""

from typing import Any, NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Float

from jaxrel._numerics.arrays import as_floats, is_traced, namespace
from jaxrel.errors import ModelError
from jaxrel.measures._copulas._copula import Copula
from jaxrel.measures._scenarios import as_result, by_component, probabilities, value
from jaxrel.measures._terminals import terminal_probabilities
from jaxrel.structures._diagram import Diagram
from jaxrel.structures._graph import Graph
from jaxrel.structures._levels import at_least
from jaxrel.structures._limits import check_nodes
from jaxrel.structures._structure import Structure


def fuzzy_measure(structure: Structure, purpose: str) -> Graph:
    """The graph of a structure that never gains by a failure, and ends at 0 from a higher level."""
    graph = structure._graph()
    if not _is_monotone(graph):
        raise ModelError(f"{purpose} needs a monotone structure, but a failure can raise this one")
    if graph.root < len(graph.values):
        raise ModelError(
            f"{purpose} needs a structure that depends on its components, "
            f"but this one is always {graph.values[graph.root]:g}"
        )
    if graph.values[0] != 0:
        raise ModelError(
            f"{purpose} needs the level 0 when all components have failed, not {graph.values[0]:g}"
        )
    return graph


def _is_monotone(graph: Graph) -> bool:
    """Follow each node's two branches through the same states, down to a pair of terminals."""
    pairs = np.zeros((2, 0), np.int64)
    for _, layer in reversed(list(graph.layers())):
        here = pairs >= layer.start
        due = here.any(0)
        found = [np.stack([graph.lo[layer], graph.hi[layer]])]
        found += [np.where(here, child[pairs], pairs)[:, due] for child in (graph.lo, graph.hi)]
        low, high = np.concatenate(found, 1)
        codes = np.unique((low * len(graph) + high)[low != high])
        pairs = np.concatenate([pairs[:, ~due], np.divmod(codes, len(graph))], 1)
        check_nodes(pairs.shape[1])
    return bool((pairs[0] <= pairs[1]).all())


class LevelDistribution(NamedTuple):
    """The levels that some state has, ascending, and their probabilities in the last axis."""

    levels: Float[Array, " levels"]
    probabilities: Float[Array, "... levels"]


def level_distribution(
    structure: Structure, p: Any = None, *, q: Any = None, copula: Copula | None = None
) -> LevelDistribution:
    """The law of the system's level, (3.3). Each probability is a sum of its own."""
    p, q = probabilities(structure, p, q)
    graph = structure._graph()
    if copula is None:
        law = terminal_probabilities(structure)(p, q)
    else:
        law = copula._level_probabilities(structure, p, q)
    # A constant binary graph has a terminal that no state reaches.
    reached = slice(graph.root, graph.root + 1) if graph.root < len(graph.values) else slice(None)
    return LevelDistribution(
        as_result(as_floats(graph.values[reached])), as_result(law[..., reached])
    )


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


def lifetime(structure: Structure, lifetimes: Any) -> Float[Array, "..."]:
    """The system's lifetime, from its components' in the shape (..., n) or by name.

    With several levels it is the mean over the mixed system, the sum of weight_i T_i. That is the
    Choquet integral of the lifetimes: the area under the level, as a share of the top one.
    """
    top = fuzzy_measure(structure, "a lifetime").values[-1]
    x = by_component(structure, lifetimes, "lifetimes")
    if not is_traced(x) and not (x >= 0).all():
        raise ModelError(f"a lifetime is 0 or more, not {x[~(x >= 0)][0]}")
    xp = namespace(structure, x)
    order = xp.argsort(x)
    deaths = xp.take_along_axis(x, order, -1)
    # From the k-th death to the next, the components of rank k and above work.
    alive = as_floats(xp.argsort(order)[..., None, :] >= np.arange(structure.size)[:, None])
    level = value(structure, alive, 1 - alive) / top
    starts = xp.concatenate([xp.zeros_like(deaths[..., :1]), deaths[..., :-1]], -1)
    counted = (level > 0) & (starts < np.inf)  # a component may live for ever
    spans = xp.where(counted, deaths, 0) - xp.where(counted, starts, 0)
    return as_result((level * spans).sum(-1))
