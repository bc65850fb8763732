"""A system over time: its unavailability Q(t), its failure frequency W(t), and their means.

Components fail and are restored independently, so Q(t) = h(q(t)), and W(t) is the sum of each
component's own frequency times its Birnbaum importance.
"""

from collections.abc import Callable, Mapping
from functools import cached_property, partial

import jax
import numpy as np

from jaxrel._numerics import sawtooth
from jaxrel._numerics.arrays import Numbers, check_known, frozen, is_traced, library, xp
from jaxrel._numerics.panels import integrate
from jaxrel._numerics.quadrature import gauss_legendre
from jaxrel._numerics.sizes import padded
from jaxrel.errors import ModelError
from jaxrel.laws import _repair as repair
from jaxrel.laws._evaluation import Plan, Setting, Settings, probabilities
from jaxrel.laws._expressions import Expression
from jaxrel.measures._scenarios import sweep, value
from jaxrel.structures._monotone import check_monotone
from jaxrel.structures._structure import Structure

# A function of a course, the time and the settings, whose leading axes are those of the two.
Quantity = Callable[["Course", Numbers, Settings], Numbers]

_CHUNK = 2**21  # probabilities
_LEAST_SLAB, _SLAB = 8, 2**11  # panels
_STAGGER = 1e-8
_NODES = 16
_RESOLVED = 8.0  # time constants that a first panel may span
_BLIND = 1e-7  # the share of a span that a first panel takes, when the rates are not known


