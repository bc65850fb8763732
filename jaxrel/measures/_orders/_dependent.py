"""Orders between lifetimes under a copula for each system, for all marginals: Proposition 4.1."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import jax
import numpy as np

from jaxrel._numerics.arrays import Numbers, as_floats, check_known
from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._inequalities import exceeds
from jaxrel.errors import ModelError
from jaxrel.measures._copulas._copula import Copula, check_copula
from jaxrel.measures._copulas._factor import OneFactor
from jaxrel.measures._copulas._mixture import Comonotone, Mixture
from jaxrel.measures._orders._search import most_promising, trial_points
from jaxrel.measures._orders._states import state_above
from jaxrel.measures._orders._verdict import Finding, Verdict, counterexample, decide
from jaxrel.measures._scenarios import value
from jaxrel.structures._structure import Diagram

Copulas = Copula | tuple[Copula | None, Copula | None] | None

# A difference is a counterexample only if it is well above the error of a copula's integral.
_MARGIN = 1e-8
# The state of a component in two sets, in their union and in their intersection.
_LATTICE = [[0, 0, 0, 0], [1, 0, 1, 0], [0, 1, 1, 0], [1, 1, 1, 1]]


class _System(NamedTuple):
    """`levels` are the expected ones at the trial points, and at those with some p lowered."""

    graph: Graph
    copula: Copula | None
    levels: Callable[[], np.ndarray]


def one_for_each(copula: Copulas) -> tuple[Copula | None, Copula | None]:
    """The first system's copula and the second's. None stands for independent components."""
    pair = tuple(copula) if isinstance(copula, tuple | list) else (copula, copula)
    if len(pair) != 2:
        raise ModelError(f"give one copula, or one for each of the two systems, not {len(pair)}")
    for own in pair:
        check_copula(own)
    check_known("the copula of an order", pair)
    first, second = (None if _is_independence(own) else own for own in pair)
    return first, second


def dependent_order(
    names: Sequence[str], graphs: Sequence[Graph], copulas: Sequence[Copula | None]
) -> dict[str, Verdict]:
    """In a sure state no copula matters, so a state refutes under any. Else proofs are few."""
    points = _pairs_of_points(len(names))

    def system(graph: Graph, copula: Copula | None) -> _System:
        evaluate = value if copula is None else copula._value
        structure = Diagram(names, graph)
        levels = cache(lambda: np.asarray(evaluate(structure, points, 1 - points, False)))
        return _System(graph, copula, levels)

    def refuted(points: Numbers, first: Numbers, second: Numbers) -> Finding:
        at = (dict(zip(names, map(float, point), strict=True)) for point in points)
        return counterexample("reliability", at, first, second)

    def in_states(f: _System, g: _System, states: list[list[int]]) -> Finding:
        sure = as_floats(states)
        return refuted(states, *(value(Diagram(names, s.graph), sure, 1 - sure) for s in (f, g)))

    def st(f: _System, g: _System) -> Finding:
        if (state := state_above(f.graph, g.graph)) is not None:
            return in_states(f, g, [state])
        if _gains(f.graph, f.copula, g.copula) or _gains(g.graph, f.copula, g.copula):
            return True
        a, b = f.levels(), g.levels()
        for place in most_promising(a - b - _MARGIN * f.graph.values[-1]):
            return refuted([points[place]], [a[place]], [b[place]])
        return None

    def hr(f: _System, g: _System) -> Finding:
        if (state := state_above(f.graph, g.graph)) is not None:
            return in_states(f, g, [[1] * len(names), state])
        if st(f, g) is True and st(g, f) is True:
            return True
        a, b = f.levels(), g.levels()
        for (k,) in most_promising(b[0] * a[1] - a[0] * b[1] - _MARGIN * f.graph.values[-1] ** 2):
            return refuted(points[:, k], a[:, k], b[:, k])
        return None

    return {test.__name__: decide(test, *map(system, graphs, copulas)) for test in (st, hr)}


def _pairs_of_points(size: int) -> np.ndarray:
    """Earlier and later vectors p (2, trials, n). Some of the earlier ones are the start."""
    rng, later = np.random.default_rng(0), trial_points(size)
    raised = np.arange(size) == rng.integers(size, size=(len(later), 1))
    raised |= rng.random((len(later), 1)) < 0.25
    step = rng.choice([1, 1 / 2, 1 / 16], (len(later), 1))
    return as_floats([later + raised * step * (1 - later), later])


def _gains(graph: Graph, one: Copula | None, other: Copula | None) -> bool:
    """Whether the expected level is sure to be no lower under the other copula than under the one.

    More dependence, in the supermodular order, raises a supermodular level, such as that of a
    series system, and lowers a submodular one, such as that of a parallel system.
    """
    more, less = _is_more_dependent(other, one), _is_more_dependent(one, other)
    if one is other or (more and less):
        return True
    supermodular, submodular = (_is_supermodular(graph, sign) for sign in (1, -1))
    return (supermodular and (more or submodular)) or (submodular and less)


def _is_supermodular(graph: Graph, sign: int) -> bool:
    """With a sign of -1, submodular. A binary system must be in series, or else in parallel."""
    if len(graph.values) == 2:
        return bool(((graph.lo if sign > 0 else graph.hi)[2:] == int(sign < 0)).all())
    return not exceeds(graph, np.full((4, 1), graph.root), _LATTICE, [sign, sign, -sign, -sign])


def _is_more_dependent(one: Copula | None, other: Copula | None) -> bool:
    """The named copulas lie between independence and the comonotone one, each family in order."""
    if isinstance(one, Comonotone):
        return True
    if other is None:
        return one is None or isinstance(one, Mixture)
    if isinstance(one, OneFactor) and type(one) is type(other):
        return jax.tree.leaves(one) >= jax.tree.leaves(other)
    return False


def _is_independence(copula: Copula | None) -> bool:
    return isinstance(copula, OneFactor) and not copula._is_dependent
