"""Records as aligned plain text. rich's tables would take longer to draw than a model to solve."""

import itertools
from collections.abc import Iterator

from jaxrel._text import printable
from jaxrel.analyses._record import Record
from jaxrel.output._layout import Grid, layout


def to_text(record: Record) -> str:
    lines = [printable(f"{record.name} ({record.kind or 'error'}): {record.file}")]
    if record.error is not None:
        lines += [f"  {printable(record.error)}", ""]
    for grid in layout(record.results):
        lines += [*(f"  {line}".rstrip() for line in _lines(grid)), ""]
    return "\n".join(lines) + "\n"


def _lines(grid: Grid) -> Iterator[str]:
    if grid.title:
        yield f"{grid.title}:"
    rows = [grid.header, *grid.rows] if grid.header else grid.rows
    widths = [max(map(_width, column)) for column in itertools.zip_longest(*rows, fillvalue="")]
    if grid.header:
        rows = [grid.header, ["-" * width for width in widths], *grid.rows]
    for row in rows:
        yield "  ".join(c + " " * (w - _width(c)) for c, w in zip(row, widths, strict=False))
    if grid.note:
        yield grid.note


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
