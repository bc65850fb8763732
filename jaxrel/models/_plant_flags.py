"""Flags: events whose probability is 0 or 1, with which exports switch parts of their trees.

As variables they make a diagram far larger. So each is a constant wherever it keeps one value.
"""

import math
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from jaxrel._numerics.arrays import is_traced
from jaxrel.laws._evaluation import Plan, Settings
from jaxrel.laws._expressions import Expression, layers
from jaxrel.models._plant_design import Flags

# Scenarios that change more flags than this get a diagram for each setting, if those are few.
_FEW_FLAGS, _FEW_SETTINGS = 4, 32


def states(events: Mapping[str, Expression]) -> dict[str, bool]:
    """Whether each of the events that are flags has occurred."""
    steady = {name: e for name, e in events.items() if not e.timed and not e.random}
    values = _values(Plan(steady.values()), {})[0]
    return {name: bool(x) for name, x in zip(steady, values.tolist(), strict=True) if x >= 0}


class FlagEvents:
    def __init__(self, events: Mapping[str, Expression]) -> None:
        self._events = {name: events[name] for name in states(events)}
        self._plan = Plan(self._events.values())

    def under(self, settings: Settings, free: Collection[str] = ()) -> Flags:
        """Those with one value in all these settings, and no parameter that is traced or `free`."""
        known = {name: setting for name, setting in settings.items() if not is_traced(setting)}
        loose = {*free, *(settings.keys() - known.keys())}
        moving: set[Expression] = set()
        for layer in layers(self._events.values()) if loose else ():
            moving |= {e for e in layer if e.name in loose or not moving.isdisjoint(e.args)}
        values = _values(self._plan, known)
        same = ((values == values[:1]) & (values >= 0)).all(0)
        rows = zip(self._events.items(), same, values.max(0, initial=0), strict=True)
        return frozenset((name, bool(x)) for (name, e), kept, x in rows if kept and e not in moving)

    def runs(self, settings: Settings, rows: slice) -> Iterator[slice]:
        """The rows of scenarios that have these settings, in parts that can share a diagram."""
        values = _values(self._plan, settings)
        changes = values[1:] != values[:-1]
        starts = (rows.start + 1 + np.flatnonzero(changes.any(1))).tolist()
        if changes.any(0).sum() <= _FEW_FLAGS or len(np.unique(values, axis=0)) > _FEW_SETTINGS:
            starts = []
        return map(slice, [rows.start, *starts], [*starts, rows.stop])


def _values(plan: Plan, settings: Settings) -> np.ndarray:
    """0, 1, or -1 for any other probability, in the shape (settings, events)."""
    q, p = plan(0.0, settings)
    return np.where(q == 0, 0, np.where(p == 0, 1, -1)).reshape(
        math.prod(q.shape[:-1]), q.shape[-1]
    )
