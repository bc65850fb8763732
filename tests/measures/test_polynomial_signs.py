"""The signs on which the orders' proofs rest, for polynomials that only just keep or lose them."""

from fractions import Fraction
from functools import reduce
from itertools import pairwise

import numpy as np
import pytest

from jaxrel.measures._exact import integers
from jaxrel.measures._orders._cube import is_nonnegative
from jaxrel.measures._orders._polynomials import between_roots, negative_point, product, value_at


@pytest.mark.parametrize("seed", range(20))
def test_each_gap_between_roots_gets_a_point(seed):
    rng = np.random.default_rng(seed)
    roots = [Fraction(int(k), 12) for k in rng.integers(-2, 15, 7)]
    roots += [roots[0], roots[1] + Fraction(1, 10**12)]
    a = reduce(product, (integers([-root.numerator, root.denominator]) for root in roots))
    points = list(between_roots(a))
    for low, high in pairwise(sorted({0, 1, *(root for root in roots if 0 < root < 1)})):
        assert any(low < x < high for x in points)


def test_an_irrational_double_root():
    square = product(integers([-1, 0, 2]), integers([-1, 0, 2]))
    assert negative_point(square) is None
    dipped = square * 10**30 - integers([1, 0, 0, 0, 0])
    assert value_at(dipped, negative_point(dipped)) < 0


def squared(corners):
    """The Bernstein coefficients of a multilinear function's square, times 2 for each variable."""
    b = product(corners, corners)
    for axis in range(b.ndim):
        np.moveaxis(b, axis, 0)[::2] *= 2
    return b


def evaluated(b, point):
    for x in point:
        b = (1 - x) ** 2 * b[0] + 2 * x * (1 - x) * b[1] + x**2 * b[2]
    return b


@pytest.mark.parametrize("size", [1, 2, 3])
@pytest.mark.parametrize("terms", [1, 2, 3])
@pytest.mark.parametrize("seed", [1])
def test_sums_of_squares_that_touch_zero_inside(size, terms, seed):
    rng = np.random.default_rng(seed)
    zero = [Fraction(k, 7) for k in (2, 3, 5)][:size]
    weights = reduce(np.multiply.outer, [integers([1 - x, x]) for x in zero])
    total = 0
    for _ in range(terms):
        corners = rng.integers(-9, 10, (2,) * size).astype(object)
        total = total + squared(corners * 7**size - int((corners * weights).sum() * 7**size))
    assert is_nonnegative(total) is True
    dipped = total * 10**6 - 1
    assert evaluated(dipped, is_nonnegative(dipped)) < 0


def test_with_more_variables_bisection_decides_all_but_a_touch():
    square = squared(np.random.default_rng(0).integers(-9, 10, (2,) * 4).astype(object))
    assert is_nonnegative(square + 16) is True
    assert evaluated(square - 1, is_nonnegative(square - 1)) < 0
    assert is_nonnegative(square) is None
