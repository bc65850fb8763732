"""Results as aligned plain text. rich's tables would take longer to draw than a model to solve."""

import itertools
import textwrap
from collections.abc import Iterator

from jaxrel._text import printable
from jaxrel.analyses._findings import Findings
from jaxrel.output import _sentences
from jaxrel.output._layout import Grid, layout

SCREEN_LINES = 40
SCREEN_COLUMNS = 100
# The arguments of `layout`: the first with which a model fits the screen, or else the last.
_CUTS = ((20, False), (10, False), (10, True), (5, True))


def to_text(found: Findings) -> str:
    place = f": {found.file}" if found.file else ""
    heading = printable(f"{found.name} ({found.kind or 'error'}){place}")
    if found.error is not None:
        return f"{heading}\n  {printable(found.error)}\n\n"
    words = [line for paragraph in _paragraphs(found) for line in _wrapped(paragraph)]
    for cut in _CUTS:
        lines = [*words, ""]
        for grid in layout(found, *cut):
            lines += [*_lines(grid), ""]
        if len(lines) <= SCREEN_LINES:
            break
    return "\n".join([heading, *(f"  {line}".rstrip() for line in lines)]) + "\n"


def _paragraphs(found: Findings) -> Iterator[str]:
    yield from (answer := _sentences.answer(found))
    yield from (f"Note: {warning}" for warning in _sentences.warnings(found))
    yield " ".join(_sentences.assumed(found))
    if (most := _sentences.matters_most(found)) not in answer:
        yield most


def _wrapped(paragraph: str) -> list[str]:
    if len(paragraph) <= SCREEN_COLUMNS - 2:  # as most are, and wrapping is slow
        return [paragraph] if paragraph else []
    return textwrap.wrap(
        paragraph, SCREEN_COLUMNS - 2, break_long_words=False, break_on_hyphens=False
    )


def _lines(grid: Grid) -> Iterator[str]:
    if grid.title:
        yield grid.title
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
