"""The laws that a chain can hold, read back from the expressions of events."""

from typing import NamedTuple

from jaxrel.errors import LimitError
from jaxrel.laws._expressions import Expression, constant

MAX_PHASES = 200


class Clock(NamedTuple):
    """An event fails `at_start` with that probability, or after its `phases`, each at `rate`."""

    rate: Expression | None = None
    phases: int = 1
    at_start: Expression | None = None
    repair: Expression | None = None


def clock_of(law: Expression) -> Clock | None:
    """None for a law that has no chain."""
    if not law.timed:
        return Clock(at_start=law)
    if not law.args or law.args[-1].op != "time" or any(arg.timed for arg in law.args[:-1]):
        return None
    match law.op, law.args[:-1]:
        case "exponential", (rate,):
            return Clock(rate)
        case "GLM", (at_start, rate, repair) if is_constant(at_start, 0):
            return Clock(rate, repair=None if is_constant(repair, 0) else repair)
        case "Weibull", (scale, shape, shift) if is_constant(shape, 1) and is_constant(shift, 0):
            return Clock(Expression("div", constant(1), scale))
        case "Erlang", (rate, phases) if phases.op == "constant":
            if phases.pair[0] > MAX_PHASES:
                raise LimitError(
                    f"an Erlang lifetime passes a chain's limit of {MAX_PHASES} phases"
                )
            return Clock(rate, int(phases.pair[0]))
    return None


def is_constant(expression: Expression | None, value: float) -> bool:
    return expression is not None and expression.op == "constant" and expression.pair[0] == value
