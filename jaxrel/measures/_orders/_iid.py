"""Orders between lifetimes, for every law of independent and identically distributed components."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from jaxrel.errors import LimitError
from jaxrel.measures._orders._pair import lifetime_pair
from jaxrel.measures._orders._polynomials import derivative, negative_point, product, value_at
from jaxrel.measures._orders._verdict import Finding, Verdict, counterexample, decide
from jaxrel.measures._signatures import diagonal
from jaxrel.structures._structure import Structure

MAX_SIZE = 600


@dataclass(frozen=True)
class _Curve:
    """A function of the components' common p: integer coefficients over one denominator."""

    coefficients: np.ndarray
    scale: int

    def __call__(self, p: Fraction) -> Fraction:
        return value_at(self.coefficients, p) / self.scale


def iid_order(first: Structure, second: Structure) -> dict[str, Verdict]:
    """The orders "st", "hr" and "lr" between the lifetimes, for every law of IID components.

    With R1(p) and R2(p) the two reliabilities, these are R1 <= R2, and that R2 / R1 and R2' / R1'
    rise as p falls (Example 5.3). Each is the sign of a polynomial, and always decided.
    """
    _, *graphs = lifetime_pair(first, second)
    if (size := max(len(graph.order) for graph in graphs)) > MAX_SIZE:
        raise LimitError(f"the limit for iid_order is {MAX_SIZE} components, not {size:,}")
    curves = [
        _Curve(np.append(coefficients, np.zeros(size + 1 - len(coefficients), object)), scale)
        for coefficients, scale in map(diagonal, graphs)
    ]
    slopes = [_Curve(derivative(curve.coefficients), curve.scale) for curve in curves]
    return {
        "st": decide(_is_lower, *curves),
        "hr": decide(lambda f, g: _ratio_rises(f, g, "reliability"), *curves),
        "lr": decide(lambda f, g: _ratio_rises(f, g, "dR/dp"), *slopes),
    }


def _is_lower(f: _Curve, g: _Curve) -> Finding:
    p = negative_point(g.coefficients * f.scale - f.coefficients * g.scale)
    return p is None or counterexample("reliability", [float(p)], [f(p)], [g(p)])


def _ratio_rises(f: _Curve, g: _Curve, quantity: str) -> Finding:
    """Whether g / f rises with time, that is, as p falls."""
    a, b = f.coefficients, g.coefficients
    p = negative_point(product(derivative(a), b) - product(a, derivative(b)))
    if p is None:
        return True
    step = p / 2
    while f(p - step) * g(p) <= f(p) * g(p - step):
        step /= 2
    points = p, p - step
    return counterexample(quantity, map(float, points), map(f, points), map(g, points))
