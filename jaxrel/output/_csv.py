"""Records as tidy CSV: one row for each value, and the same columns for every kind of model."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from typing import Any

from jaxrel._text import printable
from jaxrel.analyses._record import Record
from jaxrel.output._shapes import Axis, by_axis, is_number, is_series, is_single

HEADER = "file,name,kind,status,analysis,key,point,value,text\n"
# Where a spreadsheet would start a formula; some locales begin a new cell at each semicolon.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[-=+@])""")

Key = tuple[str | int, ...]


def to_rows(record: Record) -> str:
    text = io.StringIO()
    model = [_inert(record.file), _inert(record.name), record.kind, record.status]
    csv.writer(text, lineterminator="\n").writerows(model + row for row in _rows(record))
    return text.getvalue()


def _rows(record: Record) -> Iterator[list[Any]]:
    if record.error is not None:
        yield ["", "", "", "", _inert(record.error)]
    for axis, analyses in by_axis(record.results):
        for analysis, result in analyses.items():
            for key, point, value in _by_point(result, axis):
                yield [analysis, _inert(".".join(map(str, key))), _inert(point), *_cells(value)]


def _cells(value: Any) -> tuple[Any, str]:
    """Numbers and words have a column each, so that `value` loads as floats."""
    if isinstance(value, bool):
        return int(value), str(value).lower()
    return (value, "") if is_number(value) else ("", _inert(value or ""))


def _by_point(value: Any, axis: Axis | None, key: Key = ()) -> Iterator[tuple[Key, Any, Any]]:
    """The leaves, with the time or scenario in place of the index that stands for it."""
    if axis is None or is_single(value) or not value:
        yield from ((path, "", leaf) for path, leaf in _leaves(value, key))
    elif _runs_along(value, axis, key):
        for point, item in zip(axis.points, value, strict=True):
            yield from ((path, point, leaf) for path, leaf in _leaves(item, key))
    else:
        for step, item in _entries(value):
            yield from _by_point(item, axis, (*key, step))


def _runs_along(value: Any, axis: Axis, key: Key) -> bool:
    if any(isinstance(step, int) for step in key):  # in a row, names are the members of a set
        return is_series(value, axis)
    return axis.spans(value) or (not key and (axis.repeats(value) or axis.tabulates(value)))


def _leaves(value: Any, key: Key) -> Iterator[tuple[Key, Any]]:
    """Each single value, with the keys and indices that lead to it. An empty list counts as one."""
    if is_single(value) or not value:
        yield key, value
    else:
        for step, item in _entries(value):
            yield from _leaves(item, (*key, step))


def _entries(value: Any) -> Iterable[tuple[str | int, Any]]:
    return value.items() if isinstance(value, dict) else enumerate(value)


def _inert(value: Any) -> Any:
    """A leading apostrophe keeps text from being run as a formula."""
    return _FORMULA.sub(r"\1'", printable(value)) if isinstance(value, str) else value
