"""The attributes of Galileo's basic events, and the numbers and parameters in them."""

import ast
from collections.abc import Mapping

from jaxrel.errors import _some, _unknown
from jaxrel.formats._galileo_syntax import Statement
from jaxrel.formats._source import Source
from jaxrel.formats._tree import number_fault
from jaxrel.laws._expressions import TIME, Expression, constant

# These mean nothing at these values, so that they may stand beside any law.
_NEUTRAL = {"repl": 1, "repair": 0, "phases": 1}
_PASSED_OVER = ("cov", "res", "interval")
_KEYS = ("prob", "lambda", "phases", "repair", "shape", "rate", "mean", "stddev")
_ARITHMETIC = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "div"}


class Attributes:
    """Reads the events of one file."""

    def __init__(self, parameters: Mapping[str, Expression]) -> None:
        self.laws: dict[str, Expression] = {}
        self.dormancy: dict[str, Expression] = {}
        self._parameters = parameters
        self._passed_over: dict[str, list[str]] = {}

    def read(self, event: Statement) -> None:
        given: dict[str, Expression] = {}
        for key, text in zip(map(str.lower, event.words[::3]), event.words[2::3], strict=True):
            value = self.value(event, key, text)
            if key in _PASSED_OVER:
                self._passed_over.setdefault(key, []).append(event.name)
            elif key == "dorm":
                self.dormancy[event.name] = value
            elif key in given:
                raise event.error(f"{event.name!r} has more than one {key}")
            elif value.pair[0] != _NEUTRAL.get(key):
                if key not in _KEYS:
                    known = _some([*_KEYS, "dorm"])
                    raise event.error(
                        f"{key}={text} of {event.name!r} is not evaluated; use {known}"
                    )
                given[key] = value
        if given:
            self.laws[event.name] = _law(event, given)

    def value(self, statement: Statement, key: str, text: str) -> Expression:
        """A number, or arithmetic on numbers and the file's parameters."""
        origin = statement.file, statement.line
        if text in self._parameters:
            return self._parameters[text]
        if not (fault := number_fault(text)):
            return constant(text, origin)
        wrong = statement.error(f"in the {key} of {statement.name!r}, {fault}")

        def read(node: ast.expr) -> Expression:
            match node:
                case ast.BinOp(left, op, right) if type(op) in _ARITHMETIC:
                    return Expression(_ARITHMETIC[type(op)], read(left), read(right), origin=origin)
                case ast.Constant(int() | float() as number) if not number_fault(str(number)):
                    return constant(number, origin)
                case ast.Name(name) if name in self._parameters:
                    return self._parameters[name]
                case ast.Name(name) if self._parameters:
                    raise statement.error(_unknown("parameter", name, self._parameters))
            raise wrong

        if not self._parameters or len(text) > 200:
            raise wrong
        try:
            formula = ast.parse(text, mode="eval").body
        except (SyntaxError, ValueError):
            raise wrong from None
        return read(formula)

    def note(self, source: Source) -> None:
        for key, names in self._passed_over.items():
            source.note(f"The attribute {key} has no effect; it is given for {_some(names, 4)}.")
        if names := [name for name, law in self.laws.items() if law.op == "Weibull"]:
            source.note(f"As in Storm, rate is the Weibull scale, a time, for {_some(names, 4)}.")


def _law(event: Statement, given: Mapping[str, Expression]) -> Expression:
    def timed(op: str, *args: Expression) -> Expression:
        return Expression(op, *args, TIME, origin=(event.file, event.line))

    match sorted(given):
        case ["prob"]:
            return given["prob"]
        case ["lambda"]:
            return timed("exponential", given["lambda"])
        case ["lambda", "phases"]:
            return timed("Erlang", given["lambda"], given["phases"])
        case ["lambda", "repair"]:
            return timed("GLM", constant(0), given["lambda"], given["repair"])
        case ["rate", "shape"]:
            return timed("Weibull", given["rate"], given["shape"], constant(0))
        case ["mean", "stddev"]:
            return timed("lognormal", given["mean"], given["stddev"])
    raise event.error(
        f"{event.name!r} has {' and '.join(given)}, which is more than one law or a part of one; "
        "the laws are prob, lambda, lambda with phases or repair, shape with rate, mean with stddev"
    )
