"""Polynomials with integer coefficients, and their exact signs on the unit interval.

A polynomial is an array of Python integers, with the power of one variable along each axis.
"""

import math
from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

import numpy as np

from jaxrel.measures._exact import binomials, digit_width, homogeneous, integers, packed, unpacked

# Roots that bisection has not parted by this width are probably one multiple root.
_NARROW = Fraction(1, 2**16)


def product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    result = np.zeros([m + n - 1 for m, n in zip(a.shape, b.shape, strict=True)], object)
    for powers, coefficient in np.ndenumerate(a):
        if coefficient:
            window = tuple(slice(k, k + n) for k, n in zip(powers, b.shape, strict=True))
            result[window] += coefficient * b
    return result


def derivative(a: np.ndarray) -> np.ndarray:
    """Of a polynomial in one variable. It keeps its length, so that sums of products line up."""
    return np.append(a[1:] * np.arange(1, len(a)).astype(object), integers([0]))


def substituted(a: np.ndarray, x: Fraction) -> np.ndarray:
    """With x for the first variable, times x's denominator to the degree, which keeps integers."""
    result, scale = a[-1], 1
    for coefficient in a[-2::-1]:
        scale *= x.denominator
        result = result * x.numerator + coefficient * scale
    return np.asarray(result, object)


def value_at(a: np.ndarray, x: Fraction) -> Fraction:
    return Fraction(substituted(a, x).item(), x.denominator ** (len(a) - 1))


def negative_point(a: np.ndarray) -> Fraction | None:
    """A point of (0, 1) at which a polynomial in one variable is negative, if there is one."""
    return next((x for x in between_roots(a) if substituted(a, x) < 0), None)


def between_roots(a: np.ndarray, square_free: bool = False) -> Iterator[Fraction]:
    """Points of (0, 1), at least one in each interval between roots; the simplest come first.

    An interval has at most as many roots as its Bernstein coefficients have changes of sign
    (Descartes' rule), so bisection parts all roots that are simple.
    """
    a = _trimmed(a)
    counts = binomials(len(a) - 1)
    bernstein = homogeneous(a, [len(a) - 1]) * (math.lcm(*counts) // counts)
    waiting = deque([(Fraction(0), Fraction(1), bernstein)])
    while waiting:
        low, high, b = waiting.popleft()
        yield (middle := (low + high) / 2)
        changes = sum(x != y for x, y in pairwise(x > 0 for x in b if x))
        # Both ends have been given, and lie on either side of the one root.
        if not changes or (changes == 1 and b[0] and b[-1] and low > 0 and high < 1):
            continue
        if changes > 1 and high - low < _NARROW and not square_free:
            yield from between_roots(_square_free(a), square_free=True)
            return
        left, right = halves(b)
        waiting += (low, middle, left), (middle, high, right)


def halves(bernstein: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """De Casteljau's bisection along the first axis, times 2 to the degree."""
    left, right, row = np.empty_like(bernstein), np.empty_like(bernstein), bernstein
    for k in range(len(bernstein)):
        left[k], right[-1 - k] = row[0] << len(row) - 1, row[-1] << len(row) - 1
        row = row[:-1] + row[1:]
    return left, right


def _trimmed(a: np.ndarray) -> np.ndarray:
    return a[: max(np.flatnonzero(a), default=0) + 1]


def _square_free(a: np.ndarray) -> np.ndarray:
    """a over its greatest common divisor with a', so with each of its roots once.

    The divisor is read off that of two large values, and confirmed by multiplying back (Char,
    Geddes and Gonnet, "GCDHEU").
    """
    slope = _trimmed(derivative(a))
    width = digit_width(max(abs(a).max(), abs(slope).max())) + 4
    while True:
        divisor = _trimmed(
            unpacked(math.gcd(packed(a, width), packed(slope, width)), width, len(a) + 1)
        )
        divisor //= math.gcd(*divisor)
        rests = [
            _trimmed(unpacked(packed(b, width) // packed(divisor, width), width, len(a) + 1))
            for b in (a, slope)
        ]
        if all(
            np.array_equal(product(divisor, rest), b)
            for rest, b in zip(rests, (a, slope), strict=True)
        ):
            return rests[0]
        width *= 2
