"""Bounds on the first failure of restored blocks that no chain solves.

Time is cut into windows. A block that starts each window as new fails no sooner than the real one.
One whose components count as down for a whole window, if they are down at any moment of it, fails
no later; and its windows are positively associated, so it is safe to take them as independent.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from jaxrel.errors import LimitError
from jaxrel.laws._evaluation import Plan, Setting, Settings
from jaxrel.laws._expressions import TIME, Expression, constant, parameter
from jaxrel.laws._lifetimes import either, is_restored, modes
from jaxrel.markov._clocks import clock_of
from jaxrel.models._first_failure import Block

_WINDOW = parameter("\twindow", constant(1))  # no user's name starts with white space
_ZERO, _ONE = constant(0), constant(1)
_REPAIR_TIMES = 2.0 ** np.arange(-2, 12)  # the windows that are tried, beside the test intervals
_DECADES, _POINTS = 10.0 ** np.arange(-20, 301, 2), 1000
_ROUNDING = 1e-9


class _Restored(NamedTuple):
    rate: Expression
    repair: Expression | None
    period: Expression | None


class FirstFailureBounds:
    """Results have the shape (2, times, scenarios), with the lower bound first."""

    def __init__(self, restored: Sequence[Block], rest: Block) -> None:
        self._blocks = [_BlockBounds(block) for block in restored]
        self._rest, self._plan = rest, Plan(rest.events.values())

    def log_reliability(self, times: np.ndarray, settings: Settings) -> np.ndarray:
        """`times` has the shape (times, 1)."""
        total = _log_up(self._rest.down(self._plan(times, settings)[0]))
        return sum((block(times, settings) for block in self._blocks), np.stack([total, total]))

    def mttf(self, settings: Settings) -> np.ndarray:
        """R falls with time, so sums of steps lie on either side of its integral."""
        least, most = np.exp(self.log_reliability(_DECADES[:, None], settings))
        early = int((least >= 0.99 * least[0]).all(axis=-1).cumprod().sum()) - 1
        area = (most * _DECADES[:, None]).max(axis=0)
        late = np.flatnonzero((most * _DECADES[:, None] >= 1e-6 * area).any(axis=-1))[-1] + 1
        early, late = max(early - 1, 0), min(late, early + 10, len(_DECADES) - 1)
        fine = np.geomspace(_DECADES[min(early, late - 1)], _DECADES[late], _POINTS)
        times = np.concatenate([[0], fine, _DECADES[late + 1 :]])
        least, most = np.exp(self.log_reliability(times[:, None], settings))
        upper = np.where(most[-1] > 0, np.inf, np.diff(times) @ most[:-1])
        return np.stack([np.diff(times) @ least[1:], upper])


class _BlockBounds:
    def __init__(self, block: Block) -> None:
        self._block = block
        self._exact = Plan([block.law]) if isinstance(block.law, Expression) else None

    def __call__(self, times: np.ndarray, settings: Settings) -> np.ndarray:
        """The least and the most that the logarithm of its reliability can be."""
        if self._exact:
            with suppress(LimitError):
                return np.stack([_log_up(*self._exact(times, settings))[..., 0]] * 2)
            self._exact = None
        periods, repairs = (plan(times[:1], settings)[0][0].T for plan in self._scales)
        longest = repairs.max(axis=0, initial=0, where=np.isfinite(repairs))
        parts = np.unique(periods, axis=0), _REPAIR_TIMES[:, None] * longest
        scenarios = max(part.shape[1] for part in parts)
        windows = np.concatenate([np.broadcast_to(x, (len(x), scenarios)) for x in parts])
        windows = np.where(windows > 0, windows, 1)[windows.any(axis=-1), None]
        varied = {**settings, _WINDOW.name: Setting(windows, 1 - windows)}
        now, renewed, unrepaired, lingering = self._plans

        def log_up(plan: Plan, at: np.ndarray, settings: Settings, unknown: float) -> np.ndarray:
            return _log_up(self._block.down(np.nan_to_num(plan(at, settings)[0], nan=unknown)))

        with np.errstate(invalid="ignore", over="ignore"):
            count = times / windows
            many = np.ceil(count * (1 - _ROUNDING)).clip(1) * log_up(lingering, times, varied, 1)
            few = np.floor(count * (1 + _ROUNDING)) * log_up(renewed, times[:1], varied, 0)
        least = reduce(np.fmax, many, log_up(unrepaired, times, settings, 1))
        most = reduce(np.fmin, few, log_up(now, times, settings, 0))
        if truncated := self._block.truncated:
            with suppress(LimitError):
                most = np.minimum(most, _log_up(*Plan([truncated])(times, settings))[..., 0])
        return np.stack(np.broadcast_arrays(np.minimum(least, most), most))

    @cached_property
    def _scales(self) -> tuple[Plan, Plan]:
        """The test intervals, and the mean repair times."""
        events = self._block.events.values()
        laws = [law for event in events for e in modes(event) or [event] if (law := _restored(e))]
        means = [Expression("div", _ONE, law.repair) for law in laws if law.repair]
        return Plan([law.period for law in laws if law.period] or [_ZERO]), Plan(means or [_ZERO])

    @cached_property
    def _plans(self) -> list[Plan]:
        events = self._block.events.values()
        changes = (_renewed, _unrepaired, _lingering)
        return [Plan(events), *(Plan(_changed(e, change) for e in events) for change in changes)]


def without_repair(event: Expression) -> Expression:
    """At least the probability that the event has occurred by the time."""
    return _changed(event, _unrepaired)


def _changed(event: Expression, change: Callable[[Expression], Expression]) -> Expression:
    return either(*map(change, both)) if (both := modes(event)) else change(event)


def _restored(law: Expression) -> _Restored | None:
    """The laws that a component's `mttr` and `test_interval` make."""
    match law.op, law.args:
        case "periodic-test/4", (rate, period, first, time) if first is period and time is TIME:
            return _Restored(rate, None, period)
        case "periodic-test/5", (rate, mu, period, first, time) if first is period and time is TIME:
            return _Restored(rate, mu, period)
        case "GLM", _ if (clock := clock_of(law)) and clock.rate and clock.repair:
            return _Restored(clock.rate, clock.repair, None)
    return None


