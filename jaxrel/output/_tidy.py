"""Results as tidy rows: one for each value, and the same columns for every kind of model."""

from collections.abc import Iterator

from jaxrel.analyses._findings import Findings
from jaxrel.analyses._plain import Json
from jaxrel.analyses._results import Axis, Each, Group, Result, Table
from jaxrel.output._values import is_number, is_series, runs_along

COLUMNS = ("file", "name", "kind", "status", "analysis", "key", "point", "value", "text")

Key = tuple[str | int, ...]
Leaf = tuple[Key, Json, Json]  # where a value stands, its point on the axis or None, and itself


def tidy_rows(found: Findings) -> Iterator[list[Json]]:
    """None stands for an empty cell."""
    model = [found.file, found.name, found.kind, "error" if found.error is not None else "ok"]
    if found.error is not None:
        yield [*model, None, None, None, None, found.error]
    told = {note for result in found.results.values() for note in result.notes()}
    for analysis, result in found.results.items():
        for key, point, value in _leaves(result, found.axis, ()):
            yield [*model, analysis, ".".join(map(str, key)) or None, point, *_cells(value)]
        if result.note and not isinstance(result, Group):
            yield [*model, analysis, "note", None, None, result.note]
    for k, note in enumerate(note for note in found.notes if note not in told):
        yield [*model, "notes", str(k), None, None, note]


def _cells(value: Json) -> tuple[Json, str | None]:
    """Numbers and words have a column each, so that `value` loads as floats."""
    if isinstance(value, bool):
        return int(value), str(value).lower()
    return (value, None) if is_number(value) else (None, value or None)


def _leaves(result: Result, axis: Axis | None, key: Key) -> Iterator[Leaf]:
    if axis and isinstance(result, Each):
        for point, part in zip(axis.points, result.parts.values(), strict=True):
            yield from ((path, point, value) for path, _, value in _leaves(part, None, key))
    elif isinstance(result, Group):
        for step, part in result.parts.items():
            yield from _leaves(part, axis, (*key, step))
        if result.note:
            yield (*key, "note"), None, result.note
    elif runs_along(result, axis):
        yield from _walk(result.value, axis, key, words=True)
    else:  # of the others, only a table's named cells may hold series
        named = isinstance(result, Table) and not result.columns
        yield from _walk(result.value, axis if named else None, key, words=False)


def _walk(value: Json, axis: Axis | None, key: Key, words: bool) -> Iterator[Leaf]:
    """Each single value. An empty list counts as one. With `words`, a series may be of those."""
    if not isinstance(value, list | dict) or not value:
        yield key, None, value
    elif axis and (axis.spans(value) if words else is_series(value, axis)):
        yield from ((key, point, item) for point, item in zip(axis.points, value, strict=True))
    else:
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _walk(item, axis, (*key, step), words)
