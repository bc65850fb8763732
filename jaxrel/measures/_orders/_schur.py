"""Is a system better off with unlike components, or with alike ones of the same mean?"""

import math
from fractions import Fraction

import numpy as np

from jaxrel._numerics.arrays import as_floats, check_known
from jaxrel._numerics.decimals import on_grid
from jaxrel.diagrams._graph import Graph
from jaxrel.measures._copulas._copula import Copula, check_copula
from jaxrel.measures._exact import (
    binomials,
    exact_levels,
    exact_value,
    homogeneous,
    integers,
    polynomial,
)
from jaxrel.measures._orders._polynomials import negative_point, product
from jaxrel.measures._orders._search import most_promising, trial_points
from jaxrel.measures._orders._verdict import Finding, Verdict, counterexample, decide
from jaxrel.measures._scenarios import value
from jaxrel.structures._structure import Structure

# The most components for which all of Hoeffding's cases are tried.
MAX_SYMMETRIC = 24
# Under a copula a difference is a counterexample only if it is well above the integral's error.
_MARGIN = 1e-8


def schur_order(structure: Structure, *, copula: Copula | None = None) -> Verdict:
    """R(p) against R(m, ..., m), where m is the mean of p, for every p: Proposition 4.6.

    "<=" says that R is weakly Schur-concave, so that alike components are the better, and ">="
    that it is weakly Schur-convex. Proofs are for symmetric structures, and under a copula only
    for additive ones.
    """
    check_copula(copula)
    check_known("the copula of an order", copula)
    graph = structure._graph()
    levels = _levels_by_count(graph)

    def is_below(sign: int, _: int) -> Finding:
        """With a sign of -1, the alike components are the first system."""
        if levels is not None:
            bends = sign * np.diff(levels, 2)
            if not bends.any() or (copula is None and (bends >= 0).all()):
                return True  # R is Schur-concave, as its mixed derivatives are not negative
            if copula is None and graph.size <= MAX_SYMMETRIC:
                p = _hoeffding(sign * levels)
                return p is None or _checked(structure, p, sign)
        return _searched(structure, copula, sign)

    return decide(is_below, 1, -1)


def _levels_by_count(graph: Graph) -> np.ndarray | None:
    """The level for each number of working components, as integers, if it depends on no more."""
    terminals, _ = on_grid(exact_levels(graph))
    sums, squares = (
        homogeneous(polynomial(graph, values, [0] * graph.size), [graph.size])
        for values in (terminals, [terminal**2 for terminal in terminals])
    )
    states = binomials(graph.size)
    return sums // states if np.array_equal(sums**2, squares * states) else None


def _hoeffding(levels: np.ndarray) -> list[Fraction] | None:
    """A p that does better than its mean, for a symmetric structure, if there is one.

    At a given mean, R is greatest at a p whose entries are 0, 1 or one value t (Hoeffding, "On the
    distribution of the number of successes in independent trials").
    """
    size = len(levels) - 1
    alike = _bernstein_in_powers(levels)
    for ones in range(size):
        for middling in range(1, size - ones + 1):
            gain = integers(
                [alike[-1]]
            )  # size^size R(m, ..., m), with m = (ones + middling t) / size
            for power in reversed(range(size)):
                gain = product(integers([ones, middling]), gain)
                gain[0] += alike[power] * size ** (size - power)
            gain[: middling + 1] -= size**size * _bernstein_in_powers(levels[ones:][: middling + 1])
            if (t := negative_point(gain)) is not None:
                return (
                    [Fraction(1)] * ones + [t] * middling + [Fraction()] * (size - ones - middling)
                )
    return None


def _bernstein_in_powers(levels: np.ndarray) -> np.ndarray:
    size = len(levels) - 1
    return integers([math.comb(size, k) * np.diff(levels, k)[0] for k in range(size + 1)])


def _checked(structure: Structure, p: list[Fraction], sign: int) -> Finding:
    mean = sum(p, Fraction()) / len(p)
    unlike, alike = (exact_value(structure._graph(), x) for x in (p, [mean] * len(p)))
    return _refuted(structure, p, unlike, alike, sign) if sign * (unlike - alike) > 0 else None


def _refuted(structure: Structure, p: list, unlike: object, alike: object, sign: int) -> Finding:
    at = dict(zip(structure.names, map(float, p), strict=True))
    return counterexample("reliability", [at], *([unlike], [alike])[::sign])


def _searched(structure: Structure, copula: Copula | None, sign: int) -> Finding:
    p = trial_points(structure.size)
    both = as_floats(np.stack([p, np.broadcast_to(p.mean(1, keepdims=True), p.shape)]))
    evaluate = value if copula is None else copula._value
    unlike, alike = np.asarray(evaluate(structure, both, 1 - both, False))
    for (trial,) in most_promising(sign * (unlike - alike)):
        if copula is None:
            if found := _checked(structure, [*map(Fraction, p[trial])], sign):
                return found
        elif abs(unlike[trial] - alike[trial]) > _MARGIN * abs(structure._graph().values).max():
            return _refuted(structure, p[trial], unlike[trial], alike[trial], sign)
    return None
