"""A network, from its first terminal on the left. Whatever can fail is a box."""

import cmath
import math
from collections import defaultdict
from collections.abc import Hashable, Mapping
from itertools import pairwise

from jaxrel._text import counted
from jaxrel.diagrams._networks._network import Network
from jaxrel.errors import _some
from jaxrel.output._pictures._canvas import (
    INK,
    LETTER_WIDTH,
    LINE_HEIGHT,
    PAPER,
    Panel,
    Point,
    Shades,
    box,
    layered,
    number,
    shape,
    wrapped,
)

MOST_EDGES = 80
_LETTERS = 12
_TERMINAL = "#dde8f0"

Edge = tuple[Hashable, Hashable, str | None]


def network(
    net: Network, q: Mapping[str, float], shades: Shades, weights: Mapping[str, float]
) -> Panel:
    distance = _distances(net)

    def rank(edge: Edge) -> tuple[float, float]:
        weight = max(weights.get(str(part), 0) for part in (edge[2:] if edge[2] else edge[:2]))
        return -weight, distance[edge[0]]

    kept = set(sorted(net.edges, key=rank)[:MOST_EDGES])
    edges = [edge for edge in net.edges if edge in kept][:MOST_EDGES]
    junctions = dict.fromkeys([*net.terminals, *(node for edge in edges for node in edge[:2])])
    place = {node: k for k, node in enumerate(junctions)}
    # Each box: its name, and whether it is a component.
    boxes = [(str(node), node in net.nodes) for node in junctions]
    wires: list[tuple[int, int, bool]] = []  # from left to right, and whether that is backwards
    for u, v, name in edges:
        back = (distance[v], place[v]) < (distance[u], place[u])
        stops = [place[u], *[len(boxes)] * bool(name), place[v]][:: -1 if back else 1]
        boxes += [(name, True)] if name else []
        wires += [(a, b, back) for a, b in pairwise(stops)]

    lines = [
        wrapped(name, _LETTERS) + number(q.get(name) if fails else None) for name, fails in boxes
    ]
    sizes = [(12 + LETTER_WIDTH * max(map(len, x)), 8 + LINE_HEIGHT * len(x)) for x in lines]
    layout = layered(sizes, (wire[:2] for wire in wires), (12, 26), rankdir="LR")
    marks = []
    for (*_, back), curve in zip(wires, layout.curves, strict=True):
        start, *rest = (f"{x:.1f} {y:.1f}" for x, y in curve)
        marks.append(shape(f"M{start}C{' '.join(rest)}"))
        marks += [_arrow(*(curve[1::-1] if back else curve[-2:]))] * net.directed
    for k, ((name, fails), own, size) in enumerate(zip(boxes, lines, sizes, strict=True)):
        fill = shades.fill(name) if fails else _TERMINAL if k < len(net.terminals) else PAPER
        marks.append(box(layout.centres[k], size, own, fill, shades.hint(name), rounded=not fails))
    notes = [f"The terminals are {_some(map(str, net.terminals), 6)}. A square box can fail."]
    if len(edges) < len(net.edges):
        notes.append(
            f"The leading {len(edges)} of {counted(len(net.edges), 'edge')}; the rest are folded."
        )
    return Panel(marks, layout.width, layout.height, notes=notes)


def _distances(net: Network) -> dict[Hashable, float]:
    """From the first terminal. The last of two lies beyond all, and so on the right."""
    near = defaultdict(list)
    for u, v, _ in net.edges:
        near[u].append(v)
        near[v].append(u)
    found, reached = {net.terminals[0]: 0.0}, [net.terminals[0]]
    for node in reached:
        for other in near[node]:
            if other not in found:
                found[other] = found[node] + 1
                reached.append(other)
    return dict.fromkeys(near, 0.0) | found | {net.terminals[-1]: math.inf}


def _arrow(before: Point, tip: Point) -> str:
    along = cmath.rect(1, cmath.phase(complex(*tip) - complex(*before)))
    left, right = (along * corner for corner in (-8 + 3j, -8 - 3j))
    return shape(
        f"M0 0L{left.real:.1f} {left.imag:.1f} {right.real:.1f} {right.imag:.1f}z", tip, INK
    )
