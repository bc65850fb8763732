"""Marks on an SVG page, and the places that Graphviz gives them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import NamedTuple

from jaxrel._text import printable, shortened, shown

INK, FAINT, PAPER = "#222", "#666", "#fff"
LINE_HEIGHT, LETTER_WIDTH = 13, 6.4
_MARGIN = 12
_POINTS = 72  # to the inch, in which Graphviz takes sizes

Point = tuple[float, float]


class Panel(NamedTuple):
    """Marks that fill a box from the origin, with lines of words below them."""

    marks: Sequence[str]
    width: float
    height: float
    notes: Sequence[str] = ()


def page(panels: Sequence[Panel], name: str) -> str:
    """The panels one below the other, on white, so that a dark page shows them too."""
    marks, y = [], float(_MARGIN)
    lines = [line for panel in panels for line in panel.notes]
    width = max([panel.width for panel in panels] + [5.6 * len(line) for line in lines])
    for panel in panels:
        marks += [f'<g transform="translate({_MARGIN} {y:.0f})">', *panel.marks, "</g>"]
        y += panel.height + _MARGIN
        for note in panel.notes:
            marks.append(label((_MARGIN, y + 6), note, "start", FAINT))
            y += LINE_HEIGHT + 2
        y += _MARGIN
    size = f'width="{width + 2 * _MARGIN:.0f}" height="{y:.0f}"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="{_safe(name)}" {size} '
        f'viewBox="0 0 {width + 2 * _MARGIN:.0f} {y:.0f}" font-family="sans-serif" font-size="11">'
        f'<rect {size} fill="{PAPER}"/>{"".join(marks)}</svg>'
    )


def label(
    at: Point, words: str, anchor: str = "middle", colour: str = INK, bold: bool = False
) -> str:
    """Words that are centred on the height of `at`."""
    style = f'text-anchor="{anchor}" fill="{colour}"' + ' font-weight="bold"' * bold
    return f'<text x="{at[0]:.1f}" y="{at[1] + 4:.1f}" {style}>{_safe(words)}</text>'


def shape(path: str, at: Point = (0, 0), fill: str = "none") -> str:
    shift = f' transform="translate({at[0]:.1f} {at[1]:.1f})"' * any(at)
    return f'<path d="{path}"{shift} fill="{fill}" stroke="{INK}"/>'


def box(
    centre: Point, size: Point, lines: Sequence[str], fill: str, hint: str, rounded: bool = False
) -> str:
    """Lines of words in a frame. The `hint` shows when the pointer rests on it."""
    (x, y), (width, height) = centre, size
    frame = (
        f'<rect x="{x - width / 2:.1f}" y="{y - height / 2:.1f}" width="{width:.1f}" '
        f'height="{height:.1f}" rx="{10 * rounded}" fill="{fill}" stroke="{INK}"/>'
    )
    first = y - (len(lines) - 1) * LINE_HEIGHT / 2
    words = (label((x, first + k * LINE_HEIGHT), line) for k, line in enumerate(lines))
    return f"<g><title>{_safe(hint)}</title>{frame}{''.join(words)}</g>"


def wrapped(name: str, letters: int) -> list[str]:
    """A name on one line or two, broken after a dash or the like where there is one."""
    name = shortened(printable(name), 2 * letters)
    if len(name) <= letters:
        return [name]
    breaks = [m.end() for m in re.finditer(r"[-_ ./]", name[:letters])]
    cut = breaks[-1] if breaks and len(name) - breaks[-1] <= letters else letters
    return [name[:cut], name[cut:]]


def number(value: float | None) -> list[str]:
    return [] if value is None else [shown(float(value), 3)]


class Shades:
    """From white to orange, in proportion to a component's share of the risk."""

    def __init__(self, shares: Mapping[str, float]) -> None:
        self._shares, self._most = shares, max(map(abs, shares.values()), default=0)

    def fill(self, name: str) -> str:
        depth = abs(self._shares.get(name, 0)) / self._most if self._most else 0
        return "#" + "".join(f"{round(255 + depth * (end - 255)):02x}" for end in (245, 150, 60))

    def hint(self, name: str) -> str:
        share = self._shares.get(name)
        return name if share is None else f"{name}: criticality {shown(share, 3)}"

    def legend(self) -> list[str]:
        said = f"The darker an event, the higher its criticality, up to {shown(self._most, 3)}."
        return [said] * bool(self._most)


class Layout(NamedTuple):
    """The centre of each box, and for each edge the control points of its cubic curves."""

    centres: list[Point]
    curves: list[list[Point]]
    width: float
    height: float


def layered(
    sizes: Sequence[Point], edges: Iterable[tuple[int, int]], gaps: Point, **options: str
) -> Layout:
    """Boxes in ranks, by Graphviz's dot. `gaps` are those within a rank and between two."""
    import pygraphviz

    across, along = (gap / _POINTS for gap in gaps)
    graph = pygraphviz.AGraph(strict=False, directed=True, nodesep=across, ranksep=along, **options)
    # With no label it needs no font, and it never sees a user's text.
    graph.node_attr.update(shape="box", fixedsize="true", label="")
    graph.edge_attr["dir"] = "none"
    for k, (width, height) in enumerate(sizes):
        graph.add_node(k, width=width / _POINTS, height=height / _POINTS)
    pairs = list(edges)
    for k, pair in enumerate(pairs):
        graph.add_edge(*pair, key=str(k))
    graph.layout("dot")
    *_, width, height = map(float, graph.graph_attr["bb"].split(","))

    def points(text: str) -> list[Point]:
        return [(float(x), height - float(y)) for x, y in re.findall(r"([^\s,]+),(\S+)", text)]

    centres = [points(graph.get_node(k).attr["pos"])[0] for k in range(len(sizes))]
    curves = [points(graph.get_edge(*pair, str(k)).attr["pos"]) for k, pair in enumerate(pairs)]
    return Layout(centres, curves, width, height)


def _safe(words: str) -> str:
    return escape(re.sub("[\ufffe\uffff]", "?", printable(words)))
