"""Columns of exact performance levels, and the operators between them."""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from jaxrel._numerics.decimals import exact
from jaxrel.errors import ModelError

Operator = Callable[[Any, Any], Any]

_INT64 = 2**62
_MAX_SCALE = 2**256  # past this, a common denominator is slower than fractions
_TOO_LARGE = "a level is past the range of float64"


def harmonic(x: Any, y: Any) -> Any:
    """1 / (1/x + 1/y), and 0 if either is 0: resistors in parallel, or capacitors in series."""
    if x < 0 or y < 0:
        raise ModelError(f"harmonic needs levels of at least 0, not {float(min(x, y)):g}")
    return x * y / (x + y) if x and y else 0


@dataclass(frozen=True, eq=False)
class Levels:
    """The numbers `values / scale`, or vectors of numbers as tuples.

    `values` is int64 where that is exact, and otherwise holds Python's integers or fractions.
    """

    values: np.ndarray
    scale: int = 1

    @classmethod
    def of(cls, levels: Iterable[Any]) -> "Levels":
        items = [_exact(level) for level in levels]
        if vectors := sum(isinstance(item, tuple) for item in items):
            if vectors < len(items):
                raise ModelError("levels should be all numbers or all vectors")
            return cls(np.fromiter(items, object))
        scale = 1
        for item in items:
            if (scale := math.lcm(scale, item.denominator)) > _MAX_SCALE:
                return cls(np.fromiter(items, object))
        values = [item.numerator * (scale // item.denominator) for item in items]
        return cls(np.array(values, integer_type(max(map(abs, values), default=0))), scale)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Any) -> "Levels":
        return Levels(self.values[index], self.scale)

    def __hash__(self) -> int:
        return len(self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Levels) and (self is other or self.exact() == other.exact())

    @property
    def are_vectors(self) -> bool:
        return isinstance(self.values[0], tuple)

    @cached_property
    def bound(self) -> float:
        """The largest magnitude among `values`; infinite if they are Python's objects."""
        return math.inf if self.values.dtype == object else int(np.abs(self.values).max())

    @cached_property
    def floats(self) -> np.ndarray:
        """Each level correctly rounded, so that floats are in the same order as levels."""
        if max(self.bound, self.scale) < 2**53:
            return self.values / self.scale
        try:
            return np.array([value / self.scale for value in self.values.tolist()], float)
        except OverflowError:
            raise ModelError(_TOO_LARGE) from None

    def exact(self) -> list[Any]:
        values = self.values.tolist()
        return values if self.are_vectors else [Fraction(value, self.scale) for value in values]

    def distinct(self) -> tuple["Levels", np.ndarray]:
        """The distinct levels in ascending order, and each level's place among them."""
        if self.values.dtype != object:
            values, places = np.unique(self.values, return_inverse=True)
            return Levels(values, self.scale), places
        # Fractions are slow to compare, and the exact sort of nearly sorted ones is linear.
        order = np.arange(len(self)) if self.are_vectors else np.argsort(self.floats)
        try:
            order = order[np.argsort(self.values[order], kind="stable")]
        except TypeError:
            raise ModelError("vector levels should all have the same form") from None
        values = self.values[order]
        first = np.append(True, values[1:] != values[:-1])
        places = np.empty(len(self), int)
        places[order] = np.cumsum(first) - 1
        return Levels(values[first], self.scale), places

    def rounded(self, step: Fraction) -> "Levels":
        """Down to multiples of a positive step, or up to multiples of a negative one."""
        values, divisor = self.values.astype(object), self.scale * step.numerator
        values = values * step.denominator // divisor * step.numerator
        return Levels(values.astype(integer_type(np.abs(values).max())), step.denominator)


def aligned(columns: Sequence[Levels], copies: int = 1) -> tuple[list[np.ndarray], int]:
    """The values over a common denominator, with room to add up so many copies of them all."""
    scale = math.lcm(*(column.scale for column in columns))
    bounds = [(column.bound + 1, scale // column.scale) for column in columns]
    small = all(bound < _INT64 and factor < _INT64 for bound, factor in bounds)
    dtype = (
        integer_type(copies * sum(bound * factor for bound, factor in bounds)) if small else object
    )
    return [c.values.astype(dtype, copy=False) * (scale // c.scale) for c in columns], scale


def is_vectorized(function: Operator, x: Levels, y: Levels) -> bool:
    return function in (operator.add, operator.mul, min, max) and not (
        x.are_vectors or y.are_vectors
    )


def apply(function: Operator, x: Levels, y: Levels) -> Levels:
    """The function of each pair of levels in two columns of one length."""
    if not is_vectorized(function, x, y):
        return Levels.of(map(function, x.exact(), y.exact()))
    if function is operator.mul:
        dtype = integer_type((x.bound + 1) * (y.bound + 1))
        return Levels(x.values.astype(dtype) * y.values.astype(dtype), x.scale * y.scale)
    (left, right), scale = aligned([x, y])
    ufuncs: dict[Operator, np.ufunc] = {operator.add: np.add, min: np.minimum, max: np.maximum}
    return Levels(ufuncs[function](left, right), scale)


def row_numbers(columns: Iterable[np.ndarray], rows: int) -> tuple[np.ndarray, np.ndarray]:
    """One row of each kind, in ascending order, and the kind of each row. Entries are >= 0."""
    key, size = np.zeros(rows, np.int64), 1
    for column in columns:
        if column.dtype == object or column.max() >= 2**31:
            column = np.unique(column, return_inverse=True)[1]
        base = int(column.max()) + 1
        if size * base > _INT64:
            key, size = np.unique(key, return_inverse=True)[1], rows
        key, size = key * base + column, size * base
    distinct, kinds = np.unique(key, return_inverse=True)
    examples = np.empty(len(distinct), int)
    examples[kinds] = np.arange(rows)
    return examples, kinds


def integer_type(bound: float) -> type:
    """int64 if it holds this magnitude twice over, and otherwise Python's integers."""
    return np.int64 if bound < _INT64 else object


def positive_step(grid: Any) -> Fraction:
    if (step := exact(grid)) <= 0:
        raise ModelError(f"a grid's step should be greater than 0, not {grid}")
    return step


def _exact(level: Any) -> Any:
    if type(level) in (int, Fraction):
        return level
    if isinstance(level, tuple | list) or np.ndim(level):
        return tuple(map(_exact, level))
    return exact(level)