def _renewed(law: Expression) -> Expression:
    """At most the probability of being down at the end of a window, whatever came before it."""
    if (law.op == "exponential" and law.args[-1] is TIME) or (
        (own := _restored(law)) and not own.period
    ):
        return law.on(*law.args[:-1], _WINDOW)
    if not own or not own.period:
        return _ZERO
    down = _within(own.rate, own.period)
    if own.repair:  # any repair ends early in the period, and a failure follows
        early = Expression("min", _over(constant(5), own.repair), _over(own.period, constant(2)))
        later = _within(own.rate, Expression("sub", own.period, early))
        down = Expression("mul", _within(own.repair, early), later)
    return Expression("ite", _is_aligned(own.period), down, _ZERO)


def _unrepaired(law: Expression) -> Expression:
    if own := _restored(law):
        return _within(own.rate, TIME)
    return _ONE if is_restored([law]) else law


def _lingering(law: Expression) -> Expression:
    """At least the probability of being down at some moment of any window up to the time."""
    if not (own := _restored(law)):
        return _unrepaired(law)
    spans = [_WINDOW]
    if own.period:
        spans.append(Expression("ite", _is_aligned(own.period), _ZERO, own.period))
    if own.repair:
        spans += [_over(_ONE, own.repair), own.period or _ZERO]
    return _within(own.rate, reduce(lambda a, b: Expression("add", a, b), spans))


def _is_aligned(period: Expression) -> Expression:
    """Whether each window starts and ends with a test."""
    count = _over(_WINDOW, period)
    whole = Expression("floor", Expression("mul", count, constant(1 + 1e-12)))
    return Expression("geq", whole, Expression("mul", count, constant(1 - 1e-12)))


def _within(rate: Expression, span: Expression) -> Expression:
    return Expression("exponential", rate, span)


def _over(above: Expression, below: Expression) -> Expression:
    return Expression("div", above, below)


def _log_up(q: np.ndarray, p: np.ndarray | None = None) -> np.ndarray:
    with np.errstate(divide="ignore"):
        near_one = np.log1p(-np.minimum(q, 1))
        return near_one if p is None else np.where(q < 0.5, near_one, np.log(p))
