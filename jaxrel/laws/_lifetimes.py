"""What kind of law an expression is, and the same law with another rate."""

import math
from collections.abc import Sequence

import numpy as np

from jaxrel.laws._evaluation import UNSET, Plan, Settings, constants
from jaxrel.laws._expressions import Expression, complement, constant, layers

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


def weibull_laws(laws: Sequence[Expression | None], settings: Settings = UNSET) -> np.ndarray:
    """Shapes and scales (2, ..., laws): NaN but for exponential and Weibull lifetimes in the time.

    Deviates take their means. A rate of 0 has an infinite scale.
    """
    forms = [_weibull_form(law) for law in laws]
    values = Plan(e for form in forms for e in form)(0.0, settings)[0]
    shape, scale = np.moveaxis(values.reshape(*values.shape[:-1], len(laws), 2), -1, 0)
    return np.where((shape > 0) & (scale > 0), [shape, scale], np.nan)


def _weibull_form(law: Expression | None) -> tuple[Expression, Expression]:
    one, none = constant(1), constant(math.nan)
    if law and law.op == "ite" and not law.args[0].timed:
        choices = zip(*map(_weibull_form, law.args[1:]), strict=True)
        shape, scale = (law.on(law.args[0], *choice) for choice in choices)
        return shape, scale
    if not law or not law.args or law.args[-1].op != "time" or any(e.timed for e in law.args[:-1]):
        return one, none

    def unless(*others: Expression) -> Expression:
        """1, if all of these are 0."""
        return Expression("ite", Expression("or", others[0], others[-1]), none, one)

    match law.op, law.args:
        case "exponential", (rate, _):
            return one, Expression("div", one, rate)
        case "GLM", (on_demand, rate, repair, _):
            return one, Expression("div", unless(on_demand, repair), rate)
        case "Weibull", (scale, shape, shift, _):
            return shape, Expression("mul", unless(shift), scale)
    return one, none


def is_restored(events: list[Expression]) -> bool:
    """Whether any of the events is repaired or tested."""
    laws = [layer for layer in layers(e for e in events if e.timed) if layer[0].timed]
    repairs = [law.args[2] for layer in laws if layer[0].op == "GLM" for law in layer]
    return any(layer[0].op in TESTED for layer in laws) or any(constants(repairs))


def is_tested(events: list[Expression]) -> bool:
    return any(layer[0].timed and layer[0].op in TESTED for layer in layers(events))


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
        # A plain 0 stays one, by which a chain knows that the component starts as new.
        return law.on(*(x if x.pair == (0, 1) else part(x) for x in law.args[:2]), *law.args[2:])
    if law.op in RATE_PLACES:
        return with_rate(law, part(law.args[0]))
    if law.op in _AGEING:
        return Expression("hazard-share", share, law, origin=law.origin)
    if both := modes(law):
        return either(*(share_of(mode, share) for mode in both))
    return part(law)


def modes(law: Expression) -> list[Expression]:
    """The two laws that `either` joined, if it did."""
    if law.timed and law.op == "complement" and law.args[0].op == "mul":
        sides = law.args[0].args
        if all(side.op == "complement" for side in sides):
            return [side.args[0] for side in sides]
    return []
