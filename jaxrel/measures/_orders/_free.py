"""Orders between lifetimes, for all laws of the components: Propositions 2.1 and 4.1.

The direction of the hazard rate order is that of 2.1(ii), which 4.1(ii) has swapped.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache, partial

import numpy as np

from jaxrel._numerics.arrays import as_floats
from jaxrel._numerics.decimals import on_grid
from jaxrel.diagrams._graph import Graph
from jaxrel.measures._exact import exact_levels, exact_value
from jaxrel.measures._orders._cube import Point, is_nonnegative
from jaxrel.measures._orders._dependent import Copulas, dependent_order, one_for_each
from jaxrel.measures._orders._pair import lifetime_pair
from jaxrel.measures._orders._search import most_promising, trial_points
from jaxrel.measures._orders._states import (
    relevant,
    state_above,
    terminal_table,
    without_common_factors,
)
from jaxrel.measures._orders._verdict import (
    Counterexample,
    Finding,
    Verdict,
    counterexample,
    decide,
)
from jaxrel.measures._scenarios import sweep
from jaxrel.structures._structure import Diagram, Structure, default_names

# The most components for which the 3^(n - 1) coefficients of a proof are written out.
MAX_EXPANDED = 12


def free_order(
    first: Structure, second: Structure, *, copula: Copulas = None
) -> dict[str, Verdict]:
    """The orders "st" and "hr" between the lifetimes, for all laws of the components.

    "st" is R1 <= R2, and "hr" is that R2 / R1 rises as any p_i falls. Components are independent,
    or have the `copula`, which may be a pair with one for each system. With one copula or none,
    "st" holds everywhere if it does in every state, and is never "unknown".
    """
    names, first_graph, second_graph = lifetime_pair(first, second)
    copulas = one_for_each(copula)
    if any(own is not None for own in copulas):
        return dependent_order(names, (first_graph, second_graph), copulas)
    above = cache(state_above)

    def st(f: Graph, g: Graph) -> Finding:
        state = above(f, g)
        return state is None or _evaluated(names, f, g, [state])

    def hr(f: Graph, g: Graph) -> Finding:
        if (state := above(f, g)) is not None:
            return _evaluated(names, f, g, [[1] * len(names), state])
        found = above(g, f) is None or _ratio_rises(*without_common_factors(f, g))
        return _evaluated(names, f, g, found) if isinstance(found, list) else found

    return {test.__name__: decide(test, first_graph, second_graph) for test in (st, hr)}


def _evaluated(names: Sequence[str], f: Graph, g: Graph, points: list) -> Counterexample:
    points = [[*map(Fraction, point)] for point in points]
    at = (dict(zip(names, map(float, point), strict=True)) for point in points)
    values = (map(partial(exact_value, graph), points) for graph in (f, g))
    return counterexample("reliability", at, *values)


def _ratio_rises(f: Graph, g: Graph) -> list[Point] | bool | None:
    """True, None, or two points between which g / f falls.

    Both are linear in p_i, so the ratio rises as p_i falls just where
    f(i works) g(i failed) - g(i works) f(i failed) >= 0, a polynomial in the other p.
    """
    # That is plain if g ignores i, or if f cannot do without it.
    doubtful = sorted(set(g.order) - _indispensable(f))
    components = relevant(f, g)
    if doubtful and len(components) <= MAX_EXPANDED:
        a, b = (_integer_table(graph, components) for graph in (f, g))
        for i in list(doubtful):
            found = is_nonnegative(_cross(a, b, components.index(i)))
            if found is True:
                doubtful.remove(i)
            elif isinstance(found, Sequence):
                others = dict(zip((var for var in components if var != i), found, strict=True))
                return _across(i, [others.get(var, Fraction(1)) for var in range(f.size)])
    return not doubtful or _searched(f, g)


def _indispensable(graph: Graph) -> set[int]:
    """The components whose failure alone takes a monotone graph to 0."""
    found, node = set(), graph.root
    while node >= len(graph.values):
        if graph.lo[node] == 0:
            found.add(int(graph.var[node]))
        node = graph.hi[node]
    return found


def _integer_table(graph: Graph, components: list[int]) -> np.ndarray:
    terminals, _ = on_grid(exact_levels(graph))
    small = terminals[-1] << len(components) + 1 < 2**31
    return np.array(terminals, np.int64 if small else object)[terminal_table(graph, components)]


def _cross(a: np.ndarray, b: np.ndarray, axis: int) -> np.ndarray:
    """The Bernstein coefficients of a(1) b(0) - b(1) a(0), where 1 and 0 are along this axis."""
    both = np.moveaxis(np.stack(np.broadcast_arrays(a, b)), axis + 1, 1)
    others = range(2, both.ndim)
    # A product of lines is known from its values at both ends and (doubled) in the middle.
    for other in others:
        both = np.insert(both, 1, both.sum(other), other)
    cross = np.asarray(both[0, 1] * both[1, 0] - both[1, 1] * both[0, 0], both.dtype)
    for other in range(cross.ndim):
        low, middle, high = (np.take(cross, [k], other) for k in range(3))
        cross = np.concatenate([2 * low, middle - low - high, 2 * high], other)
    return cross


def _across(i: int, p: Point) -> list[Point]:
    return [[*p[:i], Fraction(state), *p[i + 1 :]] for state in (1, 0)]


def _searched(f: Graph, g: Graph) -> list[Point] | None:
    components = relevant(f, g)
    p = np.ones((len(trials := trial_points(len(components))), f.size))
    p[:, components] = trials
    (a, _, a_slope), (b, _, b_slope) = (
        sweep(Diagram(default_names(f.size), graph), as_floats(p), as_floats(1 - p))
        for graph in (f, g)
    )
    for trial, i in most_promising(b_slope * a[:, None] - a_slope * b[:, None]):
        works, failed = points = _across(i, [*map(Fraction, p[trial])])
        if exact_value(f, works) * exact_value(g, failed) < exact_value(g, works) * exact_value(
            f, failed
        ):
            return points
    return None
