"""An event tree: a column for each functional event, and a row for each path."""

from collections.abc import Callable, Iterator, Mapping

from jaxrel._text import counted, printable, shortened
from jaxrel.models._event_trees import Chart, Question, States
from jaxrel.output._pictures._canvas import (
    FAINT,
    LETTER_WIDTH,
    Panel,
    Shades,
    box,
    label,
    number,
    shape,
    wrapped,
)

MOST_PATHS = 24
_ROW, _COLUMN, _HEAD, _LETTERS = 24, 100, 34, 14


def event_tree(
    initiator: str, chart: Chart, frequencies: Mapping[str, float], counts: Callable[[str], bool]
) -> Panel:
    """The sequences that count are shaded by their `frequencies`, which may be unknown."""
    every = list(_paths(chart))
    ranks = [(not counts(name), -frequencies.get(name, 0)) for _, name in every]
    paths = [
        every[k] for k in sorted(sorted(range(len(every)), key=ranks.__getitem__)[:MOST_PATHS])
    ]
    columns = _columns([states for states, _ in paths])
    end = _COLUMN * (len(columns) + 1)
    marks = [
        box(
            (_COLUMN * (k + 0.5), _HEAD / 2),
            (_COLUMN, _HEAD),
            wrapped(name, _LETTERS),
            "#eee",
            name,
        )
        for k, name in enumerate([initiator, *columns])
    ]
    names = [shortened(printable(name), 32) for _, name in paths]
    width = 12 + LETTER_WIDTH * max(map(len, names))
    shades = Shades({name: x for name, x in frequencies.items() if counts(name)})
    rows: dict[States, float] = {}  # the height at which each start of a path runs
    for k, ((states, name), short) in enumerate(zip(paths, names, strict=True)):
        y = _HEAD + _ROW * (k + 1)
        rows.setdefault((), y)
        start, place = 0 if k == 0 else end, 0
        for depth, (event, state) in enumerate(states, 1):
            place = columns.index(event, place) + 1
            if states[:depth] not in rows:
                rows[states[:depth]], x = y, _COLUMN * place
                start = min(start, x)
                marks.append(shape(f"M{x} {rows[states[: depth - 1]]}V{y}"))
                marks.append(label((x + 5, y - 8), shortened(state, _LETTERS), "start", FAINT))
        marks.append(shape(f"M{start} {y}H{end}"))
        marks.append(box((end + width / 2, y), (width, _ROW - 4), [short], shades.fill(name), name))
        marks += (label((end + width + 8, y), x, "start") for x in number(frequencies.get(name)))
    marks += [label((end + width + 8, _HEAD / 2), "frequency", "start", bold=True)] * bool(
        frequencies
    )

    notes = []
    if len(paths) < len(every):
        notes.append(
            f"The leading {len(paths)} of {counted(len(every), 'path')}; the rest are folded."
        )
    if frequencies and len({name for _, name in every}) < len(every):
        notes.append("A sequence that ends several paths shows its frequency over all of them.")
    return Panel(marks, end + width + 76, _HEAD + _ROW * (len(paths) + 0.5), notes=notes)


def _paths(chart: Chart, states: States = ()) -> Iterator[tuple[States, str]]:
    if not isinstance(chart, Question):
        yield states, chart
        return
    for state, rest in chart.paths:
        yield from _paths(rest, (*states, (chart.event, state)))


def _columns(paths: list[States]) -> list[str]:
    """The functional events in an order that every path follows. One may have to come twice."""
    columns: list[str] = []
    for states in sorted(paths, key=len, reverse=True):
        place = 0
        for event, _ in states:
            if event not in columns[place:]:
                columns.insert(place, event)
            place = columns.index(event, place) + 1
    return columns
