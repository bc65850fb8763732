"""The universal generating function of Ushakov, "U-function in applications"."""

import numbers
import operator
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import partial, reduce
from typing import Any

import jax
import numpy as np
from jax.typing import ArrayLike

from jaxrel._numerics.arrays import add_at, is_traced, xp
from jaxrel.errors import ModelError
from jaxrel.multistate._demand import Balance
from jaxrel.multistate._levels import Levels, Operator
from jaxrel.multistate._plan import Plan, Terms
from jaxrel.multistate._sifting import ranks, undominated
from jaxrel.multistate._sums import Addend, add_up

SUM_TOLERANCE = 1e-9


@jax.tree_util.register_pytree_node_class
class UFunction:
    """The polynomial with the terms probability * z^level (Ushakov's eq. 2).

    Levels are exact: a float stands for the decimal that prints it. They are numbers, or tuples
    for vector-valued terms, whose probabilities need not sum to 1. `probabilities` has the shape
    (..., levels), where the leading axes are scenarios, and JAX may trace it.
    """

    _levels: Levels
    _probabilities: Any

    def __init__(self, levels: Iterable[Any], probabilities: ArrayLike | Sequence[Any]) -> None:
        given = Levels.of(levels)
        if not len(given):
            raise ModelError("there should be at least one level")
        p = _checked(probabilities, given)
        self._levels, places = given.distinct()
        self._probabilities = add_at(len(self._levels), places, p)

    @property
    def levels(self) -> Any:
        """The distinct levels in ascending order: an array of floats, or a list of tuples."""
        if self._levels.are_vectors:
            return [_shown(level) for level in self._levels.exact()]
        return self._levels.floats.copy()

    @property
    def probabilities(self) -> Any:
        """(..., levels), in the order of `levels`."""
        return self._probabilities

    def mean(self) -> Any:
        return self._expectation(self._numbers().floats)

    def availability(self, demand: Any, durations: Any = 1) -> Any:
        """The share of time in which the level is at least the demand."""
        return self._expectation(Balance(self._numbers(), demand, durations).availability())

    def lole(self, demand: Any, durations: Any = 1) -> Any:
        """The loss-of-load expectation: the expected time for which the level falls short."""
        return self._expectation(Balance(self._numbers(), demand, durations).lole())

    def eens(self, demand: Any, durations: Any = 1) -> Any:
        """The expected energy not served: the expected shortfall times time."""
        return self._expectation(Balance(self._numbers(), demand, durations).eens())

    def sift(self) -> "UFunction":
        """Kettelle's sifting: drop each term for which another is as probable and costs no more.

        The costs are the numbers in a vector level. A tuple within it is a label that is carried
        along, such as the numbers of units. Of equal terms, the one with the lowest label stays.
        """
        p = self._probabilities
        if is_traced(p) or p.ndim > 1:
            raise ModelError("sifting needs the probabilities of one scenario, outside jit or grad")
        vectors = (v if isinstance(v, tuple) else (v,) for v in self._levels.values)
        costs = [[x for x in vector if not isinstance(x, tuple)] for vector in vectors]
        if len(set(map(len, costs))) > 1:
            raise ModelError("vector levels should all have the same form")
        p = np.asarray(p)
        kept = undominated(np.array(costs, object), ranks(-p))
        return self.tree_unflatten(self._levels[kept], [p[kept]])

    def __add__(self, other: Any) -> "UFunction":
        return compose(operator.add, self, other) if _is_operand(other) else NotImplemented

    def __mul__(self, other: Any) -> "UFunction":
        return compose(operator.mul, self, other) if _is_operand(other) else NotImplemented

    __radd__ = __add__
    __rmul__ = __mul__
    __array_ufunc__ = None  # so that NumPy's numbers defer to the two above

    def __repr__(self) -> str:
        return f"UFunction(levels={self.levels}, probabilities={self.probabilities})"

    def tree_flatten(self) -> tuple[list[Any], Levels]:
        return [self._probabilities], self._levels

    @classmethod
    def tree_unflatten(cls, levels: Levels, leaves: Sequence[Any]) -> "UFunction":
        function = object.__new__(cls)
        function._levels, (function._probabilities,) = levels, leaves
        return function

    def _numbers(self) -> Levels:
        if self._levels.are_vectors:
            raise ModelError("this needs levels that are numbers, not vectors")
        return self._levels

    def _expectation(self, values: Any) -> Any:
        return xp.matmul(self._probabilities, values)


def compose(function: Operator | Sequence[Operator], *operands: Any) -> UFunction:
    """The generating function of `function` of independent operands, from left to right (eq. 4).

    `function` takes two levels, as exact fractions. A sequence of functions has one for each
    place of vector levels, and so has `operator.add` on its own. A plain number is a sure level.
    """
    if not operands:
        raise ModelError("there should be at least one operand")
    plan = Plan()
    functions = [u if isinstance(u, UFunction) else UFunction([u], [1]) for u in operands]
    parts = [plan.input(u._levels, u._probabilities) for u in functions]
    if function is operator.add and not any(part.levels.are_vectors for part in parts):
        return evaluate(plan, add_up(plan, [Addend(part) for part in parts]))
    if function is operator.add:
        vector = next(part.levels.values[0] for part in parts if part.levels.are_vectors)
        function = [operator.add] * len(vector)
    if not callable(function):
        function = partial(_by_place, function)
    return evaluate(plan, reduce(partial(plan.compose, function), parts))


def evaluate(plan: Plan, terms: Terms) -> UFunction:
    probabilities = plan.program(terms).probabilities(plan.table())
    return UFunction.tree_unflatten(terms.levels, [probabilities])


def _by_place(functions: Sequence[Operator], x: Any, y: Any) -> tuple:
    """The interaction of Ushakov's multiplets: each parameter has its own operator."""
    if not all(isinstance(level, tuple) and len(level) == len(functions) for level in (x, y)):
        raise ModelError(f"every level should be a vector of length {len(functions)}")
    return tuple(function(a, b) for function, a, b in zip(functions, x, y, strict=True))


def _checked(probabilities: Any, levels: Levels) -> Any:
    try:
        p = xp.asarray(probabilities, float)
    except (TypeError, ValueError):
        raise ModelError("probabilities should be an array of numbers") from None
    if p.shape[-1:] != (len(levels),):
        count = p.shape[-1] if p.ndim else "no list of"
        raise ModelError(f"there are {len(levels)} levels but {count} probabilities")
    if is_traced(p):
        return p
    if (outside := ~((p >= 0) & (p <= 1))).any():
        raise ModelError(f"a probability should be between 0 and 1, not {p[outside][0]}")
    if levels.are_vectors:
        return p
    total = p.sum(axis=-1, keepdims=True)
    error = np.abs(total - 1)
    if (worst := error.max(initial=0)) > (1e-6 if _is_single(probabilities) else SUM_TOLERANCE):
        raise ModelError(f"the probabilities sum to {total.flat[error.argmax()]:.12g}, not to 1")
    # What little is missing would otherwise compound over many units.
    return p / total if worst > 1e-15 else p


def _is_single(probabilities: Any) -> bool:
    return any(getattr(p, "dtype", None) == np.float32 for p in jax.tree.leaves(probabilities))


def _is_operand(other: Any) -> bool:
    return isinstance(other, UFunction | numbers.Real | Decimal)


def _shown(level: Any) -> Any:
    if isinstance(level, tuple):
        return tuple(map(_shown, level))
    return int(level) if level.denominator == 1 else float(level)
