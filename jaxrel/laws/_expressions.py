"""Probabilities as expressions in the mission time and in random deviates, and their point values.

Expressions form a graph: a parameter that many events share is one object. Nothing here recurses,
compiles or imports JAX.
"""

import math
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxrel._numerics.decimals import exact
from jaxrel.errors import ModelError
from jaxrel.laws._operations import OPERATIONS, Operation

Origin = tuple[str | None, int | None]  # a file and a line
Number = float | Decimal | Fraction | str

_NOWHERE: Origin = (None, None)
_ROUNDING = 1e-15


class Expression:
    """An operation of `OPERATIONS` on other expressions, or a "constant", or the "time".

    Two expressions are equal only if they are one object, as two deviates that look the same are
    drawn independently. `random` and `timed` say whether a deviate or the time lies below.
    An `operation` that is not in the table, such as a Markov chain, comes with its expression.
    """

    __slots__ = ("args", "height", "name", "op", "operation", "origin", "pair", "random", "timed")

    def __init__(
        self,
        op: str,
        *args: "Expression",
        origin: Origin = _NOWHERE,
        operation: Operation | None = None,
    ) -> None:
        self.op = op
        self.operation = operation
        self.name = ""  # of a parameter
        self.args = args
        self.origin = origin
        self.pair = (math.nan, math.nan)  # a constant's x and 1 - x
        self.height: int = 0
        self.random: bool = "-deviate" in op
        self.timed: bool = op == "time"
        for arg in args:
            self.height = max(self.height, arg.height + 1)
            self.random |= arg.random
            self.timed |= arg.timed

    def __repr__(self) -> str:
        return f"<Expression {self.pair[0] if self.op == 'constant' else self.op}>"

    def error(self, cause: str) -> ModelError:
        file, line = self.origin
        return ModelError(cause, file, f"line {line}" if line else None)


TIME = Expression("time")


def constant(number: Number, origin: Origin = _NOWHERE) -> Expression:
    """A number, such as a component's `q`. Its complement is that of the decimal as typed."""
    expression = Expression("constant", origin=origin)
    x = float(number)
    expression.pair = x, 1 - x
    if 0.5 < x < 2:
        numerator, denominator = exact(number).as_integer_ratio()
        expression.pair = x, (denominator - numerator) / denominator
    return expression


def parameter(name: str, value: Expression, origin: Origin = _NOWHERE) -> Expression:
    """A value with a name, by which it can be replaced, varied and differentiated."""
    expression = Expression("parameter", value, origin=origin)
    expression.name = name
    return expression


def complement(expression: Expression, origin: Origin | None = None) -> Expression:
    """One minus the expression; `complement(constant(p))` is a component that works with `p`."""
    return Expression("complement", expression, origin=origin or expression.origin)


def exponential(rate: Number, origin: Origin = _NOWHERE) -> Expression:
    """The probability of having failed by the mission time, at a constant rate."""
    return Expression("exponential", constant(rate), TIME, origin=origin)


def weibull(shape: Number, scale: Number, origin: Origin = _NOWHERE) -> Expression:
    """The probability that a Weibull lifetime has ended by the mission time."""
    return Expression("Weibull", constant(scale), constant(shape), constant(0), TIME, origin=origin)


def folded(op: str, args: list[Expression], origin: Origin = _NOWHERE) -> Expression:
    """An associative operation on any number of arguments, as a tree of the least height."""
    while len(args) > 1:
        pairs = zip(args[::2], args[1::2], strict=False)
        args = [Expression(op, a, b, origin=origin) for a, b in pairs] + args[len(args) & ~1 :]
    return args[0]


def layers(roots: Iterable[Expression]) -> list[list[Expression]]:
    """All expressions under the roots, in lists of one operation, each after its arguments'."""
    found = list(dict.fromkeys(roots))
    seen = set(found)
    groups: dict[tuple[int, str, int], list[Expression]] = {}
    own: dict[Operation | None, int] = {None: 0}
    for expression in found:  # grows as it is read
        key = expression.height, expression.op, own.setdefault(expression.operation, len(own))
        groups.setdefault(key, []).append(expression)
        for arg in expression.args:
            if arg not in seen:
                seen.add(arg)
                found.append(arg)
    return [groups[key] for key in sorted(groups)]


