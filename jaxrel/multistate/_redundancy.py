"""Optimal redundancy in a series system, after Ushakov, "U-function in applications"."""

import difflib
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from jaxrel._numerics.decimals import as_typed, exact, on_grid
from jaxrel.errors import LimitError, ModelError, _some, _unknown
from jaxrel.multistate._designs import Designs, Sieve, best_first
from jaxrel.multistate._levels import integer_type, positive_step
from jaxrel.multistate._search import all_undominated, best_design
from jaxrel.multistate._sifting import contenders
from jaxrel.multistate._standby import Options, options
from jaxrel.multistate._subsystem import MAX_UNITS, Subsystem, Unit, units_of


@dataclass(frozen=True)
class Design:
    """`units` has, for each subsystem, the number of units of each choice."""

    reliability: float
    unreliability: float
    usage: dict[str, float]
    units: dict[str, list[int]]


class Redundancy:
    """Subsystems in series, to be equipped within `limits` on resources.

    With a `target`, the optimum is the design that reaches it with the least of the resource
    `minimize`. `mixing` lets a subsystem use several choices. `time` is for exponential choices.
    """

    def __init__(
        self,
        subsystems: Sequence[Subsystem],
        *,
        limits: Mapping[str, Any] | None = None,
        target: Any = None,
        minimize: str | None = None,
        mixing: bool = True,
        time: float | None = None,
    ) -> None:
        self._mixing, self._time = mixing, time
        self._limits = {name: exact(limit) for name, limit in (limits or {}).items()}
        self._units = [units_of(subsystem, time) for subsystem in subsystems]
        units = [unit for choices in self._units for unit in choices]
        self._resources = list(dict.fromkeys(name for unit in units for name in unit.resources))
        self._check_names(subsystems)
        self._target, self._minimize = self._goal(target, minimize)
        self._subsystems = list(map(self._bounded, subsystems, self._units))

        # From here on, each resource is counted in whole multiples of a step of its own.
        grids = [
            on_grid(u.resources.get(name, Fraction(0)) for u in units) for name in self._resources
        ]
        self._steps = [step for _, step in grids]
        plenty = MAX_UNITS * sum(sum(multiples) for multiples, _ in grids)
        uses: np.ndarray = np.array([multiples for multiples, _ in grids], integer_type(plenty))
        ends = list(itertools.accumulate(map(len, self._units)))
        self._uses = np.split(uses.reshape(-1, len(units)).T, ends[:-1])
        self._least = [
            subsystem.min_units * uses.min(axis=0)
            for subsystem, uses in zip(self._subsystems, self._uses, strict=True)
        ]
        self._spare = np.array(list(map(self._spare_of, range(len(grids)))), uses.dtype)

    @property
    def subsystems(self) -> tuple[Subsystem, ...]:
        """Each with the most units that it can have."""
        return tuple(self._subsystems)

    def optimum(self, *, by_halves: bool = False) -> Design:
        """The best design. Of equally good ones, it is one that no other dominates."""
        judged = [i for i, r in enumerate(self._resources) if r in (*self._limits, self._minimize)]
        sieve, parts = Sieve(judged, self._spare), self._options(judged)
        goal = None
        if self._target is not None:
            goal = self._target, self._resources.index(self._minimize)
        with _offering_grid():
            best = best_design(parts, sieve, goal, by_halves)
            if goal and not best and (best := best_design(parts, sieve, None, by_halves)):
                raise ModelError(
                    f"no design reaches the target {float(goal[0])}; within max_units and the"
                    f" limits, the highest reliability is {self._described(best)[0].reliability}"
                )
        if not best:
            raise self._infeasible()
        # A subsystem that surely fails makes all designs equal, so the cheapest is the best.
        return self._described(best)[0] if best.multiples[0] else self.front()[0]

    def front(self, *, by_halves: bool = False) -> list[Design]:
        """Every undominated design within the limits, by ascending reliability.

        Subsystems are combined in sequence, or by halves. The result is the same.
        """
        judged = list(range(len(self._resources)))
        parts = self._options(judged)
        with _offering_grid():
            designs = all_undominated(parts, Sieve(judged, self._spare), by_halves)
        if not designs:
            raise self._infeasible()
        return self._described(designs[best_first(designs.usage, -designs.multiples)])

    def bounds(self, grid: Mapping[str, Any]) -> tuple["Redundancy", "Redundancy"]:
        """The problems with resources rounded up and down to multiples of their steps in `grid`.

        The first one's designs are within the true limits, and none is better than the second's.
        """
        steps = {name: positive_step(step) for name, step in grid.items()}
        self._check_resources(steps, "grid")
        return self._rounded({name: -step for name, step in steps.items()}), self._rounded(steps)

    def _rounded(self, steps: Mapping[str, Fraction]) -> "Redundancy":
        def rounded(choice: Mapping[str, Any]) -> dict[str, Any]:
            return {
                k: exact(x) // steps[k] * steps[k] if k in steps else x for k, x in choice.items()
            }

        return Redundancy(
            [replace(s, choices=list(map(rounded, s.choices))) for s in self._subsystems],
            limits=self._limits,
            target=self._target,
            minimize=self._minimize or None,
            mixing=self._mixing,
            time=self._time,
        )

    def _options(self, judged: list[int]) -> list[Options]:
        """Each subsystem's options, with usage counted from the least that it needs."""
        parts = []
        for subsystem, units, uses, least in zip(
            self._subsystems, self._units, self._uses, self._least, strict=True
        ):
            part = options(subsystem, units, uses, least + self._spare, self._mixing)
            if not len(part.loss):
                raise self._infeasible()
            part = replace(part, usage=part.usage - least)
            parts.append(part[contenders(part.usage[:, judged], part.loss)])
        return parts

    def _described(self, designs: Designs) -> list[Design]:
        ends = [0, *itertools.accumulate(map(len, self._units))]
        spans = {s.name: slice(*ends[i : i + 2]) for i, s in enumerate(self._subsystems)}
        usages = (designs.usage + sum(self._least)).tolist()
        works, whole = designs.multiples * designs.step.numerator, designs.step.denominator
        resources = list(zip(self._resources, self._steps, strict=True))
        return [
            Design(
                reliability=part / whole,
                unreliability=(whole - part) / whole,
                usage={
                    name: amount * step.numerator / step.denominator
                    for (name, step), amount in zip(resources, usage, strict=True)
                },
                units={name: counts[span] for name, span in spans.items()},
            )
            for part, usage, counts in zip(works, usages, designs.counts.tolist(), strict=True)
        ]

    def _spare_of(self, resource: int) -> int:
        """What a design may use of a resource beyond the least that every design needs."""
        name, step = self._resources[resource], self._steps[resource]
        least = sum(int(amounts[resource]) for amounts in self._least)
        most = sum(
            (subsystem.max_units or 0) * int(uses[:, resource].max())
            for subsystem, uses in zip(self._subsystems, self._uses, strict=True)
        )
        if name in self._limits and (most := min(most, self._limits[name] // step)) < least:
            raise ModelError(
                f"no design meets the limit of {as_typed(self._limits[name])} on {name}:"
                f" the least possible is {as_typed(least * step)}"
            )
        return most - least

    def _bounded(self, subsystem: Subsystem, units: Sequence[Unit]) -> Subsystem:
        """The subsystem with a `max_units`, which the limits give if the user did not."""
        if subsystem.max_units is not None:
            return subsystem
        affordable = np.full((len(units), 1 + len(self._limits)), MAX_UNITS + 1)
        for row, unit in zip(affordable, units, strict=True):
            for column, (name, limit) in enumerate(self._limits.items()):
                if use := unit.resources.get(name):
                    row[column] = min(max(limit // use, 0), MAX_UNITS + 1)
        most = int(min(affordable.min(axis=1).sum(), affordable.max(axis=0).min()))
        if most > MAX_UNITS:
            raise subsystem._error(f"give max_units, as no limit keeps the units to {MAX_UNITS:,}")
        return replace(subsystem, max_units=max(most, subsystem.min_units))

    def _goal(self, target: Any, minimize: str | None) -> tuple[Fraction | None, str]:
        if target is None:
            if minimize is not None:
                raise ModelError("minimize needs a target")
            return None, ""
        if not 0 < (target := exact(target)) <= 1:
            raise ModelError(f"the target should be above 0 and at most 1, not {as_typed(target)}")
        minimize = minimize or (self._resources[0] if len(self._resources) == 1 else "cost")
        self._check_resources([minimize], "minimize")
        return target, minimize

    def _check_names(self, subsystems: Sequence[Subsystem]) -> None:
        if not subsystems:
            raise ModelError("there should be at least one subsystem")
        name, count = Counter(subsystem.name for subsystem in subsystems).most_common(1)[0]
        if count > 1:
            raise ModelError(f"{count} subsystems have the name {name!r}")
        self._check_resources(self._limits, "limits")
        # A resource that a choice leaves out counts as 0, so a slip of the pen would be a gift.
        uses = Counter(name for units in self._units for unit in units for name in unit.resources)
        for subsystem, units in zip(subsystems, self._units, strict=True):
            for unit in units:
                absent = {name.lower(): name for name in uses if name not in unit.resources}
                for name in unit.resources:
                    if absent and uses[name] == 1 and name not in self._limits:
                        for near in difflib.get_close_matches(name.lower(), absent, cutoff=0.75):
                            raise subsystem._error(
                                f"only one choice has {name!r}; did you mean {absent[near]!r}?"
                                f" If not, give it {absent[near]} = 0"
                            )

    def _check_resources(self, names: Iterable[str], place: str) -> None:
        for name in names:
            if name not in self._resources:
                raise ModelError(_unknown("resource", name, self._resources), place=place)

    def _infeasible(self) -> ModelError:
        return ModelError(f"no design meets the limits on {_some(self._limits)} all at once")


@contextmanager
def _offering_grid() -> Iterator[None]:
    try:
        yield
    except LimitError as error:
        offer = "round the resources with a grid, or a coarser one, for lower and upper bounds"
        raise LimitError(f"{error.cause}; {offer}") from None
