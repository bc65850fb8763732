"""A fault tree, in the symbols of IEC 61025 and of NUREG-0492."""

from collections.abc import Hashable, Iterator, Mapping, Sequence

from jaxrel._text import counted
from jaxrel.output._pictures._canvas import (
    FAINT,
    LETTER_WIDTH,
    LINE_HEIGHT,
    PAPER,
    Panel,
    Point,
    Shades,
    box,
    label,
    layered,
    number,
    shape,
    wrapped,
)
from jaxrel.output._pictures._outline import Branch, Nodes, events_below

_LETTERS = 12
_BOX_HEIGHT, _SYMBOL_HEIGHT, _GAP = 3 * LINE_HEIGHT + 6, 36, 26

# Each hangs from the origin, and is 30 high.
_AND = "M-16 30V16a16 16 0 0 1 32 0V30z"
_OR = "M-16 32C-16 16-12 6 0 0C12 6 16 16 16 32Q0 22-16 32z"
_XOR = f"{_OR}M-16 32L0 0L16 32"
_BUBBLE = "M-4 0a4 4 0 0 0 8 0a4 4 0 0 0-8 0"
_HOUSE = "M-16 30V12L0 0L16 12V30z"
_TRANSFER = "M0 0L15 24H-15z"
_BLOCK = "M-24 0h48v30h-48z"
_SYMBOLS = {
    "event": "M0 0a12 12 0 0 0 0 24a12 12 0 0 0 0-24",
    "and": _AND,
    "or": _OR,
    "vote": _OR,
    "xor": _XOR,
    "xnor": _XOR + _BUBBLE,
    "not": f"M0 4L14 30H-14z{_BUBBLE}",
    "pand": f"{_AND}M-16 25H16",
    "por": f"{_OR}M-15 22H15",
    "true": _HOUSE,
    "false": _HOUSE,
}


def fault_tree(
    tops: Sequence[Branch],
    nodes: Nodes,
    probabilities: Mapping[Hashable, float],
    shades: Shades,
    modules: Mapping[str, str],
) -> Panel:
    """`modules` names the dynamic module of an event, by whose importance it is shaded."""
    branches = [branch for top in tops for branch in top.all()]
    lines = [
        [
            *wrapped(b.node.name, _LETTERS)[: 2 * bool(b.node.name)],
            *number(probabilities.get(b.key)),
        ]
        for b in branches
    ]
    widths = [max(56, 10 + LETTER_WIDTH * max(map(len, own), default=0)) for own in lines]
    place = {id(branch): k for k, branch in enumerate(branches)}
    rests = [k for k, branch in enumerate(branches) if branch.unlisted]
    edges = [(place[id(b)], place[id(below)]) for b in branches for below in b.branches]
    edges += [(k, len(branches) + n) for n, k in enumerate(rests)]
    sizes = [(width, _BOX_HEIGHT + _SYMBOL_HEIGHT) for width in widths + [56] * len(rests)]
    layout = layered(sizes, edges, (6, _GAP), ordering="out")
    corners = [(x, y - (_BOX_HEIGHT + _SYMBOL_HEIGHT) / 2) for x, y in layout.centres]

    marks = [_wire(corners[above], corners[below]) for above, below in edges]
    for branch, own, width, (x, y) in zip(branches, lines, widths, corners, strict=False):
        name, is_event = branch.node.name, branch.node.symbol == "event"
        fill = shades.fill(modules.get(name, name)) if is_event else PAPER
        marks.append(shape(f"M{x:.1f} {y:.1f}v{_BOX_HEIGHT + 6}"))
        if own:
            hint = shades.hint(name) if is_event else name
            marks.append(box((x, y + _BOX_HEIGHT / 2), (width, _BOX_HEIGHT), own, fill, hint))
        marks += _symbol(branch, nodes, (x, y + _BOX_HEIGHT + 6), fill)
    for k, (x, y) in zip(rests, corners[len(branches) :], strict=True):
        marks.append(shape(_TRANSFER, (x, y), PAPER))
        marks.append(label((x, y + 34), f"{branches[k].unlisted:,} more", colour=FAINT))
    return Panel(marks, layout.width, layout.height + 10, notes=_folding(tops, branches, nodes))


def _wire(above: Point, below: Point) -> str:
    """From behind a gate's symbol, by way of the bar that its inputs share."""
    start, bar = above[1] + _BOX_HEIGHT + _SYMBOL_HEIGHT / 2, below[1] - _GAP / 2
    return shape(f"M{above[0]:.1f} {start:.1f}V{bar:.1f}H{below[0]:.1f}V{below[1]:.1f}")


def _symbol(branch: Branch, nodes: Nodes, at: Point, fill: str) -> Iterator[str]:
    node, (x, y) = branch.node, at
    if branch.folded:
        size = (
            "repeated"
            if branch.repeated
            else counted(len(events_below(nodes, branch.key)), "event")
        )
        yield shape(_TRANSFER, at, fill)
        yield label((x, y + 33), size, colour=FAINT)
        return
    yield shape(_SYMBOLS.get(node.symbol, _BLOCK), at, fill)
    if node.symbol == "vote":
        yield label((x, y + 18), f"{node.k}/{len(node.inputs)}")
    elif node.symbol in ("true", "false"):
        yield label((x, y + 20), node.symbol)
    elif node.symbol not in _SYMBOLS:
        yield label((x, y + 15), node.symbol.upper())


def _folding(tops: Sequence[Branch], branches: Sequence[Branch], nodes: Nodes) -> list[str]:
    every = events_below(nodes, *(top.key for top in tops))
    drawn = {branch.node.name for branch in branches if branch.node.symbol == "event"}
    if not any(b.unlisted or (b.folded and not b.repeated) for b in branches):
        return []
    return [
        f"The leading branches, with {len(drawn):,} of {counted(len(every), 'event')}. "
        "Each triangle is a branch that is folded."
    ]
