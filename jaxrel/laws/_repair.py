"""What follows from a law over time: how often it fails, where it settles, and where it jumps."""

import math
from collections.abc import Sequence
from functools import partial
from types import ModuleType
from typing import NamedTuple

from jaxrel.laws import _failure_laws as laws
from jaxrel.laws._expressions import Expression, complement, constant, layers, parameter, rewritten
from jaxrel.laws._failure_laws import Numbers
from jaxrel.laws._lifetimes import RATE_PLACES, TESTED
from jaxrel.laws._operations import OPERATIONS, Operation, of_values, of_values_to_pair

STAGGER = "\tstagger"  # no user's name starts with white space
_ZERO, _ONE = constant(0), constant(1)
_FAR = constant(1e30)  # where every lifetime has ended, and its powers are still finite
_SETTLED = {
    "periodic-test/4": OPERATIONS["periodic-test/4"],
    "periodic-test/5": Operation(
        of_values_to_pair(partial(laws.repaired_after_tests, settled=True))
    ),
    "periodic-test/11": Operation(
        of_values_to_pair(partial(laws.periodically_tested, settled=True))
    ),
}
_PERIOD_PLACES = {"periodic-test/4": 1, "periodic-test/5": 2, "periodic-test/11": 3}
_REPAIR_PLACES = {"GLM": 2, "periodic-test/5": 1, "periodic-test/11": 2}
_RESTLESS = ("sin", "cos", "tan", "mod", "floor", "ceil")


def _weibull_density(xp: ModuleType, *args: Numbers) -> Numbers:
    scale, shape, shift, time = args
    up = laws.weibull(xp, *args)[1]
    inside = (time > shift) & (up > 0)
    age = xp.where(inside, (time - shift) / scale, 1)
    at_start = xp.where(shape < 1, math.inf, (shape == 1) / scale)
    return xp.where(
        inside, shape / scale * age ** (shape - 1) * up, xp.where(time == shift, at_start, 0)
    )


def _erlang_density(xp: ModuleType, rate: Numbers, phases: Numbers, time: Numbers) -> Numbers:
    x = xp.where(rate * time > 0, rate * time, 1)
    log = (phases - 1) * xp.log(x) - x - laws.special_functions(xp).gammaln(phases)
    return rate * xp.where(rate * time > 0, xp.exp(log), phases == 1)


def _lognormal_density(xp: ModuleType, mu: Numbers, sigma: Numbers, time: Numbers) -> Numbers:
    t = xp.where(time > 0, time, 1)
    bell = xp.exp(-(((xp.log(t) - mu) / sigma) ** 2) / 2) / math.sqrt(2 * math.pi)
    return xp.where(time > 0, bell / (sigma * t), 0)


_DENSITIES = {
    "Weibull": Operation(of_values(_weibull_density)),
    "Erlang": Operation(of_values(_erlang_density)),
    "lognormal": Operation(of_values(_lognormal_density)),
}


def frequencies(events: Sequence[Expression]) -> list[Expression]:
    """The rate at which each event occurs: its slope in time, leaving out repairs and tests."""
    slopes: dict[Expression, Expression] = {}
    for layer in layers(events):
        for e in layer:
            slopes[e] = _slope(e, [slopes[arg] for arg in e.args]) if e.timed else _ZERO
    return [slopes[event] for event in events]


def _slope(e: Expression, slopes: list[Expression]) -> Expression:
    only_last = all(slope is _ZERO for slope in slopes[:-1])
    match e.op, e.args:
        case "time", _:
            return _ONE
        case "parameter" | "CCF-factor", _:
            return slopes[0]
        case "complement" | "neg", _:
            return Expression("neg", slopes[0])
        case "add" | "sub", _:
            return Expression(e.op, *slopes)
        case "mul", (a, b):
            return Expression("add", _times(slopes[0], b), _times(a, slopes[1]))
        case "div", (_, b):
            return Expression("div", Expression("sub", slopes[0], _times(e, slopes[1])), b)
        case "exp", _:
            return _times(e, slopes[0])
        case "ite", (condition, _, _) if not condition.timed:
            return e.on(condition, *slopes[1:])
        case "hazard-share", (share, life) if only_last:
            left = Expression("max", complement(life), constant(1e-300))
            return _times(_times(share, complement(e)), Expression("div", slopes[1], left))
        case op, args if only_last and e.operation and e.operation.slope:
            return _times(Expression(f"{op} slope", *args, operation=e.operation.slope), slopes[-1])
        case op, args if only_last and op in _DENSITIES:
            return _times(Expression(f"{op} density", *args, operation=_DENSITIES[op]), slopes[-1])
        case op, args if only_last and op in RATE_PLACES and op != "periodic-test/11":
            return _times(_times(args[RATE_PLACES[op]], complement(e)), slopes[-1])
    raise e.error(f"a failure frequency is not defined for {_called(e)} in the mission time")


