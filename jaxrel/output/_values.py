"""What several outputs do with the values of a result."""

import math
from collections.abc import Mapping

from jaxrel.analyses._plain import Json
from jaxrel.analyses._results import (
    Axis,
    Bounds,
    ByComponent,
    Each,
    Group,
    Number,
    Result,
    Table,
    Verdict,
)


def is_number(value: Json) -> bool:
    """In a record's terms, which include infinity and 0/0."""
    return type(value) in (float, int) or value is None or value in ("inf", "-inf")


def is_series(value: Json, axis: Axis | None) -> bool:
    return axis is not None and axis.spans(value) and all(map(is_number, value))


def runs_along(result: Result, axis: Axis | None) -> bool:
    """Whether the result has a list over the model's axis in the place of each value."""
    if isinstance(result, Bounds):
        return runs_along(result.parts["lower"], axis)
    if axis and isinstance(result, ByComponent):
        return any(map(axis.spans, result.value.values()))
    return axis is not None and isinstance(result, Number | Verdict) and axis.spans(result.value)


def magnitude(value: Json) -> float:
    """What to rank by: the absolute value, of a series the largest, and 0/0 last."""
    if isinstance(value, list):
        return max(map(magnitude, value), default=-math.inf)
    return -math.inf if value is None else abs(float(value))


def ranked(by_name: Mapping[str, Json]) -> list[str]:
    """Largest first. Values that differ only by rounding keep the model's order."""
    return sorted(by_name, key=lambda name: -float(f"{magnitude(by_name[name]):.12g}"))


def in_series(result: Result) -> Result:
    """The result with a list in the place of each number, if it came whole for each point."""
    if not isinstance(result, Each):
        return result
    joined = _joined(list(result.parts.values())) or Group(result.parts)
    return joined.worded(title=result.title, unit=result.unit, says=result.says)


def _joined(results: list[Result]) -> Result | None:
    """None for a part that cannot be told as a series, such as a histogram."""
    first, values = results[0], [result.value for result in results]
    if any(type(result) is not type(first) for result in results):
        return None
    if isinstance(first, Number | Verdict):
        return Number(values, title=first.title, unit=first.unit)
    if isinstance(first, ByComponent):
        series = [[value.get(name) for value in values] for name in first.value]
        return ByComponent(first.value, series, first.of, first.ranked, unit=first.unit)
    if isinstance(first, Table) and len(first.columns) == 2:
        labels = [f"{label:.12g}" for label, _ in first.value]
        series = [[cell for _, cell in rows] for rows in zip(*values, strict=True)]
        return ByComponent(labels, series, first.columns[0], False, unit=first.columns[1])
    if isinstance(first, Group):
        groups = [result.parts for result in results if isinstance(result, Group)]
        shared = [key for key in first.parts if all(key in parts for parts in groups)]
        parts = {key: _joined([parts[key] for parts in groups]) for key in shared}
        whole = object.__new__(type(first))
        Group.__init__(whole, {key: x for key, x in parts.items() if x}, first.lead)
        return whole
    return None
