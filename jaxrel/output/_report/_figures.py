"""The figures that fit a record, chosen by the shapes of its results."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from jaxrel._text import shown
from jaxrel.output import _shapes as shapes
from jaxrel.output._report import _svg as svg
from jaxrel.output._shapes import Axis

MOST_FIGURES = 6
MOST_RANKINGS = 2
MOST_BARS = 15
MOST_SIDE_BY_SIDE = 4
MOST_COLUMNS = 200
# Maps within a result that share a unit, and so a figure.
_PAIRS = {"weights": ("w0", "w1"), "efforts": ("defense", "attack")}


def figures(results: Mapping[str, Any]) -> list[str]:
    drawn = (figure for part in shapes.by_axis(results) for figure in _figures(*part) if figure)
    return list(itertools.islice(drawn, MOST_FIGURES)) or _probabilities(results)


def _figures(axis: Axis | None, results: Mapping[str, Any]) -> Iterator[str]:
    if axis:
        results = {name: axis.in_series(result) for name, result in results.items()}
        yield from _along(axis, results)
    analyses = {name: shapes.split_note(result)[0] for name, result in results.items()}
    measures = [
        name
        for name, value in analyses.items()
        if shapes.is_by_name(value) and not shapes.is_bounds(name, results[name])
    ]
    for name in measures[:MOST_RANKINGS]:
        yield _bars(name, {name: analyses[name]})
    for name, value in analyses.items():
        if shapes.is_bounds(name, results[name]):
            for end, bound in value.items():
                yield from _own_figures(f"{end} {name}", bound)
        else:
            yield from _own_figures(name, value)


def _along(axis: Axis, analyses: Mapping[str, Any]) -> Iterator[str]:
    """Curves over time or a sweep; for scenarios, which have no order, bars or dots."""
    joined = axis.name != "scenario" and all(isinstance(p, int | float) for p in axis.points)
    xs = axis.points if joined else range(1, len(axis.points) + 1)
    x_name = axis.name if joined else f"{axis.name} number"
    labels = [shown(point) for point in axis.points]
    few = not joined and len(set(labels)) == len(labels) <= MOST_BARS
    for name, value in _series(axis, analyses):
        if isinstance(value, dict) and few and len(labels) <= MOST_SIDE_BY_SIDE:
            top = shapes.ranked(value)[: MOST_BARS // len(labels)]
            each = {x: {key: value[key][k] for key in top} for k, x in enumerate(labels)}
            yield svg.bars(_title(name, top, value), each, top)
        elif isinstance(value, dict):
            top = shapes.ranked(value)[: svg.COLOURS]
            title = _title(name, top, value) if len(value) > 1 else f"{name}: {top[0]}"
            yield svg.curves(title, x_name, xs, {key: value[key] for key in top}, joined)
        elif few:
            yield svg.bars(name, {name: dict(zip(labels, value, strict=True))}, labels)
        else:
            yield svg.curves(name, x_name, xs, {name: value}, joined)


def _series(axis: Axis, results: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each series, or map of series, at any depth. Counts, such as of trials, are left out."""
    for name, result in results.items():
        value = shapes.split_note(result)[0]
        if shapes.is_series(value, axis):
            if not isinstance(value[0], int):
                yield prefix + name, value
        elif shapes.is_series_by_name(value, axis):
            yield prefix + name, value
        elif isinstance(value, dict):
            yield from _series(axis, value, f"{prefix}{name}: ")


def _own_figures(name: str, value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        yield from _parts(name, value)
    elif not isinstance(value, list) or not value:
        return
    elif all(isinstance(item, dict) and shapes.is_by_name(item.get("usage")) for item in value):
        reliability = {"reliability": [design.get("reliability") for design in value]}
        for resource in list(value[0]["usage"])[:2]:
            used = [design["usage"].get(resource) for design in value]
            yield svg.curves(f"{name}: reliability", resource, used, reliability, joined=False)
    elif shapes.is_distribution(value) and all(map(_are_finite, value)):
        yield _distribution(name, "level", value)
    elif name.endswith("signature") and _are_finite(value):
        yield _distribution(name, "k", [[k, mass] for k, mass in enumerate(value, 1)])


def _parts(name: str, result: Mapping[str, Any]) -> Iterator[str]:
    """Of a result with several parts: the histogram, weights or efforts, or a design's units."""
    histogram, units = result.get("histogram"), result.get("units")
    if isinstance(histogram, dict):
        edges, counts = histogram.get("edges", []), histogram.get("counts", [])
        if _are_finite(edges) and _are_finite(counts) and len(edges) == len(counts) + 1:
            spans = list(itertools.pairwise(edges))
            yield svg.columns(f"{name}: trials", "unreliability", spans, counts)
    for title, keys in _PAIRS.items():
        if all(shapes.is_by_name(result.get(key)) for key in keys):
            yield _bars(f"{name}: {title}", {key: result[key] for key in keys})
            return
    if result and all(map(shapes.is_by_name, result.values())):  # several measures by component
        for key, measure in list(result.items())[:MOST_RANKINGS]:
            yield _bars(f"{name}: {key}", {key: measure})
    if isinstance(units, dict) and units and all(map(_are_finite, units.values())):
        yield _bars(f"{name}: units", {"units": {key: sum(row) for key, row in units.items()}})


def _distribution(title: str, x_name: str, rows: list[list[float]]) -> str:
    """A column at each level or, if they are too many to see, for each of some equal ranges."""
    levels = [level for level, _ in rows]
    low, span = levels[0], levels[-1] - levels[0] or 1
    if len(rows) <= MOST_COLUMNS:
        half = 0.3 * min((b - a for a, b in itertools.pairwise(levels)), default=1)
        spans = [(level - half, level + half) for level in levels]
        return svg.columns(title, x_name, spans, [mass for _, mass in rows])
    width = span / MOST_COLUMNS
    masses: defaultdict[int, float] = defaultdict(float)
    for level, mass in rows:
        masses[int((level - low) / width)] += mass
    spans = [(low + i * width, low + (i + 1) * width) for i in masses]
    return svg.columns(
        f"{title}, in ranges of {shown(width, 3)}", x_name, spans, [*masses.values()]
    )


def _probabilities(analyses: Mapping[str, Any]) -> list[str]:
    """For a model whose results have no figure of their own."""
    names = ("reliability", "unreliability", "availability", "q00", "q11")
    values = {name: analyses[name] for name in names if isinstance(analyses.get(name), float)}
    return [svg.bars("probabilities", {"": values}, list(values))] if values else []


def _bars(title: str, series: Mapping[str, Mapping[str, Any]]) -> str:
    first = next(iter(series.values()))
    top = shapes.ranked(first)[:MOST_BARS]
    return svg.bars(_title(title, top, first), series, top)


def _title(title: str, top: list[str], whole: Mapping[str, Any]) -> str:
    return title if len(top) == len(whole) else f"{title} (top {len(top)} of {len(whole):,})"


def _are_finite(values: Any) -> bool:
    return isinstance(values, list) and bool(values) and all(map(svg.is_drawable, values))
