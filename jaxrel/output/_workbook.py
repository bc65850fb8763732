"""A batch as an Excel workbook: a summary, and a sheet for each analysis."""

import itertools
import math
import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from xlsxwriter import Workbook
from xlsxwriter.exceptions import XlsxFileError

from jaxrel import __version__
from jaxrel._text import printable, shortened
from jaxrel.analyses._findings import Findings
from jaxrel.output import _sentences
from jaxrel.output._errors import StoppedError, writing
from jaxrel.output._values import is_number
from jaxrel.output._wide import Cell, number, wide_rows

# Excel's limits. A table with more rows or columns goes on in further sheets.
MOST_ROWS = 2**20
MOST_COLUMNS = 2**14
MOST_CHARACTERS = 2**15 - 1
_WIDEST = 60


class _Table:
    """Rows by column. Models may differ in their columns, so the rows wait on disk for the last."""

    def __init__(self, spool: IO[bytes]) -> None:
        self.labels: dict[str, None] = dict.fromkeys(["model", "file"])
        self.widths: dict[str, int] = {}
        self.height = 0
        self._spool, self._models = spool, 0

    def add(self, found: Findings, labels: Iterable[str], rows: Iterable[dict[str, Cell]]) -> None:
        self.labels |= dict.fromkeys(labels)
        model = {"model": found.name, "file": found.file}
        named = [
            model | {f"{key} (value)" if key in model else key: x for key, x in row.items()}
            for row in rows
        ]
        for column, cell in (entry for row in named for entry in row.items()):
            width = len(cell) if isinstance(cell, str) else 11
            self.widths[column] = max(self.widths.get(column, len(column) + 2), width)
        pickle.dump(named, self._spool)
        self.height, self._models = self.height + len(named), self._models + 1

    def rows(self) -> Iterator[dict[str, Cell]]:
        self._spool.seek(0)
        return (row for _ in range(self._models) for row in pickle.load(self._spool))


@contextmanager
def open_workbook(path: Path) -> Iterator[Callable[[Findings], None]]:
    """Collect results, and write the workbook once the batch is complete."""
    tables: dict[str, _Table] = {}
    with ExitStack() as spools:

        def table(name: str) -> _Table:
            if name not in tables:
                tables[name] = _Table(spools.enter_context(tempfile.TemporaryFile()))
            return tables[name]

        def add(found: Findings) -> None:
            with writing(path):
                table("summary").add(found, (), [_summary(found)])
                for name, result in found.results.items():
                    table(name).add(found, *wide_rows(name, result, found.axis))
                if found.data:
                    table("input").add(found, *wide_rows(found.data.title, found.data, found.axis))

        yield add
        _save(tables, path)


def _save(tables: dict[str, _Table], path: Path) -> None:
    with writing(path), tempfile.TemporaryDirectory() as scratch, path.open("wb") as stream:
        book = Workbook(stream, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        book.set_properties({"comments": f"jaxrel {__version__}"})
        for name in sorted(tables, key=lambda name: name == "input"):
            _write(book, name, tables[name])
        try:
            book.close()
        except XlsxFileError as error:
            raise StoppedError(f"cannot be written: {error}", str(path)) from None


def _summary(found: Findings) -> dict[str, Cell]:
    if found.error is not None:
        return {"kind": None, "status": "error", "answer": found.error}
    lead = _sentences.lead(found)
    return {
        "kind": found.kind,
        "status": "ok",
        "answer": " ".join(_sentences.answer(found)),
        "figure": lead.title,
        "value": number(lead.value) if is_number(lead.value) else lead.text,
        "precision": lead.precision,
        "matters most": ", ".join(_sentences.leaders(found)[1]),
        "notes": " ".join(_sentences.warnings(found)),
        "assumptions": " ".join(_sentences.assumed(found)),
    }


def _write(book: Workbook, name: str, table: _Table) -> None:
    bold = book.add_format({"bold": True, "bottom": 1})
    labels = list(table.labels)
    others = [column for column in table.widths if column not in table.labels]
    tall, wide = MOST_ROWS - 1, MOST_COLUMNS - len(labels)
    pieces = itertools.product(range(0, table.height or 1, tall), range(0, len(others) or 1, wide))
    for count, (top, left) in enumerate(pieces, 1):
        rows, columns = (
            itertools.islice(table.rows(), top, top + tall),
            labels + others[left:][:wide],
        )
        sheet = book.add_worksheet(name[:31] if count == 1 else f"{name[:24]} ({count})")
        sheet.freeze_panes(1, 1)
        sheet.autofilter(0, 0, min(table.height - top, tall), len(columns) - 1)
        for k, column in enumerate(columns):
            sheet.set_column(k, k, min(table.widths.get(column, 8) + 2, _WIDEST))
            sheet.write_string(0, k, _text(column), bold)
        place = {column: k for k, column in enumerate(columns)}
        for line, row in enumerate(rows, 1):
            for column, value in row.items():
                if column not in place or (cell := _storable(value)) in (None, ""):
                    continue
                if isinstance(cell, str):  # never `write`, which would make formulas and links
                    sheet.write_string(line, place[column], _text(cell))
                else:
                    sheet.write(line, place[column], cell)


def _storable(cell: Cell) -> Cell:
    """Excel has no infinity and no NaN, and would round a long integer."""
    if isinstance(cell, float) and not math.isfinite(cell):
        return None if math.isnan(cell) else str(cell)
    return str(cell) if isinstance(cell, int) and abs(cell) >= 10**15 else cell


def _text(text: str) -> str:
    text = shortened(printable(text), MOST_CHARACTERS - 1)
    # XlsxWriter takes such a string for its own markup of rich text, and would not escape it.
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text
