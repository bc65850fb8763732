"""The figures that a system has over time, as functions of its parameters."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np

from jaxrel._numerics.arrays import Numbers, as_floats, ratio, xp
from jaxrel.errors import LimitError, ModelError, _unknown
from jaxrel.laws._evaluation import OWN, Setting, Settings, constants
from jaxrel.laws._expressions import Expression, constant, parameter, rewritten
from jaxrel.laws._gradients import pull_back
from jaxrel.measures._course import Course, Quantity
from jaxrel.measures._importance import Importance
from jaxrel.measures._summary import Summary
from jaxrel.models import _life
from jaxrel.models._components import required
from jaxrel.models._system import System

_MAX_SCHEDULES = 10_000  # each needs a mesh of its own
# How a figure takes a quantity over time: at the time, as a mean up to it, and so on.
Over = Callable[[Course, Quantity, Numbers, Settings], Numbers]


class Figure(NamedTuple):
    """`over` is given if the figure is that of the probability of being down, or of being up."""

    compute: Callable[[System, Numbers, Settings], Numbers]
    over: Over | None = None
    is_risk: bool = True  # or else more is better


def _at(course: Course, quantity: Quantity, time: Numbers, settings: Settings) -> Numbers:
    return quantity(course, time, settings)


def _steady(course: Course, quantity: Quantity, time: Numbers, settings: Settings) -> Numbers:
    mean = course.steady.cycle_mean(quantity, settings)
    return xp.broadcast_to(mean, (*np.shape(time), *mean.shape))


def _of(over: Over, quantity: Quantity) -> Callable[[System, Numbers, Settings], Numbers]:
    return lambda system, time, settings: over(system.course, quantity, time, settings)


def _between_failures(share: Quantity) -> Callable[[System, Numbers, Settings], Numbers]:
    above, below = _of(_steady, share), _of(_steady, Course.frequency)
    return lambda *args: ratio(above(*args), below(*args))


def _until_failure(quantity: Quantity) -> Callable[[System, Numbers, Settings], Numbers]:
    return lambda system, time, settings: quantity(system.until_failure.course, time, settings)


def _mttf(system: System, time: Numbers, settings: Settings) -> Numbers:
    return _life.mttf(system.until_failure, settings) + 0 * time


FIGURES = {
    "unavailability": Figure(_of(_at, Course.down), _at),
    "availability": Figure(_of(_at, Course.up), _at, is_risk=False),
    "mean_unavailability": Figure(_of(Course.mean, Course.down), Course.mean),
    "steady_unavailability": Figure(_of(_steady, Course.down), _steady),
    "failure_frequency": Figure(_of(_at, Course.frequency)),
    "expected_failures": Figure(_of(Course.integral, Course.frequency)),
    "mean_up_time": Figure(_between_failures(Course.up), is_risk=False),
    "mean_down_time": Figure(_between_failures(Course.down)),
    "unreliability": Figure(_until_failure(Course.down)),
    "reliability": Figure(_until_failure(Course.up), is_risk=False),
    "mttf": Figure(_mttf, is_risk=False),
}
# Unless a system is restored, its first failure is its only one.
_WITHOUT_REPAIR = {"unreliability": "unavailability", "reliability": "availability"}


def figure_of(system: System, name: str | None = None) -> Figure:
    """The figure of this name, or the one that the system's importances are about."""
    name = name or system.keys.about or "unavailability"
    if not system.is_restored:
        name = _WITHOUT_REPAIR.get(name, name)
    if name not in FIGURES:
        raise ModelError(_unknown("figure", name, FIGURES), place="about")
    return FIGURES[name]


def is_instant(system: System) -> bool:
    """Whether the importances are about the probability of being down or up at the time."""
    return figure_of(system).over is _at


def figure(system: System, name: str | None = None) -> Numbers:
    """Its value at the system's times, or in each of its scenarios."""
    return system.remembered(_throughout, figure_of(system, name).compute)


def _throughout(system: System, compute: Callable[[System, Numbers, Settings], Numbers]) -> Numbers:
    time = as_floats(system.time)
    if not system.scenarios:
        return compute(system, time, {})
    return np.concatenate(
        [compute(system, time, system.settings_for(rows=k)) for k in system.chunks()]
    )


