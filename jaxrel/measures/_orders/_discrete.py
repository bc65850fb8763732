"""Orders between laws on a few points: two signatures, or two levels at one time."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from jaxrel._numerics.arrays import check_known
from jaxrel._numerics.decimals import exact
from jaxrel.errors import ModelError
from jaxrel.measures._copulas._copula import Copula
from jaxrel.measures._exact import exact_distribution
from jaxrel.measures._levels import level_distribution
from jaxrel.measures._orders._dependent import Copulas, one_for_each
from jaxrel.measures._orders._pair import aligned, lifetime_pair
from jaxrel.measures._orders._verdict import Finding, Verdict, counterexample, decide
from jaxrel.measures._scenarios import probabilities
from jaxrel.measures._signatures import exact_signature
from jaxrel.structures._structure import Structure

Law = Sequence[Fraction]

# Where probabilities come from a lifetime or a copula, sums that agree so closely count as equal.
_ROUNDED = Fraction(1, 10**13)
_INTEGRATED = Fraction(1, 10**10)
_TYPED_DIGITS = 12


def signature_order(first: Structure, second: Structure) -> dict[str, Verdict]:
    """The orders "st", "hr" and "lr" between the signatures, as laws of a number K from 1 to n.

    Each carries over to the lifetimes if components are IID (Proposition 4.2), or exchangeable
    with order statistics that rise in that order (Proposition 4.3).
    """
    names, *graphs = lifetime_pair(first, second)
    f, g = map(exact_signature, graphs)
    return _orders(f, g, range(1, len(names) + 1), "K")


def state_order(
    first: Structure,
    second: Structure,
    p: Any = None,
    *,
    q: Any = None,
    copula: Copulas = None,
    second_p: Any = None,
    second_q: Any = None,
) -> dict[str, Verdict]:
    """The orders "st", "hr" and "lr" between the two levels, at one p or q: Proposition 4.4.

    An array has the first system's components, and then the second's others. The second system may
    have probabilities of its own for them, and `copula` may be a pair with one for each system.
    """
    check_known("the probabilities of an order", p, q, second_p, second_q)
    given = (p, q), (p, q) if second_p is None and second_q is None else (second_p, second_q)
    laws, slacks = zip(*map(_law, aligned(first, second), given, one_for_each(copula)), strict=True)
    levels = sorted(laws[0].keys() | laws[1].keys())
    f, g = ([law.get(level, Fraction()) for level in levels] for law in laws)
    return _orders(f, g, levels, "level", max(slacks))


def _law(
    system: Structure, given: tuple[Any, Any], copula: Copula | None
) -> tuple[dict[float, Fraction], Fraction]:
    """The probability of each level, and how closely two such must agree to count as equal."""
    p, q = probabilities(system, *given)
    if p.ndim != 1:
        raise ModelError("state_order takes one probability for each component, not a batch")
    if copula is not None:
        levels, law = map(np.asarray, level_distribution(system, p, q=q, copula=copula))
        return dict(
            zip(levels.tolist(), map(Fraction, law.clip(0).tolist()), strict=True)
        ), _INTEGRATED
    graph, (works, typed) = system._graph(), _exact_probabilities(p.tolist(), q.tolist())
    exactly = dict(zip(graph.values.tolist(), exact_distribution(graph, works), strict=True))
    return exactly, Fraction() if typed else _ROUNDED


def _exact_probabilities(p: list[float], q: list[float]) -> tuple[list[Fraction], bool]:
    """Each p as a fraction, and whether all were typed as decimals, be it as p or as q."""

    def is_short(x: float) -> bool:
        return float(f"{x:.{_TYPED_DIGITS}g}") == x

    works, typed = [], True
    for x, y in zip(p, q, strict=True):
        small, large = sorted((x, y))
        given = large if not is_short(small) and small == 1 - large else small
        works.append(exact(given) if given == x else 1 - exact(given))
        typed &= is_short(given)
    return works, typed


def _orders(
    f: Law, g: Law, points: Sequence, variable: str, slack: Fraction = Fraction()
) -> dict[str, Verdict]:
    """Each condition is a comparison of two products of sums, in which nothing cancels."""

    def exceeds(left: Fraction, right: Fraction) -> bool:
        return left > right * (1 + slack)

    def refuted(relation: str, places: Sequence[int], f: Law, g: Law) -> Finding:
        columns = ([column[k] for k in places] for column in (points, f, g))
        return counterexample(f"P({variable} {relation} at)", *columns)

    def st(f: Law, g: Law) -> Finding:
        f_tail, g_tail, f_head, g_head = _tails(f), _tails(g), [*accumulate(f)], [*accumulate(g)]
        for k in range(1, len(f)):
            if exceeds(f_tail[k] * g_head[k - 1], g_tail[k] * f_head[k - 1]):
                return refuted(">=", [k], f_tail, g_tail)
        return True

    def hr(f: Law, g: Law) -> Finding:
        f_tail, g_tail = _tails(f), _tails(g)
        for k in range(1, len(f)):
            if exceeds(g[k - 1] * f_tail[k], f[k - 1] * g_tail[k]):
                return refuted(">=", [k - 1, k], f_tail, g_tail)
        return True

    def lr(f: Law, g: Law) -> Finding:
        for j, k in pairwise(k for k in range(len(f)) if f[k] or g[k]):
            if exceeds(g[j] * f[k], f[j] * g[k]):
                return refuted("=", [j, k], f, g)
        return True

    return {test.__name__: decide(test, f, g) for test in (st, hr, lr)}


def _tails(law: Law) -> list[Fraction]:
    return [*accumulate(reversed(law))][::-1]


def exchangeable_order(first: Structure, second: Structure) -> dict[str, Verdict]:
    """The orders "st" and "hr" between the lifetimes, for every law of exchangeable components.

    Such a law is one of the number of components that work at each time (Proposition 3.7). A
    counterexample gives that law at one time or two, as a map from the number to its probability.
    """
    _, *graphs = lifetime_pair(first, second)
    f, g = ([Fraction(), *accumulate(reversed(exact_signature(graph)))] for graph in graphs)
    return {"st": decide(_always_lower, f, g), "hr": decide(_always_faster, f, g)}


def _always_lower(f: Law, g: Law) -> Finding:
    """Here and below, f[k] and g[k] are the reliabilities when just k components work."""
    for k in range(len(f)):
        if f[k] > g[k]:
            return counterexample("reliability", [{k: 1.0}], [f[k]], [g[k]])
    return True


def _always_faster(f: Law, g: Law) -> Finding:
    """As mass moves from k working components to k - 1, the hazards are in the ratio of the two
    drops over the ratio of the reliabilities; that is worst with all other mass at one number j.
    """
    j = min((j for j in range(len(f)) if f[j]), key=lambda j: g[j] / f[j])
    for k in range(1, len(f)):
        if (g[k] - g[k - 1]) * f[j] <= (f[k] - f[k - 1]) * g[j]:
            continue
        share = Fraction(1, 2)
        while True:
            a, b = ([(1 - share) * h[j] + share * h[i] for i in (k, k - 1)] for h in (f, g))
            if a[1] * b[0] > a[0] * b[1]:
                laws = (
                    {j: 1.0} if i == j else {j: float(1 - share), i: float(share)}
                    for i in (k, k - 1)
                )
                return counterexample("reliability", laws, a, b)
            share /= 2
    return True