class PointValues:
    """The values of all expressions under some roots at some times, with deviates at their means.

    An operation outside its domain gives NaN, which is an error only if it reaches an event.
    """

    def __init__(self, roots: Iterable[Expression], times: np.ndarray) -> None:
        groups = layers(roots)
        self._times = times
        self._rows = {e: row for row, e in enumerate(e for group in groups for e in group)}
        self._table = np.empty((2, len(self._rows), len(times)))
        with np.errstate(all="ignore"):
            for group in groups:
                start = self._rows[group[0]]
                rows = slice(start, start + len(group))
                self._table[0, rows], self._table[1, rows] = self._evaluate(group)

    def of(self, expressions: Iterable[Expression]) -> np.ndarray:
        """x and 1 - x, in the shape (2, expressions, times)."""
        return self._table.take([self._rows[e] for e in expressions], axis=1)

    def probabilities(self, events: Mapping[str, Expression]) -> np.ndarray:
        """As `of`, for expressions that must lie between 0 and 1."""
        pairs = self.of(events.values())
        wrong = ~(pairs >= -_ROUNDING).all(axis=0) | (pairs[0] < 0)
        if wrong.any():
            event, time = np.argwhere(wrong)[0]
            name = list(events)[event]
            raise self._error(name, events[name], time)
        return pairs.clip(0, 1) + 0.0  # and no negative zero

    def _evaluate(self, group: list[Expression]) -> Any:
        if group[0].op == "constant":
            return np.array([e.pair for e in group]).T[..., None]
        if group[0].op == "time":
            return self._times, 1 - self._times
        operation = group[0].operation or OPERATIONS[group[0].op]
        args = [self.of(column) for column in zip(*(e.args for e in group), strict=True)]
        pair = operation.apply(np, *args)
        if operation.valid is None:
            return pair
        return np.where(operation.valid(*(x for x, _ in args)), pair, np.nan)

    def _error(self, name: str, expression: Expression, time: int) -> ModelError:
        def value(expression: Expression) -> float:
            return float(self._table[0, self._rows[expression], time])

        when = f" at time {self._times[time]:g}" if expression.timed else ""
        if not math.isnan(value(expression)):
            return expression.error(
                f"the probability of {name!r} is {value(expression)!r}{when}, outside [0, 1]"
            )
        while undefined := [arg for arg in expression.args if math.isnan(value(arg))]:
            expression = undefined[0]
        args = ", ".join(f"{value(arg):.15g}" for arg in expression.args)
        call = expression.op.partition("/")[0] + (
            "" if expression.op == "histogram" else f"({args})"
        )
        needs = expression.op in OPERATIONS and OPERATIONS[expression.op].needs
        fault = f"needs {needs}" if needs else "has no value"
        return expression.error(f"the probability of {name!r} is undefined{when}: {call} {fault}")


def point_values(
    events: Mapping[str, Expression], times: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """p and q, that each event has not and has occurred, in the shape (*times.shape, events)."""
    times = np.asarray(times, dtype=float)
    q, p = PointValues(events.values(), times.ravel()).probabilities(events)
    shape = (*times.shape, len(events))
    return p.T.reshape(shape), q.T.reshape(shape)


def weibull_law(expression: Expression) -> tuple[float, float] | None:
    """The shape and scale, if this is an exponential or Weibull lifetime in the mission time.

    Deviates take their means. A rate of 0 has an infinite scale.
    """
    if expression.op not in ("exponential", "Weibull", "GLM"):
        return None
    *parameters, time = expression.args
    if time.op != "time" or any(parameter.timed for parameter in parameters):
        return None
    if all(parameter.op == "constant" for parameter in parameters):
        values = [parameter.pair[0] for parameter in parameters]
    else:
        values = PointValues(parameters, np.zeros(1)).of(parameters)[0, :, 0].tolist()
    match expression.op, values:
        case ("exponential", [rate]) | ("GLM", [0, rate, 0]) if rate >= 0:
            return 1.0, (1 / rate if rate else math.inf)
        case "Weibull", [scale, shape, 0] if scale > 0 and shape > 0:
            return shape, scale
    return None
