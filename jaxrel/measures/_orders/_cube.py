"""Is a polynomial of degree two in each variable ever negative on the unit cube?

The polynomial comes as its Bernstein coefficients, an array of integers in the shape (3, ..., 3).
"""

from collections import deque
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from jaxrel.measures._exact import digit_width, integers, packed, unpacked
from jaxrel.measures._orders._polynomials import (
    between_roots,
    derivative,
    halves,
    negative_point,
    product,
    substituted,
)

Point = Sequence[Fraction]

# Bisection gives up after so many boxes, or so many coefficients in all.
_MAX_BOXES = 2000
_MAX_WORK = 2 * 10**6
_TO_POWERS = integers([[1, 0, 0], [-2, 2, 0], [1, -2, 1]])


def is_nonnegative(bernstein: np.ndarray) -> Point | bool | None:
    """True, or a point at which it is negative; or None, but never with up to three variables."""
    if (bernstein >= 0).all():
        return True
    varies = [np.diff(bernstein, axis=axis).any() for axis in range(bernstein.ndim)]
    rest = np.asarray(bernstein[tuple(slice(None) if v else 0 for v in varies)]).astype(object)
    found = _by_bisection(rest) if rest.ndim > 3 else _by_cells(_in_powers(rest))
    if not isinstance(found, Sequence):
        return found
    coordinates = iter(found)
    return [next(coordinates) if v else Fraction(1) for v in varies]


def _by_bisection(bernstein: np.ndarray) -> Point | bool | None:
    """On a box, the polynomial is at least its least coefficient, and equals those at corners."""
    size = bernstein.ndim
    waiting = deque([([(Fraction(0), Fraction(1))] * size, bernstein)])
    for _ in range(min(_MAX_BOXES, _MAX_WORK // bernstein.size)):
        box, b = waiting.popleft()
        corners = b[(slice(None, None, 2),) * size]
        if corners.min() < 0:
            corner = np.unravel_index(corners.argmin(), corners.shape)
            return [ends[end] for ends, end in zip(box, corner, strict=True)]
        if b.min() < 0:
            # Split where the least coefficient lies furthest below the two beside it.
            least: tuple = np.unravel_index(b.argmin(), b.shape)
            lines = [b[(*least[:axis], slice(None), *least[axis + 1 :])] for axis in range(size)]
            axis = max(range(size), key=lambda k: (least[k] == 1, np.diff(lines[k], 2)[0]))
            low, high = box[axis]
            sides = (low, (low + high) / 2), ((low + high) / 2, high)
            for side, half in zip(sides, halves(np.moveaxis(b, axis, 0)), strict=True):
                waiting.append(([*box[:axis], side, *box[axis + 1 :]], np.moveaxis(half, 0, axis)))
        if not waiting:
            return True
    return None


def _in_powers(bernstein: np.ndarray) -> np.ndarray:
    for _ in range(bernstein.ndim):
        bernstein = np.tensordot(bernstein, _TO_POWERS, (0, 1))
    return bernstein


def _by_cells(a: np.ndarray) -> Point | bool:
    """A complete test, by cylindrical decomposition.

    If c + b z + a z^2 is not negative at z = 0 or 1, whether it is in between can change only where
    its discriminant does. So one point of each cell that the discriminant cuts out decides.
    """
    if a.ndim == 0:
        return True if a >= 0 else []
    for end in (Fraction(0), Fraction(1)):
        if isinstance(found := _by_cells(substituted(np.moveaxis(a, -1, 0), end)), Sequence):
            return [*found, end]
    constant, linear, square = (a[..., power] for power in range(3))
    for point in _cells(
        np.asarray(product(linear, linear) - 4 * product(constant, square), object)
    ):
        line = a
        for x in point:
            line = substituted(line, x)
        if (z := negative_point(line)) is not None:
            return [*point, z]
    return True


def _cells(a: np.ndarray) -> Iterator[Point]:
    """A point of each connected part of the open square, or interval, on which a is not 0."""
    if a.ndim == 0:
        yield []
    elif a.ndim == 1:
        yield from ([x] for x in between_roots(a))
    elif a.any():
        bounded = product(a, integers([[0, 1, -1]]))  # 0 at y = 0 and 1 too
        for x in between_roots(_critical(bounded)):
            yield from ([x, y] for y in between_roots(substituted(a, x)))


def _critical(a: np.ndarray) -> np.ndarray:
    """A polynomial in x between whose roots a(x, y) keeps its number of distinct roots in y.

    It is the first principal subresultant of a and da/dy that is not 0. Collins' remainder
    sequence finds it, with the polynomials in x packed into integers.
    """
    degree = a.shape[1] - 1
    width = digit_width((degree * abs(a).sum()) ** (2 * degree))
    f = np.trim_zeros(integers([packed(column, width) for column in a.T]), "b")
    g, lead, subresultant = derivative(f)[:-1], 1, 1
    while len(g):
        drop = len(f) - len(g)
        f, g = g, _pseudo_remainder(f, g) // (lead * subresultant**drop)
        lead = f[-1]
        subresultant = lead**drop // subresultant ** (drop - 1)
    return unpacked(subresultant, width, 2 * degree * len(a))


def _pseudo_remainder(f: np.ndarray, g: np.ndarray) -> np.ndarray:
    while len(f) >= len(g):
        lead, f = f[-1], f[:-1] * g[-1]
        f[len(f) - len(g) + 1 :] -= lead * g[:-1]
    return f[: max(np.flatnonzero(f), default=-1) + 1]
