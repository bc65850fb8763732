"""Workbooks to rows. Formulas count by the values that were saved with them."""

import io
import zipfile
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from jaxrel.errors import JaxrelError, LimitError, ModelError, _located
from jaxrel.formats._sheets._grid import Fault, Grid, Row, Stored, has_content
from jaxrel.formats._sheets._survey import Survey, ods_surveys, xls_surveys, xlsx_surveys
from jaxrel.formats._source import MAX_FILE_BYTES, Source

Choose = Callable[[list[str]], str]


def workbook_grids(source: Source, data: bytes, choose: Choose | None) -> list[Grid]:
    """The sheet that is chosen from all the names, or else each visible one."""
    with _located(str(source)):
        try:
            survey = _surveyor(data)
            with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
                sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
                names = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]
                if choose:
                    names = [choose([sheet.name for sheet in sheets])]
                return [_grid(source, book, name, survey(name)) for name in names]
        except (JaxrelError, MemoryError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # three parsers, each with its own errors and panics
            cause = str(error).partition("\n")[0][:100]
            raise ModelError(
                f"cannot be read as a workbook, perhaps as it is damaged or has a password: {cause}"
            ) from None


def _surveyor(data: bytes) -> Callable[[str], Survey]:
    if not data.startswith(b"PK"):
        return xls_surveys(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
        raise LimitError(f"unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MiB")
    parts = archive.namelist()
    if "xl/workbook.xml" in parts:
        return xlsx_surveys(archive)
    if "content.xml" in parts:
        return ods_surveys(archive)
    raise ModelError("is no kind of workbook that jaxrel reads; save it as .xlsx, .xls or .ods")


def _grid(source: Source, book: CalamineWorkbook, name: str, survey: Survey) -> Grid:
    sheet = book.get_sheet_by_name(name)
    cells = [list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False)]
    for (row, column), words in survey.faults.items():
        cells += [[] for _ in range(row + 1 - len(cells))]
        cells[row] += [""] * (column + 1 - len(cells[row]))
        cells[row][column] = Fault(words)
    width = max(map(len, cells), default=0)
    for filled in cells:
        filled += [""] * (width - len(filled))
    for row, column in survey.percentages:
        if row < len(cells) and column < width and type(cell := cells[row][column]) is Stored:
            cells[row][column] = Stored(f"{Decimal(cell).scaleb(2):f}%")
    spans: dict[int, list[range]] = {}
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or survey.merged:
        # Only below the header is a cell spread across, as a title would look like a wide row.
        for row in range(top, min(bottom + 1, len(cells)) if left < width else 0):
            if row == top or any(cells[row]):
                cells[row][left] = cells[top][left]
                spans.setdefault(row + 1, []).append(range(left, right + 1))
    return Grid(source, partial(_rows, cells), sheet=name, spans=spans)


def _rows(cells: list[list[str]]) -> Iterator[Row]:
    return (Row(line, row) for line, row in enumerate(cells, 1) if has_content(row))


def _text(value: object) -> str:
    """The cell as a CSV file would have it."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool):
        return "true" if value else "false"
    if not isinstance(value, int | float):
        return str(value)  # a date or a time
    text = repr(value).removesuffix(".0")
    # A formula leaves 110.00000000000001 where the sheet shows, and the user means, 110.
    if len(text) > 16 and isinstance(value, float) and f"{value:.12g}" == f"{value:.15g}":
        text = f"{value:.15g}"
    return Stored(text)
