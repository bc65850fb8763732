"""Three kinds of chart as inline SVG. The page's style sheet colours them.

A plotting library would take a hundred times as long to draw a model as jaxrel takes to solve it.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any, Self, TypeGuard

from jaxrel._text import printable, shortened, shown

COLOURS = 6
_WIDTH, _HEIGHT = 520, 260
_LEFT, _RIGHT, _TOP, _BOTTOM = 84, 490, 10, 220
_MOST_POINTS = 400


class _Scale:
    """Values to pixels. It is logarithmic if allowed and the values span three decades."""

    def __init__(self, values: Iterable[float], start: int, end: int, log: bool = False) -> None:
        values = list(values)
        low, high = min(values), max(values)
        self.log = log and low > 0 and high >= 1000 * low
        low, high = self._position(low), self._position(high)
        if high - low <= max(1e-13 * abs(high), 1e-300):
            margin = max(abs(high) / 10, 1e-300) if high else 1.0
            low, high = low - margin, high + margin
        self._low, self._high, self._start, self._end = low, high, start, end

    def _position(self, value: float) -> float:
        return math.log10(value) if self.log else value

    def __call__(self, value: float) -> float:
        share = (self._position(value) - self._low) / (self._high - self._low)
        return round(self._start + share * (self._end - self._start), 1)

    def widened(self) -> Self:
        """With a little room, which brings in the tick at 1 for a reliability just short of it."""
        room = (self._high - self._low) / 25
        self._low, self._high = self._low - room, self._high + room
        return self

    def ticks(self) -> list[float]:
        """A few round values."""
        rough = (self._high - self._low) / 5
        unit = 10.0 ** math.floor(math.log10(rough))
        step = next(unit * factor for factor in (1, 2, 5, 10, 20) if unit * factor >= rough)
        step = max(step, 1) if self.log else step
        steps = range(math.ceil(self._low / step), math.floor(self._high / step) + 1)
        return (
            [10.0 ** (i * step) for i in steps if abs(i * step) < 308]
            if self.log
            else [i * step for i in steps]
        )


def bars(title: str, series: Mapping[str, Mapping[str, Any]], names: Sequence[str]) -> str:
    """For each name a horizontal bar of each series, with its value beside it."""
    values = [column.get(name) for column in series.values() for name in names]
    finite = [value for value in values if is_drawable(value)]
    labels = [shortened(printable(name), 26) for name in names]
    left = 14 + 7 * max(map(len, labels))
    x = _Scale([0, *finite] if any(finite) else [0, 1], left, _WIDTH - 90)
    band = 15 * len(series) + 5
    marks = []
    for row, (name, label) in enumerate(zip(names, labels, strict=True)):
        marks.append(_label(left - 8, (row + 0.5) * band + 2, label, "end"))
        for colour, column in enumerate(series.values()):
            y, value = row * band + 15 * colour, column.get(name)
            start, end = sorted((x(0), x(value if is_drawable(value) else 0)))
            marks.append(_box(start, y + 1, end - start, 13, colour))
            marks.append(_label(end + 5, y + 12, shown(value, 4)))
    return _figure(title, marks, band * len(names), list(series))


def curves(
    title: str, x_name: str, xs: Sequence[Any], series: Mapping[str, Sequence[Any]], joined: bool
) -> str:
    """Each series against `xs`, as a line or as dots. Values that are not finite are left out."""
    points = [
        _thinned(
            sorted((x, y) for x, y in zip(xs, ys, strict=True) if is_drawable(x) and is_drawable(y))
        )
        for ys in series.values()
    ]
    if not any(points):
        return ""
    x = _Scale((x for line in points for x, _ in line), _LEFT, _RIGHT, log=joined)
    y = _Scale((y for line in points for _, y in line), _BOTTOM, _TOP, log=True).widened()
    marks = _axes(x, y, x_name)
    for colour, line in enumerate(points):
        if joined:
            path = " ".join(f"{x(a)},{y(b)}" for a, b in line)
            marks.append(f'<polyline class="s{colour}" points="{path}"/>')
        if not joined or len(line) <= 30:
            marks += [f'<circle class="s{colour}" cx="{x(a)}" cy="{y(b)}" r="3"/>' for a, b in line]
    return _figure(title, marks, _HEIGHT, list(series))


def columns(
    title: str, x_name: str, spans: Sequence[tuple[float, float]], heights: Sequence[float]
) -> str:
    """Upright bars, each over its span. Spans that widen in proportion get a logarithmic axis."""
    widths = [end - start for start, end in spans]
    edges = (edge for span in spans for edge in span)
    x = _Scale(edges, _LEFT, _RIGHT, log=widths[-1] > 1.5 * widths[0])
    y = _Scale([0, *heights], _BOTTOM, _TOP)
    marks = _axes(x, y, x_name)
    for (start, end), height in zip(spans, heights, strict=True):
        top, bottom = sorted((y(0), y(height)))
        marks.append(_box(x(start), top, max(x(end) - x(start) - 0.5, 1.5), bottom - top, 0))
    return _figure(title, marks, _HEIGHT, [])


def _thinned(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """The lowest and the highest of each run of points, so that no outlier is lost."""
    if len(points) <= _MOST_POINTS:
        return points
    size = math.ceil(2 * len(points) / _MOST_POINTS)
    runs = (points[i : i + size] for i in range(0, len(points), size))
    extremes = {pick(run, key=lambda point: point[1]) for run in runs for pick in (min, max)}
    return sorted({points[0], *extremes, points[-1]})


def _axes(x: _Scale, y: _Scale, x_name: str) -> list[str]:
    marks = [_label((_LEFT + _RIGHT) / 2, _HEIGHT - 5, printable(x_name), "mid")]
    for tick in x.ticks():
        marks.append(f'<line x1="{x(tick)}" x2="{x(tick)}" y1="{_TOP}" y2="{_BOTTOM}"/>')
        marks.append(_label(x(tick), _BOTTOM + 16, f"{tick:.12g}", "mid"))
    for tick in y.ticks():
        marks.append(f'<line x1="{_LEFT}" x2="{_RIGHT}" y1="{y(tick)}" y2="{y(tick)}"/>')
        marks.append(_label(_LEFT - 6, y(tick) + 4, f"{tick:.12g}", "end"))
    return marks


def _figure(title: str, marks: list[str], height: int, legend: list[str]) -> str:
    keys = "".join(
        f'<span class="s{i}">{escape(printable(k))}</span>' for i, k in enumerate(legend)
    )
    title = escape(printable(title))
    return (
        f'<figure><figcaption>{title}</figcaption><svg role="img" aria-label="{title}" '
        f'width="{_WIDTH}" height="{height}" viewBox="0 0 {_WIDTH} {height}">{"".join(marks)}</svg>'
        + (f'<div class="legend">{keys}</div>' if len(legend) > 1 else "")
        + "</figure>"
    )


def _box(x: float, y: float, width: float, height: float, colour: int) -> str:
    return f'<rect class="s{colour}" x="{x}" y="{y}" width="{width:.1f}" height="{height:.1f}"/>'


def _label(x: float, y: float, text: str, anchor: str = "") -> str:
    style = f' class="{anchor}"' if anchor else ""
    return f'<text{style} x="{x:.1f}" y="{y:.1f}">{escape(text)}</text>'


def is_drawable(value: Any) -> TypeGuard[float]:
    """Finite, and so small that the difference of two is finite too."""
    return type(value) in (int, float) and abs(value) < 1e300