def sensitivity(system: System) -> dict[str, Numbers]:
    """The derivative of the system's figure by each parameter that an event depends on."""
    used = set(system.plan.parameters)
    names = [name for name in system.named if name in used]
    own, time, settings = figure_of(system), as_floats(system.time), system.settings_for()
    if own.over is _at:
        slopes = system.slopes if own.is_risk else -system.slopes
        gradient = pull_back(system.plan, time, settings, slopes)
        return {name: gradient[name] for name in names}
    if not names:
        return {}

    def total(shifts: dict[str, Numbers], time: Numbers) -> Numbers:
        shifted = {n: settings.get(n, OWN)._replace(shift=x) for n, x in shifts.items()}
        return own.compute(system, time, settings | shifted).sum()

    zeros = dict.fromkeys(names, np.zeros(len(system.scenarios) if system.scenarios else ()))
    gradients = [jax.grad(total)(zeros, t) for t in time.ravel()]
    return {n: np.array([g[n] for g in gradients]) if time.ndim else gradients[0][n] for n in names}


def uncertainty(system: System, time: float) -> Summary:
    """Statistics of the system's figure, by Monte Carlo over the deviates."""
    from jaxrel.measures import _uncertainty

    own, events = figure_of(system), required(system.events, system.names)
    trials, seed = system.settings.trials, system.settings.seed
    if own.over is _at and own.is_risk:
        return _uncertainty.uncertainty(system.structure, events, time, trials, seed)
    # All that does not depend on the time is drawn first, and then set as a parameter is.
    owners = {event: name for name, event in events.items()}
    drawn: dict[str, Expression] = {}

    def stand_in(e: Expression) -> Expression | None:
        if e.timed and "-deviate" in e.op:
            raise e.error("a deviate that depends on the time cannot be drawn for this figure")
        if e.timed or not e.random:
            return None
        drawn[name := f"{owners.get(e) or e.name or e.op} ({len(drawn) + 1})"] = e
        return parameter(name, constant(constants([e])[0]))

    fixed = system.with_events(
        dict(zip(events, rewritten([*events.values()], stand_in), strict=True))
    )
    if trials > _MAX_SCHEDULES and drawn.keys() & set(fixed.course.timing):
        raise LimitError(f"with an uncertain test interval, the limit is {_MAX_SCHEDULES:,} trials")

    def of_draws(rests: Numbers, values: Numbers) -> Numbers:
        settings = dict(zip(drawn, map(Setting, np.array(values), np.array(rests)), strict=True))
        return np.broadcast_to(own.compute(fixed, as_floats(time), settings), values.shape[1:])

    ranges = {name: (-np.inf, np.inf) for name, e in drawn.items() if e not in owners}
    return _uncertainty.summaries(of_draws, drawn, time, trials, seed, ranges)[0]


class Worths(NamedTuple):
    """The importances of the components to a figure. Not every figure has a `diagnostic` one."""

    birnbaum: Numbers
    criticality: Numbers
    raw: Numbers
    rrw: Numbers
    diagnostic: Numbers | None = None


def worths(system: System) -> Worths:
    """From the figure as it is, and with each component in turn always down and always up."""
    return system.remembered(_worths)


def _worths(system: System) -> Worths:
    own = figure_of(system)
    if own.over:
        means = np.moveaxis(_throughout(system, _of(own.over, _conditional)), -2, 0)
        risk, birnbaum, saved, failed, working, joint = means
        criticality, raw, diagnostic = (ratio(x, risk) for x in (saved, failed, joint))
        return Worths(birnbaum, criticality, raw, ratio(risk, working), diagnostic)
    level = figure(system)[..., None]
    failed, working = (
        np.stack([figure(system.with_events({name: constant(state)})) for name in system.names], -1)
        for state in (1, 0)
    )
    if own.is_risk:
        return Worths(
            failed - working, 1 - ratio(working, level), ratio(failed, level), ratio(level, working)
        )
    return Worths(
        working - failed, 1 - ratio(level, working), ratio(level, failed), ratio(working, level)
    )


def _conditional(course: Course, time: Numbers, settings: Settings) -> Numbers:
    """The numerators and denominators of the importances, which are linear in Q."""
    p, q = course.probabilities(time, settings)
    found = Importance(course.structure, p, q)
    risk, failed, working = found.unreliability[..., None], found.given_failed, found.given_working
    parts = risk, found.birnbaum, q * found.birnbaum, failed, working, q * failed
    return np.stack(np.broadcast_arrays(*parts), -2)