def _times(a: Expression, b: Expression) -> Expression:
    if _ZERO in (a, b):
        return _ZERO
    return b if a is _ONE else a if b is _ONE else Expression("mul", a, b)


def _called(e: Expression) -> str:
    op, _, count = e.op.partition("/")
    return f"{op} with {count} arguments" if count else op


def settled(expressions: Sequence[Expression]) -> list[Expression]:
    """The expressions after a very long time. Only the cycles of their tests remain of it."""
    clock = Expression("time")

    def stand_in(e: Expression) -> Expression | None:
        if e.op == "time":
            return None if e is clock else _FAR
        if e.timed and e.op in TESTED and e.operation is None:
            args = _at(e.args, clock)
            return Expression(e.op, *args, origin=e.origin, operation=_SETTLED[e.op])
        if e.timed and e.op in _RESTLESS:
            raise e.error(f"a steady state is not defined for {e.op} in the mission time")
        return None

    return rewritten(expressions, stand_in)


def _at(expressions: Sequence[Expression], time: Expression) -> list[Expression]:
    return rewritten(expressions, lambda e: time if e.op == "time" and e is not time else None)


class Schedule(NamedTuple):
    """The mission times first + k * period, at which laws jump or bend. A period of 0 is once."""

    first: Expression
    period: Expression


def schedules(events: Sequence[Expression]) -> list[Schedule]:
    found: dict[tuple, Schedule] = {}
    for law in _timed(events, (*TESTED, "Weibull")):
        if law.op == "Weibull":
            moments = [(law.args[2], _ZERO)]
        else:
            period, first = law.args[_PERIOD_PLACES[law.op] :][:2]
            ends = [Expression("add", first, law.args[6])] if law.op == "periodic-test/11" else []
            moments = [(moment, period) for moment in (first, *ends)]
        for moment, period in moments:
            if (key := (_key(moment), _key(period), _key(law.args[-1]))) not in found:
                found[key] = _in_mission_time(moment, period, law)
    return list(found.values())


def _key(e: Expression) -> object:
    return e.pair[0] if e.op == "constant" else e.op if e.op == "time" else e


def _in_mission_time(first: Expression, period: Expression, law: Expression) -> Schedule:
    """A law's own time may be in other units, or start elsewhere."""
    if (time := law.args[-1]).op == "time" and not (first.timed or period.timed):
        return Schedule(first, period)
    (pace,), (offset,) = frequencies([time]), _at([time], _ZERO)
    if pace.timed or first.timed or period.timed:
        raise law.error(f"a mean over time needs {_called(law)} to run on a steady clock")
    first = Expression("sub", first, offset)
    return Schedule(Expression("div", first, pace), Expression("div", period, pace))


def relaxations(events: Sequence[Expression], tested: bool) -> list[Expression]:
    """The rates at which the laws, or those with tests, move away from a start or a test."""
    rates = []
    for law in _timed(events, TESTED if tested else (*RATE_PLACES, "Erlang")):
        (pace,) = [_ONE] if law.args[-1].op == "time" else frequencies(law.args[-1:])
        places = {RATE_PLACES.get(law.op, 0), _REPAIR_PLACES.get(law.op, 0)}
        rates += [_times(law.args[place], pace) for place in places]
    return rates


def staggered(events: Sequence[Expression]) -> list[Expression]:
    """The events, with each schedule that has a parameter stretched by its own multiple of a step.

    The step is the parameter `STAGGER`. It parts tests that coincide, where a mean has a kink.
    """
    step = parameter(STAGGER, _ZERO)
    ranks: dict[tuple, Expression] = {}
    stretched: dict[Expression, Expression] = {}
    for law in _timed(events, TESTED):
        place, args = _PERIOD_PLACES[law.op], law.args
        own = args[place : place + 2]
        if any(layer[0].name for layer in layers(own)):
            factor = Expression("add", _ONE, Expression("mul", step, constant(len(ranks) + 1)))
            factor = ranks.setdefault(tuple(map(_key, own)), factor)
            own = tuple(Expression("mul", x, factor) for x in own)
            stretched[law] = law.on(*args[:place], *own, *args[place + 2 :])
    return rewritten(events, stretched.get)


def _timed(events: Sequence[Expression], ops: Sequence[str]) -> list[Expression]:
    return [e for layer in layers(events) if layer[0].timed and layer[0].op in ops for e in layer]
