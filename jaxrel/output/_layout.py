"""A record's results as a few small grids of text, for the terminal and the report alike."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from jaxrel._text import printable, shortened, shown
from jaxrel.output import _shapes as shapes
from jaxrel.output._shapes import Axis

MOST_ROWS = 20
MOST_POINTS = 6
MOST_INLINE = 20
MOST_NUMBERS = 3
MOST_CHARACTERS = 60
# Rows say nothing of their columns, so these are named here. Others go without a header.
_HEADERS = {
    "distribution": ["level", "probability"],
    "level_distribution": ["level", "probability"],
    "mobius": ["components", "coefficient"],
}


@dataclass(frozen=True)
class Grid:
    """Printable text. Any part may be empty."""

    title: str = ""
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    note: str = ""


def layout(results: Mapping[str, Any]) -> list[Grid]:
    return [grid for axis, part in shapes.by_axis(results) for grid in _section("", part, axis)]


def _section(title: str, results: Mapping[str, Any], axis: Axis | None) -> Iterator[Grid]:
    """Single values first, then those by point and by name, side by side, then the rest."""
    facts: list[list[str]] = []
    by_point: dict[str, list[Any]] = {}
    by_name: dict[frozenset[str], dict[str, Any]] = {}
    rest: list[Grid] = []
    notes: dict[str, None] = {}
    for key, listed in results.items():
        result = axis.in_series(listed) if axis and not title else listed
        value, note = shapes.split_note(result)
        name = _name(key)
        path = f"{title}.{name}" if title else name
        bounds = shapes.is_bounds(key, result)
        if bounds and shapes.is_single(value["lower"]):
            facts.append([name, f"{_between(value['lower'], value['upper'])} (bounds)"])
        elif bounds and axis and axis.spans(value["lower"]):
            by_point[f"{name} (bounds)"] = list(map(_between, value["lower"], value["upper"]))
        elif path == "survival_signature":
            header = [*map(_name, value["types"]), "level"]
            rest.append(replace(_list(path, value["table"]), header=header))
        elif axis and axis.spans(value):
            by_point[name] = value
        elif axis and shapes.is_series_by_name(value, axis):
            ranked = not title and not axis.tabulates(listed)
            rest.append(_series_by_name(path, value, axis, ranked))
        elif shapes.is_by_name(value):
            by_name.setdefault(frozenset(value), {})[name] = value
        elif key == "histogram":
            continue  # a figure of the report's
        elif isinstance(value, dict) and value:
            label = f"{path} (estimate)" if shapes.is_estimate(value) else path
            rest += _section(label, value, axis)
        elif shapes.is_single(value) or shapes.is_flat(value) or not value:
            facts.append([name, _cell(value)])
        else:
            rest.append(_list(path, value))
        if note:
            notes[printable(note)] = None
    grids = (
        [Grid(rows=facts[: 2 * MOST_ROWS], note=_cut(len(facts), 2 * MOST_ROWS))] if facts else []
    )
    if axis and by_point:
        grids.append(_by_point(by_point, axis))
    grids += [_by_name(columns, top_level=not title) for columns in by_name.values()]
    if title and grids:
        grids[0] = replace(grids[0], title=title)
    yield from grids + rest + [Grid(note=note) for note in notes]


def _by_name(columns: Mapping[str, Mapping[str, Any]], top_level: bool) -> Grid:
    """Analyses rank components. Within a result, such as a design, the order is kept if all fit."""
    leading, first = next(iter(columns.items()))
    rank = top_level or len(first) > MOST_ROWS
    names = shapes.ranked(first) if rank else list(first)
    rows = [[_name(n), *(shown(c[n]) for c in columns.values())] for n in names[:MOST_ROWS]]
    note = _cut(len(names), MOST_ROWS, f"the top {MOST_ROWS} (by {leading})")
    return Grid(header=["component" if top_level else "", *columns], rows=rows, note=note)


def _by_point(columns: Mapping[str, list[Any]], axis: Axis) -> Grid:
    chosen = _spread(len(axis.points), MOST_ROWS)
    rows = [[_cell(axis.points[i]), *(shown(c[i]) for c in columns.values())] for i in chosen]
    note = _cut(len(axis.points), MOST_ROWS, f"{MOST_ROWS} evenly spaced")
    return Grid(header=[axis.name, *columns], rows=rows, note=note)


def _series_by_name(title: str, series: Mapping[str, list[Any]], axis: Axis, rank: bool) -> Grid:
    chosen = _spread(len(axis.points), MOST_POINTS)
    names = (shapes.ranked(series) if rank or len(series) > MOST_ROWS else list(series))[:MOST_ROWS]
    notes = (
        _cut(len(series), MOST_ROWS, f"the top {MOST_ROWS}"),
        _cut(len(axis.points), MOST_POINTS, f"{MOST_POINTS} columns"),
    )
    return Grid(
        f"{title} by {axis.name}",
        ["", *(_cell(axis.points[i]) for i in chosen)],
        [[_name(name), *(shown(series[name][i]) for i in chosen)] for name in names],
        " ".join(filter(None, notes)),
    )


def _list(title: str, items: list[Any]) -> Grid:
    """A row for each item: a map's values, a row's entries, or a set of names as a whole."""
    head = items[:MOST_ROWS]
    header = list(_HEADERS.get(title.partition(".")[0], ()))
    if all(isinstance(item, dict) for item in head):
        keys = list(dict.fromkeys(key for item in head for key in item))
        header = [_name(key) for key in keys]
        rows = [[_cell(item.get(key, "")) for key in keys] for item in head]
    elif any(shapes.is_single(item) or _is_names(item) for item in head):
        header, rows = [], [[_cell(item, nested=True)] for item in head]
    else:
        rows = [[_cell(entry, nested=True) for entry in item] for item in head]
    return Grid(title, header, rows, _cut(len(items), MOST_ROWS))


def _cell(value: Any, nested: bool = False) -> str:
    """Any value on one line."""
    if isinstance(value, str):
        return _name(value) if nested else printable(value)
    if shapes.is_single(value):
        return shown(value)
    most = MOST_NUMBERS if nested and all(isinstance(v, float) for v in value) else MOST_INLINE
    if isinstance(value, dict):
        parts = [f"{_name(k)}: {_cell(v, True)}" for k, v in list(value.items())[:most]]
    else:
        parts = [_cell(item, True) for item in value[:most]]
    if len(value) > most:
        parts.append(f"... ({len(value) - most:,} more)")
    text = ", ".join(parts)
    if not nested:
        return text or "none"
    return f"{{{text}}}" if isinstance(value, dict) or _is_names(value) else f"[{text}]"


def _is_names(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, str) for item in value)


def _name(text: str) -> str:
    return shortened(printable(text), MOST_CHARACTERS)


def _between(lower: Any, upper: Any) -> str:
    return f"between {shown(lower)} and {shown(upper)}"


def _spread(count: int, most: int) -> list[int]:
    """At most so many indices, evenly spaced, with the first and the last among them."""
    if count <= most:
        return list(range(count))
    return [round(i * (count - 1) / (most - 1)) for i in range(most)]


def _cut(count: int, most: int, which: str = "") -> str:
    if count <= most:
        return ""
    return f"Showing {which or f'the first {most}'} of {count:,}; jsonl and csv have all."
