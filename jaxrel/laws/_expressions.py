"""Probabilities as expressions in parameters, random deviates and the mission time.

Expressions form a graph: a parameter that many events share is one object. Nothing here recurses,
compiles or imports JAX.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from fractions import Fraction

from jaxrel._numerics.decimals import exact
from jaxrel.errors import ModelError
from jaxrel.laws._operations import Operation

Origin = tuple[str | None, int | None]  # a file and a line
Number = float | Decimal | Fraction | str

_NOWHERE: Origin = (None, None)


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

    def on(self, *args: "Expression") -> "Expression":
        """The same operation on other arguments."""
        if args == self.args:
            return self
        other = Expression(self.op, *args, origin=self.origin, operation=self.operation)
        other.name = self.name
        return other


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
    groups: dict[tuple[int, str, bool, int], list[Expression]] = {}
    own: dict[Operation | None, int] = {None: 0}
    for expression in found:  # grows as it is read
        operation = own.setdefault(expression.operation, len(own))
        key = expression.height, expression.op, expression.timed, operation
        groups.setdefault(key, []).append(expression)
        for arg in expression.args:
            if arg not in seen:
                seen.add(arg)
                found.append(arg)
    return [groups[key] for key in sorted(groups)]


def rewritten(
    roots: Sequence[Expression], stand_in: Callable[[Expression], Expression | None]
) -> list[Expression]:
    """The roots, with each expression that has a stand-in replaced by it, rewritten in its turn.

    What was shared stays shared, and what has no stand-in below it stays the same object.
    """
    done: dict[Expression, Expression] = {}
    path: dict[Expression, Expression | None] = {}
    stack = [iter(roots)]
    while stack:
        if node := next((node for node in stack[-1] if node not in done), None):
            if node in path:
                raise _circle(list(path)[list(path).index(node) :])
            path[node] = other = stand_in(node)
            stack.append(iter([other] if other else node.args))
            continue
        stack.pop()
        if path:
            node, other = path.popitem()
            done[node] = done[other] if other else node.on(*(done[arg] for arg in node.args))
    return [done[root] for root in roots]


def _circle(path: list[Expression]) -> ModelError:
    names = list(dict.fromkeys(node.name for node in path if node.name))
    circle = " -> ".join([*names, names[0]])
    return ModelError(f"the parameter {names[0]!r} depends on itself, in the cycle {circle}")
