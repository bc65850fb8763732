"""Three kinds of chart as inline SVG. The page's style sheet colours them.

A plotting library would take a hundred times as long to draw a model as jaxrel takes to solve it.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Self, TypeGuard

from jaxrel._text import printable, shortened, shown
from jaxrel.analyses._plain import Json
from jaxrel.output._html import text

_COLOURS, _DASHES = 7, 3
_WIDTH, _HEIGHT = 520, 270
_LEFT, _RIGHT, _TOP, _BOTTOM = 84, 490, 24, 230
_MOST_POINTS = 600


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

    def ticks(self) -> list[tuple[float, str]]:
        """A few round values, and their labels."""
        rough = (self._high - self._low) / 5
        unit = 10.0 ** math.floor(math.log10(rough))
        step = next(unit * factor for factor in (1, 2, 5, 10, 20) if unit * factor >= rough)
        step = max(step, 1) if self.log else step
        steps = range(math.ceil(self._low / step), math.floor(self._high / step) + 1)
        values = [i * step for i in steps]
        if self.log:
            values = [10.0**value for value in values if abs(value) < 308]
        return [(value, f"{value:.12g}") for value in values]


class Charts:
    """The charts of one model, in all of which a name has the same colour and dashes."""

    def __init__(self) -> None:
        self._styles: dict[str, str] = {"": "plain"}

    def bars(
        self,
        title: str,
        unit: str,
        series: Mapping[str, Mapping[str, Json]],
        names: Sequence[str],
        opposed: bool = False,
    ) -> str:
        """For each name a bar of each series, with its value. `opposed` ones share a line."""
        values = [column.get(name) for column in series.values() for name in names]
        finite = [value for value in values if is_drawable(value)]
        labels = [shortened(printable(name), 26) for name in names]
        left = 14 + 7 * max(map(len, labels))
        x = _Scale([0, *finite] if any(finite) else [0, 1], left, _WIDTH - 90)
        step = 0 if opposed else 15
        band, keys = step * (len(series) - 1) + 20, list(series) if len(series) > 1 else [""]
        bottom = band * len(names)
        marks = [_line(x(0), 0, x(0), bottom), _label(left, bottom + 14, printable(unit), "name")]
        for row, (name, label) in enumerate(zip(names, labels, strict=True)):
            marks.append(_label(left - 8, (row + 0.5) * band + 2, label, "end"))
            for k, (key, column) in enumerate(zip(keys, series.values(), strict=True)):
                y, value = row * band + step * k, column.get(name)
                tip = value if is_drawable(value) else 0
                start, end = sorted((x(0), x(tip)))
                marks.append(_box(start, y + 1, end - start, 13, self._style(key)))
                if not (opposed and k):
                    place = x(abs(tip)) if opposed else end
                    marks.append(_label(place + 5, y + 12, shown(value, 4)))
        return self._figure(title, marks, bottom + 20, keys)

    def curves(
        self,
        title: str,
        names: tuple[str, str],
        xs: Sequence[Json],
        series: Mapping[str, Sequence[Json]],
        levels: Mapping[str, Json] | None = None,
        joined: bool = True,
    ) -> str:
        """Each series against `xs`, less what is not finite, and those `levels` that are near."""
        points = {key: _points(xs, ys) for key, ys in series.items()}
        if not (every := [point for line in points.values() for point in line]):
            return ""
        heights = [y for _, y in every]
        low, high = min(heights), 1.5 * max(heights)
        near = {k: y for k, y in (levels or {}).items() if is_drawable(y) and low <= y <= high}
        x = _Scale((x for x, _ in every), _LEFT, _RIGHT, log=joined)
        y = _Scale([*heights, *near.values()], _BOTTOM, _TOP, log=True).widened()
        marks = _axes(x, y, names)
        for key, line in points.items():
            style = self._style(key)
            if joined:
                path = " ".join(f"{x(a)},{y(b)}" for a, b in line)
                marks.append(f'<polyline class="{style}" points="{path}"/>')
            if not joined or len(line) <= 30:
                dots = (f'<circle cx="{x(a)}" cy="{y(b)}" r="3"/>' for a, b in line)
                marks.append(f'<g class="{style}">{"".join(dots)}</g>')
        for key, level in near.items():
            marks.append(_line(_LEFT, y(level), _RIGHT, y(level), "level"))
            marks.append(_label(_RIGHT, y(level) - 4, printable(key), "end halo"))
        return self._figure(title, marks, _HEIGHT, list(series))

    def columns(
        self,
        title: str,
        names: tuple[str, str],
        spans: Sequence[tuple[float, float]],
        heights: Sequence[float],
    ) -> str:
        """Upright bars, each over its span."""
        x = _Scale((edge for span in spans for edge in span), _LEFT, _RIGHT)
        y = _Scale([0, *heights], _BOTTOM, _TOP)
        marks = _axes(x, y, names)
        for (start, end), height in zip(spans, heights, strict=True):
            top, bottom = sorted((y(0), y(height)))
            width = max(x(end) - x(start) - 0.5, 1.5)
            marks.append(_box(x(start), top, width, bottom - top, "plain"))
        return self._figure(title, marks, _HEIGHT, [])

    def _style(self, key: str) -> str:
        dashes, colour = divmod(len(self._styles) - 1, _COLOURS)
        return self._styles.setdefault(key, f"s{colour} d{dashes % _DASHES}")

    def _figure(self, title: str, marks: list[str], height: int, legend: list[str]) -> str:
        keys = "".join(f'<span class="{self._style(k)}">{text(k)}</span>' for k in legend if k)
        return (
            f'<figure><figcaption>{text(title)}</figcaption><svg role="img" '
            f'aria-label="{text(title)}" width="{_WIDTH}" viewBox="0 0 {_WIDTH} {height}">'
            f"{''.join(marks)}</svg>{keys and f'<div class=legend>{keys}</div>'}</figure>"
        )


def _points(xs: Sequence[Json], ys: Sequence[Json]) -> list[tuple[float, float]]:
    """By x, but in the given order at a jump. Of too many, the lowest and highest of each run."""
    pairs = ((x, y) for x, y in zip(xs, ys, strict=True) if is_drawable(x) and is_drawable(y))
    points = sorted(pairs, key=lambda point: point[0])
    if len(points) <= _MOST_POINTS:
        return points
    size = math.ceil(2 * len(points) / _MOST_POINTS)
    runs = (range(i, min(i + size, len(points))) for i in range(0, len(points), size))
    extremes = {pick(run, key=lambda k: points[k][1]) for run in runs for pick in (min, max)}
    return [points[k] for k in sorted({0, *extremes, len(points) - 1})]


def _axes(x: _Scale, y: _Scale, names: tuple[str, str]) -> list[str]:
    marks = [
        _label((_LEFT + _RIGHT) / 2, _HEIGHT - 5, printable(names[0]), "mid name"),
        _label(0, 12, printable(names[1]), "name"),
    ]
    for tick, label in x.ticks():
        marks += [
            _line(x(tick), _TOP, x(tick), _BOTTOM),
            _label(x(tick), _BOTTOM + 16, label, "mid"),
        ]
    for tick, label in y.ticks():
        marks += [
            _line(_LEFT, y(tick), _RIGHT, y(tick)),
            _label(_LEFT - 6, y(tick) + 4, label, "end"),
        ]
    return marks


def _line(x1: float, y1: float, x2: float, y2: float, style: str = "") -> str:
    return f'<line{style and f" class={style}"} x1="{x1}" y1="{y1}" x2="{x2}" y2="{y2}"/>'


def _box(x: float, y: float, width: float, height: float, style: str) -> str:
    return f'<rect class="{style}" x="{x}" y="{y}" width="{width:.1f}" height="{height:.1f}"/>'


def _label(x: float, y: float, words: str, anchor: str = "") -> str:
    style = f' class="{anchor}"' if anchor else ""
    return f'<text{style} x="{x:.1f}" y="{y:.1f}">{escape(words)}</text>'


def is_drawable(value: Json) -> TypeGuard[float]:
    """Finite, and so small that the difference of two is finite too."""
    return type(value) in (int, float) and abs(value) < 1e300
