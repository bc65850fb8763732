"""A model's results as a few small grids of text, for the terminal, the report and notebooks."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from jaxrel._text import counted, printable, shown
from jaxrel.analyses._findings import Findings
from jaxrel.analyses._plain import Json
from jaxrel.analyses._results import (
    Axis,
    Bounds,
    ByComponent,
    Curve,
    Estimate,
    Group,
    Items,
    Number,
    Result,
    Table,
    Tornado,
    Verdict,
)
from jaxrel.output._sentences import between, moves, name, single
from jaxrel.output._values import in_series, magnitude, ranked, runs_along

MOST_COLUMNS = 6
MOST_INLINE = 12
MOST_NUMBERS = 3
_REST = "xlsx, csv and jsonl have all."


class Grid(NamedTuple):
    """Printable text. Any part may be empty. `legend` spells out the words of the header."""

    title: str = ""
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    note: str = ""
    legend: Sequence[str] = ()


def layout(found: Findings, most: int, brief: bool = False) -> list[Grid]:
    """Grids of at most `most` rows. If `brief`, tables within a result and later series are cut."""
    results = {key: in_series(result) for key, result in found.results.items()}
    series = [k for k, x in results.items() if type(x) is ByComponent and runs_along(x, found.axis)]
    left_out = series[2:] * brief
    kept = {key: result for key, result in results.items() if key not in left_out}
    grids = list(_Layout(found.axis, most, found.data, brief).section("", kept))
    return grids + [Grid(note=f"Not shown: {', '.join(left_out)}; {_REST}")] * bool(left_out)


class _Layout(NamedTuple):
    axis: Axis | None
    most: int
    data: Result | None
    brief: bool

    def section(self, title: str, results: Mapping[str, Result]) -> Iterator[Grid]:
        """Single values first, then those by point and by name, side by side, then the rest."""
        facts: list[list[str]] = []
        by_point: dict[str, list[str]] = {}
        by_name: dict[tuple[str, frozenset[str]], dict[str, ByComponent]] = {}
        rest: list[Grid] = []
        for key, result in results.items():
            label = name(result.title or key)
            path = f"{title}: {label}" if title else label
            along = self.axis if runs_along(result, self.axis) else None
            if _is_single(result) and along:
                chosen = _spread(len(along.points), self.most)
                by_point[label] = [_text(result, k) for k in chosen]
            elif _is_single(result) or isinstance(result, Items | Curve):
                unit = "" if result.unit in ("probability", "time") else printable(result.unit)
                facts.append([label, f"{_text(result)} {unit}".rstrip()])
            elif isinstance(result, ByComponent) and along:
                rest.append(self._series(path, result, along))
            elif isinstance(result, Tornado):
                rest.append(self._tornado(path, result))
            elif isinstance(result, ByComponent):
                by_name.setdefault((result.of, frozenset(result.value)), {})[key] = result
            elif isinstance(result, Table) and result.value and title and self.brief:
                facts.append([label, f"{counted(len(result.value), 'row')}; {_REST}"])
            elif isinstance(result, Table) and (result.value or not title):
                rest.append(self._table(path, result))
            elif isinstance(result, Group):
                rest += self._group(
                    f"{path} (estimate)" if type(result) is Estimate else path, result
                )
        grids = [Grid(rows=facts[: 4 * self.most], note=_cut(len(facts), 4 * self.most))] * bool(
            facts
        )
        if self.axis and by_point:
            grids.append(self._by_point(by_point, self.axis))
        grids += map(self._by_name, by_name.values())
        if title and grids:
            grids[0] = grids[0]._replace(title=title)
        yield from grids + rest

    def _group(self, title: str, group: Group) -> Iterator[Grid]:
        """Parts that are all alike make one grid."""
        parts = group.parts
        groups = {key: x.parts for key, x in parts.items() if type(x) is Group}
        cells = [x for row in groups.values() for x in row.values()]
        maps = {key: x for key, x in parts.items() if isinstance(x, ByComponent)}
        if self.axis or len(parts) < 2:
            yield from self.section(title, parts)
        elif len(groups) == len(parts) and all(map(_is_single, cells)):
            columns = list(dict.fromkeys(key for row in groups.values() for key in row))
            rows = [
                [name(key), *(_text(row[c]) if c in row else "" for c in columns)]
                for key, row in list(groups.items())[: self.most]
            ]
            yield Grid(title, ["", *map(name, columns)], rows, _cut(len(parts), self.most))
        elif len(maps) == len(parts) and len({frozenset(x.value) for x in maps.values()}) > 1:
            pairs = [(key, *entry) for key, x in maps.items() for entry in x.value.items()]
            pairs.sort(key=lambda pair: -magnitude(pair[2]))
            rows = [[name(key), name(entry), _cell(x)] for key, entry, x in pairs[: self.most]]
            header = ["", next(iter(maps.values())).of, printable(group.unit)]
            yield Grid(title, header, rows, _cut(len(pairs), self.most, f"the top {self.most}"))
        else:
            yield from self.section(title, parts)

    def _by_name(self, results: Mapping[str, ByComponent]) -> Grid:
        leading, first = next(iter(results.items()))
        columns: dict[str, Result] = dict(list(results.items())[: 2 * MOST_COLUMNS])
        if first.ranked and self.data and self.data.value.keys() == first.value.keys():
            columns = {self.data.title: self.data, **columns}
        rank = first.ranked or len(first.value) > self.most
        names = (ranked(first.value) if rank else list(first.value))[: self.most]
        rows = [[name(n), *(_cell(c.value[n]) for c in columns.values())] for n in names]
        notes = (
            _cut(len(first.value), self.most, f"the top {self.most} (by {name(leading)})"),
            _cut(len(results), 2 * MOST_COLUMNS, f"{2 * MOST_COLUMNS} columns"),
        )
        legend = [
            "",
            *(printable(": ".join(filter(None, (c.title, c.unit)))) for c in columns.values()),
        ]
        return Grid(
            "", [first.of, *map(name, columns)], rows, " ".join(filter(None, notes)), legend
        )

    def _by_point(self, columns: Mapping[str, list[str]], axis: Axis) -> Grid:
        points = [_cell(axis.points[k]) for k in _spread(len(axis.points), self.most)]
        note = _cut(len(axis.points), self.most, f"{self.most} evenly spaced")
        return Grid(
            "", [axis.name, *columns], list(zip(points, *columns.values(), strict=True)), note
        )

    def _series(self, title: str, result: ByComponent, axis: Axis) -> Grid:
        series, chosen = result.value, _spread(len(axis.points), MOST_COLUMNS)
        names = ranked(series) if result.ranked or len(series) > self.most else list(series)
        notes = (
            _cut(len(series), self.most, f"the top {self.most}"),
            _cut(len(axis.points), MOST_COLUMNS, f"{MOST_COLUMNS} columns"),
        )
        return Grid(
            f"{title}, by {axis.name}",
            [result.of, *(_cell(axis.points[k]) for k in chosen)],
            [[name(key), *(shown(series[key][k]) for k in chosen)] for key in names[: self.most]],
            " ".join(filter(None, notes)),
        )

    def _tornado(self, title: str, result: Tornado) -> Grid:
        at, move = dict(zip(result.value, result.at, strict=True)), moves(result)
        rows = [
            [name(key), shown(at[key]), shown(result.value[key]), shown(move.get(key))]
            for key in ranked({key: move.get(key) for key in at})[: self.most]
        ]
        note = _cut(len(at), self.most, f"the top {self.most}") if at else "There are none."
        return Grid(
            title, [result.of, "value", "derivative", "effect of +1%"] * bool(at), rows, note
        )

    def _table(self, title: str, table: Table) -> Grid:
        if not table.value:
            return Grid(title, note="There are none.")
        header = list(map(name, table.header()))
        rows = [[_cell(x, nested=True) for x in row] for row in table.cells(self.most)]
        return Grid(title, header * (len(header) > 1), rows, _cut(len(table.value), self.most))


def _is_single(result: Result) -> bool:
    """One value, or one for each point of the axis."""
    if isinstance(result, Bounds):
        return all(isinstance(end, Number) for end in result.parts.values())
    return isinstance(result, Number | Verdict)


def _text(result: Result, point: int | None = None) -> str:
    def at(part: Result) -> Json:
        return part.value if point is None else part.value[point]

    if isinstance(result, Bounds):
        return between(*map(at, result.parts.values()))
    if isinstance(result, Curve):
        peak = max(result.value["y"], key=magnitude, default=None)
        mean = f", with a mean of {shown(result.value['mean'])}" if "mean" in result.value else ""
        return f"up to {shown(peak)}{mean}"
    return _cell(value) if isinstance(value := at(result), list) else single(result, value)


def _cell(value: Json, nested: bool = False) -> str:
    """Any value on one line."""
    if isinstance(value, str):
        return name(value)
    if not isinstance(value, list | dict):
        return shown(value)
    most = MOST_NUMBERS if nested and all(isinstance(v, float) for v in value) else MOST_INLINE
    if isinstance(value, dict):
        parts = [f"{name(k)}: {_cell(v, True)}" for k, v in list(value.items())[:most]]
    else:
        parts = [_cell(item, True) for item in value[:most]]
    if len(value) > most:
        parts.append(f"... ({len(value) - most:,} more)")
    text = ", ".join(parts)
    if not nested:
        return text or "none"
    return f"{{{text}}}" if all(isinstance(item, str) for item in value) else f"[{text}]"


def _spread(count: int, most: int) -> list[int]:
    """At most so many indices, evenly spaced, with the first and the last among them."""
    if count <= most:
        return list(range(count))
    return [round(i * (count - 1) / (most - 1)) for i in range(most)]


def _cut(count: int, most: int, which: str = "") -> str:
    if count <= most:
        return ""
    return f"Showing {which or f'the first {most}'} of {count:,}; {_REST}"
