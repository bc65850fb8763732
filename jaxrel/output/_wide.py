"""One result as a table of its own, whole and with numbers as numbers: a sheet, or a frame."""

import math
from collections.abc import Iterator

from jaxrel.analyses._plain import Json
from jaxrel.analyses._results import (
    Axis,
    ByComponent,
    Curve,
    Each,
    Group,
    Histogram,
    Result,
    Table,
    Verdict,
)
from jaxrel.output._values import is_number, is_series, runs_along

Cell = str | float | bool | None
Index = tuple[tuple[str, Cell], ...]  # such as (("component", "pump"), ("time", 10.0))
Entry = tuple[Index, str, Cell]  # a row's index, a column, and the cell


def wide_rows(
    name: str, result: Result, axis: Axis | None
) -> tuple[list[str], list[dict[str, Cell]]]:
    """The columns that say what a row is about, and the rows by column."""
    rows: dict[Index, dict[str, Cell]] = {}
    labels: dict[str, None] = {}
    for index, column, cell in _entries(result, axis, (), ""):
        if index not in rows:
            rows[index] = {label: key for label, key in index if label}
            labels |= dict.fromkeys(rows[index])
        column = column or name
        rows[index][f"{column} (value)" if column in labels else column] = cell
    return list(labels), list(rows.values())


def number(value: Json) -> Cell:
    """A record's "inf" and None as the floats that they stand for."""
    if value is None:
        return math.nan
    return float(value) if value in ("inf", "-inf") else value


def _entries(result: Result, axis: Axis | None, index: Index, column: str) -> Iterator[Entry]:
    if axis and isinstance(result, Each):
        for k, part in enumerate(result.parts.values()):
            yield from _entries(part, None, (*index, *_point(axis, k)), column)
    elif isinstance(result, Group):
        for key, part in result.parts.items():
            yield from _entries(part, axis, index, _joined(column, key))
    elif isinstance(result, ByComponent):
        for key, value in result.value.items():
            yield from _cells(value, axis, (*index, (result.of, key)), column)
    elif isinstance(result, Table | Curve | Histogram):
        header, rows = _tabulated(result)
        series = axis if isinstance(result, Table) and not result.columns else None
        which: Index = (("part", column),) if column else ()
        for k, row in enumerate(rows):
            own = (*index, *which, ("", k))
            cells = list(_cells(dict(zip(header, row, strict=True)), series, own, ""))
            points = dict.fromkeys(at for at, _, _ in cells if at != own) or [own]
            for at, key, cell in cells:  # what holds for all points is repeated at each
                yield from ((each, key, cell) for each in (points if at == own else [at]))
    elif axis and isinstance(result, Verdict) and runs_along(result, axis):
        yield from (((*index, *_point(axis, k)), column, x) for k, x in enumerate(result.value))
    else:
        yield from _cells(result.value, axis if runs_along(result, axis) else None, index, column)


def _tabulated(result: Table | Curve | Histogram) -> tuple[list[str], list[list[Json]]]:
    value = result.value
    if isinstance(result, Table):
        return result.header(), result.cells()
    if isinstance(result, Histogram):
        spans = zip(value["edges"], value["edges"][1:], value["counts"], strict=False)
        return ["from", "to", "count"], list(map(list, spans))
    mean = [value["mean"]] if "mean" in value else []
    rows = [[x, y, *mean] for x, y in zip(value["x"], value["y"], strict=True)]
    return [result.x_name, "value", "mean"][: 2 + len(mean)], rows


def _cells(value: Json, axis: Axis | None, index: Index, column: str) -> Iterator[Entry]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _cells(item, axis, index, _joined(column, key))
    elif not isinstance(value, list):
        yield index, column, number(value)
    elif axis and is_series(value, axis):
        yield from (((*index, *_point(axis, k)), column, number(x)) for k, x in enumerate(value))
    elif all(isinstance(item, str) for item in value) and not (value and is_number(value[0])):
        yield index, column, ", ".join(value)
    else:
        for k, item in enumerate(value, 1):
            yield from _cells(item, None, index, _joined(column, str(k)))


def _point(axis: Axis, k: int) -> Index:
    """With its place, as two scenarios may have one label."""
    return (axis.name, axis.points[k]), ("", k)


def _joined(column: str, key: str) -> str:
    return f"{column}.{key}" if column else key
