"""The figures of a model's results, by their types."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from jaxrel._text import shown
from jaxrel.analyses._findings import Findings
from jaxrel.analyses._plain import Json
from jaxrel.analyses._results import (
    Axis,
    Bounds,
    ByComponent,
    Curve,
    Group,
    Histogram,
    Number,
    Result,
    Table,
    Tornado,
)
from jaxrel.output._report._svg import Charts, is_drawable
from jaxrel.output._sentences import moves
from jaxrel.output._values import in_series, is_series, ranked, runs_along

MOST_FIGURES = 8
MOST_ALIKE = 2  # of rankings, and of numbers over the axis
MOST_BARS = 12
MOST_LINES = 5
MOST_SIDE_BY_SIDE = 4
MOST_COLUMNS = 200


def figures(found: Findings) -> list[str]:
    drawn = _Figures(found.axis).section("", found.results)
    return list(itertools.islice(filter(None, drawn), MOST_FIGURES))


class _Figures:
    def __init__(self, axis: Axis | None) -> None:
        self._axis = axis
        self._charts = Charts()

    def section(self, prefix: str, results: Mapping[str, Result], lead: str = "") -> Iterator[str]:
        """Within a result, which has a `prefix`, a number or a map needs a unit to be drawn."""
        numbers: list[tuple[str, Result]] = []
        maps: dict[str, dict[str, ByComponent]] = {}
        rest: list[Iterator[str]] = []
        for key, whole in results.items():
            result = in_series(whole)
            title = prefix + (result.title or key)
            wanted = not prefix or result.unit or key == lead
            if isinstance(result, Tornado) and not runs_along(result, self._axis):
                rest.append(self._tornado(title, result))
            elif isinstance(result, ByComponent):
                if wanted and result.value:
                    shared = prefix + result.unit if prefix and not self._axis else title
                    maps.setdefault(shared, {})[key] = result
            elif isinstance(result, Number | Bounds) and runs_along(result, self._axis):
                numbers += [(title, result)] if wanted else []
            else:
                rest.append(self._own(title, result))
        # Those that answer come first.
        for title, number in sorted(numbers, key=lambda pair: not pair[1].says)[:MOST_ALIKE]:
            yield self._number(title, number)
        for title, alike in list(maps.items())[:MOST_ALIKE]:
            yield self._ranking(title, alike)
        yield from itertools.chain(*rest)

    def _own(self, title: str, result: Result) -> Iterator[str]:
        value, charts = result.value, self._charts
        if isinstance(result, Group):
            yield from self.section(f"{title}: ", result.parts, result.lead)
        elif isinstance(result, Curve):
            levels = {f"mean {shown(value['mean'], 3)}": value["mean"]} if "mean" in value else {}
            names = result.x_name, result.unit
            yield charts.curves(
                title, names, value["x"], {"": value["y"]}, {**result.levels, **levels}
            )
        elif isinstance(result, Histogram) and _are_finite(value["edges"]):
            spans = list(itertools.pairwise(value["edges"]))
            yield charts.columns(title, (result.x_name, result.unit), spans, value["counts"])
        elif isinstance(result, Table) and result.plot and value:
            yield from self._plot(title, result)

    def _number(self, title: str, result: Result) -> str:
        ends = result.parts if isinstance(result, Bounds) else {"": result}
        series = {key: end.value for key, end in ends.items() if is_series(end.value, self._axis)}
        if not (series and self._axis):
            return ""
        if not (labels := _categories(self._axis)):
            return self._along(title, result.unit, series, self._axis)
        by_label = {key: dict(zip(labels, x, strict=True)) for key, x in series.items()}
        return self._charts.bars(title, result.unit, by_label, labels)

    def _ranking(self, title: str, alike: Mapping[str, ByComponent]) -> str:
        first = next(iter(alike.values()))
        if not (self._axis and runs_along(first, self._axis)):
            # A design has several counts for each name, one for each choice.
            series = {
                key: {name: sum(x) if isinstance(x, list) else x for name, x in part.value.items()}
                for key, part in alike.items()
            }
            names = series[next(iter(alike))]
            top = ranked(names)[:MOST_BARS] if first.ranked or len(names) > MOST_BARS else [*names]
            return self._charts.bars(_cut(title, top, names), first.unit, series, top)
        value, labels = first.value, _categories(self._axis)
        if 0 < len(labels) <= MOST_SIDE_BY_SIDE:
            top = ranked(value)[: MOST_BARS // len(labels) + 1]
            each = {x: {name: value[name][k] for name in top} for k, x in enumerate(labels)}
            return self._charts.bars(_cut(title, top, value), first.unit, each, top)
        top = ranked(value)[:MOST_LINES]
        return self._along(
            _cut(title, top, value), first.unit, {n: value[n] for n in top}, self._axis
        )

    def _along(self, title: str, unit: str, series: Mapping[str, Json], axis: Axis) -> str:
        """Lines over time or a sweep; dots for scenarios, which have no order."""
        if _are_finite(axis.points):
            return self._charts.curves(title, (axis.name, unit), axis.points, series)
        numbers = range(1, len(axis.points) + 1)
        return self._charts.curves(
            title, (f"{axis.name} number", unit), numbers, series, joined=False
        )

    def _tornado(self, title: str, result: Tornado) -> Iterator[str]:
        up = moves(result)
        if top := ranked(up)[:MOST_BARS]:
            series = {"1% more": up, "1% less": {name: -x for name, x in up.items()}}
            unit = "change in the result, to first order"
            yield self._charts.bars(_cut(title, top, up), unit, series, top, opposed=True)

    def _plot(self, title: str, table: Table) -> Iterator[str]:
        (x_name, y_name), header, rows = table.plot, table.header(), table.cells()
        xs, ys = ([row[header.index(name)] for row in rows] for name in table.plot)
        if isinstance(xs[0], dict):  # such as the use of each resource
            for name in list(xs[0])[:MOST_ALIKE]:
                used = [x.get(name) for x in xs]
                yield self._charts.curves(title, (name, y_name), used, {"": ys}, joined=False)
        elif table.marks == "dots":
            yield self._charts.curves(title, (x_name, y_name), xs, {"": ys}, joined=False)
        elif _are_finite(xs) and _are_finite(ys):
            yield self._distribution(title, (x_name, y_name), sorted(zip(xs, ys, strict=True)))

    def _distribution(self, title: str, names: tuple[str, str], rows: list[Json]) -> str:
        """A column at each level or, if they are too many to see, for each of some equal ranges."""
        levels = [level for level, _ in rows]
        low, span = levels[0], levels[-1] - levels[0] or 1
        if len(rows) <= MOST_COLUMNS:
            half = 0.3 * min((b - a for a, b in itertools.pairwise(levels)), default=1)
            spans = [(level - half, level + half) for level in levels]
            return self._charts.columns(title, names, spans, [mass for _, mass in rows])
        width = span / MOST_COLUMNS
        masses: defaultdict[int, float] = defaultdict(float)
        for level, mass in rows:
            masses[int((level - low) / width)] += mass
        spans = [(low + i * width, low + (i + 1) * width) for i in masses]
        title = f"{title}, in ranges of {shown(width, 3)}"
        return self._charts.columns(title, names, spans, [*masses.values()])


def _categories(axis: Axis) -> list[str]:
    """The labels of an axis that is no scale, if they are distinct and few enough for bars."""
    few = not _are_finite(axis.points) and len(axis.points) <= MOST_BARS
    labels = [shown(point) for point in axis.points] if few else []
    return labels if len(set(labels)) == len(labels) else []


def _cut(title: str, top: Sequence[str], whole: Mapping[str, Json]) -> str:
    return title if len(top) == len(whole) else f"{title} (top {len(top)} of {len(whole):,})"


def _are_finite(values: Sequence[Json]) -> bool:
    return bool(values) and all(map(is_drawable, values))
