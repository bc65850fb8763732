"""What kind of law an expression is, and the same law with another rate."""

import math

from jaxrel.laws._evaluation import constants
from jaxrel.laws._expressions import Expression, complement, layers

# The laws that fail at a constant rate, and where that rate is among their arguments.
RATE_PLACES = {
    "exponential": 0,
    "GLM": 1,
    "periodic-test/4": 0,
    "periodic-test/5": 0,
    "periodic-test/11": 0,
}
TESTED = ("periodic-test/4", "periodic-test/5", "periodic-test/11")
_AGEING = ("Weibull", "Erlang", "lognormal", "hazard-share")


def weibull_law(expression: Expression) -> tuple[float, float] | None:
    """The shape and scale, if this is an exponential or Weibull lifetime in the mission time.

    Deviates take their means. A rate of 0 has an infinite scale.
    """
    if expression.op not in ("exponential", "Weibull", "GLM"):
        return None
    *parameters, time = expression.args
    if time.op != "time" or any(parameter.timed for parameter in parameters):
        return None
    match expression.op, constants(parameters):
        case ("exponential", [rate]) | ("GLM", [0, rate, 0]) if rate >= 0:
            return 1.0, (1 / rate if rate else math.inf)
        case "Weibull", [scale, shape, 0] if scale > 0 and shape > 0:
            return shape, scale
    return None


def is_restored(events: list[Expression]) -> bool:
    """Whether any of the events is repaired or tested."""
    laws = [layer for layer in layers(e for e in events if e.timed) if layer[0].timed]
    repairs = [law.args[2] for layer in laws if layer[0].op == "GLM" for law in layer]
    return any(layer[0].op in TESTED for layer in laws) or any(constants(repairs))


def either(first: Expression, second: Expression) -> Expression:
    """The probability that one of two independent events has occurred."""
    return complement(Expression("mul", complement(first), complement(second)))


def with_rate(law: Expression, rate: Expression) -> Expression:
    """A law of `RATE_PLACES` that fails at another rate, and is repaired and tested as before."""
    place = RATE_PLACES[law.op]
    return law.on(*law.args[:place], rate, *law.args[place + 1 :])


def share_of(law: Expression, share: Expression) -> Expression:
    """The event that takes a share of another: of its rate, or else of its probability."""

    def part(whole: Expression) -> Expression:
        return Expression("mul", share, whole, origin=law.origin)

    if law.op in ("GLM", "periodic-test/11"):  # each has a second way to fail
        return law.on(part(law.args[0]), part(law.args[1]), *law.args[2:])
    if law.op in RATE_PLACES:
        return with_rate(law, part(law.args[0]))
    if law.op in _AGEING:
        return Expression("hazard-share", share, law, origin=law.origin)
    if modes := _modes(law):
        return either(*(share_of(mode, share) for mode in modes))
    return part(law)


def _modes(law: Expression) -> list[Expression]:
    """The two laws that `either` joined, if it did."""
    if law.timed and law.op == "complement" and law.args[0].op == "mul":
        sides = law.args[0].args
        if all(side.op == "complement" for side in sides):
            return [side.args[0] for side in sides]
    return []
