"""A file to the one table in it that a reader expects."""

from collections.abc import Iterable
from typing import Annotated

from pydantic import BeforeValidator, Field

from jaxrel.errors import ModelError, _some, _unknown
from jaxrel.formats._sheets._csv import csv_grids
from jaxrel.formats._sheets._grid import Grid, Row, folded
from jaxrel.formats._sheets._header import find_header, first_rows, matches, no_header
from jaxrel.formats._sheets._sheet import Sheet
from jaxrel.formats._source import WORKBOOK_MARKS, Source
from jaxrel.models._keys import Section

SheetName = Annotated[str, BeforeValidator(lambda v: str(v) if type(v) is int else v, str | int)]


class SheetFile(Section):
    """A table in a CSV file or a workbook."""

    file: str = Field(description="A CSV file, or a workbook: .xlsx, .xls or .ods.")
    sheet: SheetName | None = Field(None, description="The name of the workbook's sheet.")

    def open(self, source: Source, expected: Iterable[str]) -> Sheet:
        return read_sheet(source.beside(self.file), expected, self.sheet)


def read_sheet(source: Source, expected: Iterable[str], sheet: str | None = None) -> Sheet:
    """The table whose header is the row that holds the most of the `expected` headers.

    The file's content says whether it is a workbook, as exports often have the wrong suffix.
    """
    expected = list(expected)
    wanted = set(map(folded, expected))
    grids = _grids(source, sheet)
    heads = list(map(first_rows, grids))
    found = [
        (grid, header)
        for grid, rows in zip(grids, heads, strict=True)
        if (header := find_header(rows, wanted))
    ]
    if not found:
        place = None if sheet is None else f"sheet {grids[0].sheet!r}"
        raise ModelError(no_header(expected, heads), str(source), place)
    # With one column, the first delimiter wins, which leaves decimal commas in their cells.
    grid, header = max(found, key=lambda pair: (matches(pair[1], wanted), len(pair[1].cells)))
    if grid.sheet is not None and len(grids) > 1:
        _check_choice(grid, header, found, wanted)
    return Sheet(grid, header, wanted)


def _grids(source: Source, sheet: str | None) -> list[Grid]:
    data = source.read(source.path)
    if not data.startswith(WORKBOOK_MARKS):
        if sheet is not None:
            raise ModelError(f"is text and no workbook, so it has no sheet {sheet!r}", str(source))
        return csv_grids(source, data)
    from jaxrel.formats._sheets._workbook import workbook_grids

    def chosen(names: list[str]) -> str:
        close = [name for name in names if folded(name) == folded(sheet or "")]
        if sheet not in names and not close:
            raise ModelError(_unknown("sheet", sheet or "", names))
        return sheet if sheet in names else close[0]

    return workbook_grids(source, data, None if sheet is None else chosen)


def _check_choice(best: Grid, header: Row, found: list[tuple[Grid, Row]], wanted: set[str]) -> None:
    """Without `sheet`, only one sheet may hold such a table."""
    enough = min(matches(header, wanted), 2)
    rivals = [repr(grid.sheet) for grid, row in found if matches(row, wanted) >= enough]
    if len(rivals) > 1:
        cause = f"has such a table on several sheets; choose one with `sheet`: {_some(rivals)}"
        raise ModelError(cause, str(best.source))
    best.source.note(f"Only {best} is read, as it has the expected header.")