class Course:
    """`events` are in the order of the structure's names."""

    def __init__(self, structure: Structure, events: Mapping[str, Expression]) -> None:
        self.structure, self._events = structure, list(events.values())
        self._plan = Plan(self._events)

    def probabilities(self, time: Numbers, settings: Settings) -> tuple[Numbers, Numbers]:
        names = self.structure.names
        return probabilities(self._plan, names, time, settings, library(time, settings))

    def up(self, time: Numbers, settings: Settings) -> Numbers:
        return value(self.structure, *self.probabilities(time, settings))

    def down(self, time: Numbers, settings: Settings) -> Numbers:
        return value(self.structure, *self.probabilities(time, settings), failure=True)

    def frequency(self, time: Numbers, settings: Settings) -> Numbers:
        own = self.frequencies(time, settings, library(time, settings))[0]
        birnbaum = sweep(self.structure, *self.probabilities(time, settings))[2]
        with np.errstate(invalid="ignore"):
            return (birnbaum * own).sum(-1)

    @cached_property
    def frequencies(self) -> Plan:
        check_monotone(self.structure)  # or a repair, too, could fail the system
        return Plan(repair.frequencies(self._events))

    @cached_property
    def steady(self) -> "Course":
        """The course after a very long time."""
        return _Steady(self)

    def cycle_mean(self, quantity: Quantity, settings: Settings) -> Numbers:
        """The mean over one cycle of all the tests, which is for a steady course."""
        if not self._schedules:
            return quantity(self, np.zeros(()), settings)

        def mean(settings: Settings) -> Numbers:
            firsts, periods = self._moments(settings)
            known = self._known_moments(settings)[1]
            if is_traced(periods) and len(known) > 1:
                raise ModelError(
                    "a steady state has no derivative by one of several test intervals, as the "
                    "least change lets the tests drift apart; take mean_unavailability instead"
                )
            cycle = periods[0] * float(sawtooth.common_multiple(known))
            start = firsts.max() + periods[0] / np.pi  # which is no moment of a test
            return self._integral(quantity, start, start + cycle, settings) / cycle

        return self._by_schedule(mean, settings)

    def cycle_jumps(self, settings: Settings) -> float:
        """How many tests one cycle has, at most."""
        periods = self._moments(settings)[1]
        rows = np.unique(periods.reshape(-1, periods.shape[-1]), axis=0) if periods.size else ()
        cycles = ((row[0] * float(sawtooth.common_multiple(row)) / row).sum() for row in rows)
        return max(cycles, default=0)

    def mean(self, quantity: Quantity, end: Numbers, settings: Settings) -> Numbers:
        """From 0 to the end. Over no time, it is the value at 0."""
        total = self.integral(quantity, end, settings)
        span = xp.reshape(end, (*np.shape(end), *[1] * (total.ndim - np.ndim(end))))
        if np.all(frozen(end) > 0):
            return total / span
        start = quantity(self, np.zeros(()), settings)
        return xp.where(span > 0, total / xp.where(span > 0, span, 1), start)

    def integral(self, quantity: Quantity, end: Numbers, settings: Settings) -> Numbers:
        """From 0 to the end. Where tests coincide, a derivative is the mean of the two sides'."""
        check_known("the end of a mean over time", frozen(end))
        if np.ndim(end):
            if _batch(settings) or np.ndim(end) > 1:
                raise ModelError("a mean over time takes one time, or one list and no other batch")
            order = np.argsort(frozen(end))
            ends = [0.0, *end[order]]
            spans = map(partial(self._integral, quantity, settings=settings), ends, ends[1:])
            return xp.cumsum(xp.stack(list(spans)), axis=0)[np.argsort(order)]

        def whole(settings: Settings) -> Numbers:
            if not is_traced(self._timed(settings)):
                return self._integral(quantity, 0.0, end, settings)
            sides = ({**settings, repair.STAGGER: Setting(x, 1 - x)} for x in (_STAGGER, -_STAGGER))
            return sum(self._staggered._integral(quantity, 0.0, end, side) for side in sides) / 2

        return self._by_schedule(whole, settings)

    def jumps(self, end: float, settings: Settings) -> float:
        """How many tests come before the end, at most."""
        return float(sawtooth.jumps_before(end, *self._moments(settings)).sum(-1).max())

    @property
    def timing(self) -> list[str]:
        """The parameters on which the times of the tests depend."""
        return self._timing.parameters

    def marks(self, start: float, end: float, settings: Settings) -> sawtooth.Marks:
        return sawtooth.marks(start, end, *self._known_moments(settings))

    @cached_property
    def _schedules(self) -> list[repair.Schedule]:
        return repair.schedules(self._events)

    @cached_property
    def _timing(self) -> Plan:
        return Plan([e for side in zip(*self._schedules, strict=True) for e in side])

    @cached_property
    def _relaxations(self) -> list[Plan]:
        return [Plan(repair.relaxations(self._events, tested)) for tested in (False, True)]

    @cached_property
    def _staggered(self) -> "Course":
        events = zip(self.structure.names, repair.staggered(self._events), strict=True)
        return Course(self.structure, dict(events))

    def _timed(self, settings: Settings) -> dict[str, Setting]:
        """The settings on which the schedules depend."""
        return {name: settings[name] for name in self.timing if name in settings}

    def _moments(self, settings: Settings) -> tuple[Numbers, Numbers]:
        """The first time and the period of each schedule."""
        both = self._timing(0.0, own := self._timed(settings), library(own))[0]
        return both[..., : len(self._schedules)], both[..., len(self._schedules) :]

    def _known_moments(self, settings: Settings) -> tuple[np.ndarray, np.ndarray]:
        check_known("a test interval", own := frozen(self._timed(settings)))
        return self._moments(jax.tree.map(np.asarray, own))

    def _by_schedule(self, function: Callable[[Settings], Numbers], settings: Settings) -> Numbers:
        """The function of a batch, taken apart into those settings that have the same tests."""
        moments = np.concatenate(self._known_moments(settings), axis=-1)
        if moments.ndim == 1:
            return function(settings)
        batch = _batch(settings)
        rows = np.broadcast_to(moments, (*batch, moments.shape[-1])).reshape(-1, moments.shape[-1])
        flat = jax.tree.map(lambda x: xp.broadcast_to(x, batch).ravel(), dict(settings))
        groups = np.unique(rows, axis=0, return_inverse=True)[1].ravel()
        members = np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])
        if is_traced(self._timed(settings)):  # each needs a derivative by its own intervals
            members = list(np.arange(len(rows))[:, None])
        parts, timing = [], self.timing
        for chosen in members:
            own = {
                name: Setting(*(x[chosen[0] if name in timing else chosen] for x in setting))
                for name, setting in flat.items()
            }
            found = function(own)
            inner = found.shape[len(_batch(own)) :]
            parts.append(xp.broadcast_to(found, (len(chosen), *inner)))
        joined = xp.concatenate(parts)[np.argsort(np.concatenate(members))]
        return joined.reshape(*batch, *joined.shape[1:])

    def _integral(
        self, quantity: Quantity, start: Numbers, end: Numbers, settings: Settings
    ) -> Numbers:
        span = float(frozen(start)), float(frozen(end))
        if span[0] == span[1]:
            return (end - start) * xp.nan_to_num(quantity(self, xp.asarray(end), settings))
        marks, known = self.marks(*span, settings), frozen(dict(settings))
        if is_traced(known):
            narrow = _BLIND * np.diff(marks.times).max()
            mesh = sawtooth.graded(marks.times, narrow, narrow)
            points, shares = gauss_legendre(_NODES)
            widths = np.diff(mesh)[:, None]
            nodes, weights = (mesh[:-1, None] + widths * points).ravel(), (widths * shares).ravel()
        else:
            total, nodes, weights = self._adapted(
                quantity, marks.times, jax.tree.map(np.asarray, known)
            )
            if not is_traced(start, end, settings):
                return total
        # The nodes keep their places between the marks, and so move with the tests.
        left = np.searchsorted(marks.times, nodes).clip(1, len(marks.times) - 1) - 1
        widths = np.diff(marks.times)[left]
        along = (nodes - marks.times[left]) / widths
        # Padded with nodes of no weight, so that a like integral needs no new compilation.
        spare = 0, padded(len(nodes), _NODES) - len(nodes)
        places = np.pad(left, spare), np.pad(along, spare, "edge"), np.pad(weights / widths, spare)
        counts = [np.pad(x, (0, padded(len(x)) - len(x))) for x in (marks.schedule, marks.turn)]
        return self._compiled(quantity, (start, end), counts, places, dict(settings))

    def _adapted(
        self, quantity: Quantity, times: np.ndarray, settings: Settings
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The integral, and the nodes and weights that gave it."""
        batch, shapes = _batch(settings), []
        step = max(_CHUNK // max(self.structure.size * int(np.prod(batch)), 1), 1)

        def functions(nodes: np.ndarray) -> np.ndarray:
            chunks = np.split(nodes.reshape(-1, *[1] * len(batch)), range(step, len(nodes), step))
            values = np.concatenate([quantity(self, chunk, settings) for chunk in chunks])
            shapes.append(values.shape[1:])
            return values

        with np.errstate(divide="ignore"):
            fastest = (plan(times[-1], settings)[0].max(initial=0) for plan in self._relaxations)
            mesh = sawtooth.graded(times, *(_RESOLVED / rate for rate in fastest))
        slab = max(min(step // _NODES, _SLAB), _LEAST_SLAB)
        slabs = (mesh[k : k + slab + 1] for k in range(0, len(mesh) - 1, slab))
        totals, nodes, weights = zip(*(integrate(functions, slab) for slab in slabs), strict=True)
        return np.sum(totals, 0).reshape(shapes[0]), np.concatenate(nodes), np.concatenate(weights)

    @cached_property
    def _compiled(self) -> Callable[..., Numbers]:
        def weighted(
            quantity: Quantity, span: tuple, counts: list, places: tuple, settings: Settings
        ) -> Numbers:
            (firsts, periods), (schedule, count) = self._moments(settings), counts
            firsts, periods = xp.append(firsts, xp.stack(span)), xp.append(periods, np.zeros(2))
            times = xp.take(firsts, schedule) + count * xp.take(periods, schedule)
            left, along, weights = places
            widths = times[left + 1] - times[left]
            nodes = (times[left] + along * widths).reshape(-1, *[1] * len(_batch(settings)))
            return xp.tensordot(weights * widths, quantity(self, nodes, settings), 1)

        # Each residual of a forward pass would be a kernel of its own to compile.
        return jax.jit(
            jax.checkpoint(weighted, static_argnums=(0,), prevent_cse=False), static_argnums=0
        )


class _Steady(Course):
    def __init__(self, course: Course) -> None:
        settled = repair.settled(course._events)
        super().__init__(course.structure, dict(zip(course.structure.names, settled, strict=True)))
        self._course = course

    @cached_property
    def frequencies(self) -> Plan:
        return Plan(repair.settled(self._course.frequencies.roots))


def _batch(settings: Settings) -> tuple[int, ...]:
    return np.broadcast_shapes(*(np.shape(x) for setting in settings.values() for x in setting))
