"""What calamine does not tell of a sheet, or would find out too late.

It gives an error cell and a formula with no value as empty, so that a default would take their
place. And it lays out the whole rectangle of the cells, however few of them are filled.
"""

import io
import itertools
import posixpath
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any
from zipfile import ZipFile

from lxml import etree

from jaxrel.errors import LimitError

MAX_CELLS = 10_000_000

Cell = tuple[int, int]  # a row and a column, from 0

_NO_VALUE = "holds a formula with no saved value; calculate the workbook, and save it"
_PERCENT_FORMATS = ("9", "10")  # those that are built in
_ADDRESS = re.compile(r"([A-Za-z]+)(\d+)")
_ODS = {
    name: f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office")
}
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


@dataclass
class Survey:
    """A sheet's cells that have no value, that show a percentage, and that are merged."""

    name: str
    faults: dict[Cell, str] = field(default_factory=dict)
    percentages: list[Cell] = field(default_factory=list)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    height: int = 0
    width: int = 0

    def reach(self, row: int, column: int) -> None:
        """Count a filled cell."""
        if row >= self.height or column >= self.width:
            self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
            if self.height * self.width > MAX_CELLS:
                size = f"{self.height:,} rows and {self.width:,} columns"
                cause = f"spans {size}, which passes the limit of {MAX_CELLS:,} cells"
                raise LimitError(cause, place=f"sheet {self.name!r}")


def xlsx_surveys(archive: ZipFile) -> Callable[[str], Survey]:
    book = _parsed(archive, "xl/workbook.xml")
    links = _parsed(archive, "xl/_rels/workbook.xml.rels")
    targets = {link.get("Id"): link.get("Target") for link in links}
    parts = {
        sheet.get("name"): posixpath.normpath(posixpath.join("/xl", targets[value]))[1:]
        for sheet in book.iter("{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id")
    }
    percent = _percent_styles(archive)
    # A program that cannot calculate saves 0, and asks the next one to calculate on loading.
    stale = any(e.get("fullCalcOnLoad") in ("1", "true") for e in book.iter("{*}calcPr"))
    unsaved = (None, "", "0") if stale else (None, "")

    def survey(name: str) -> Survey:
        found, row = Survey(name), -1
        for line in _elements(archive, parts[name], "{*}row"):
            row, column = int(line.get("r", row + 2)) - 1, -1
            for cell in line.iterchildren("{*}c"):
                address = _ADDRESS.fullmatch(cell.get("r", ""))
                at = (int(address[2]) - 1, _column(address[1])) if address else (row, column + 1)
                column, kind = at[1], cell.get("t")
                if not len(cell):
                    continue
                found.reach(*at)
                if kind == "e":
                    found.faults[at] = f"holds the error {cell.findtext('{*}v', '')}"
                elif cell[0].tag.endswith("}f") and kind != "inlineStr":
                    value = cell.findtext("{*}v")
                    if value is None or (kind != "str" and value in unsaved):
                        found.faults[at] = _NO_VALUE
                if percent and cell.get("s") in percent:
                    found.percentages.append(at)
        return found

    return survey


def ods_surveys(archive: ZipFile) -> Callable[[str], Survey]:
    """All sheets at once, as calamine reads them all when it opens the file."""
    table = _ODS["table"]
    surveys: dict[str, Survey] = {}
    rows: dict[str, int] = {}
    for line in _elements(archive, "content.xml", f"{table}table-row"):
        name = next(line.iterancestors(f"{table}table")).get(f"{table}name")
        found, top, left = surveys.setdefault(name, Survey(name)), rows.get(name, 0), 0
        rows[name] = bottom = top + int(line.get(f"{table}number-rows-repeated", 1))
        for cell in line:
            right = left + int(cell.get(f"{table}number-columns-repeated", 1))
            _survey_ods_cells(found, cell, range(top, bottom), range(left, right))
            left = right
    return lambda name: surveys.get(name, Survey(name))


def _survey_ods_cells(found: Survey, cell: Any, rows: range, columns: range) -> None:
    table, office = _ODS["table"], _ODS["office"]
    kind, formula = cell.get(f"{office}value-type"), cell.get(f"{table}formula")
    if not (kind or formula or len(cell)):
        return
    found.reach(rows[-1], columns[-1])
    text = "".join(cell.itertext()).strip() if formula or kind == "string" else ""
    cells = itertools.product(rows, columns)
    if cell.get(f"{_CALC}value-type") == "error" or (formula and text.startswith(("#", "Err:"))):
        found.faults |= dict.fromkeys(cells, f"holds the error {text}")
    elif formula and not kind and not len(cell):
        found.faults |= dict.fromkeys(cells, _NO_VALUE)
    elif kind == "percentage":
        found.percentages += cells
    down, across = (int(cell.get(f"{table}number-{d}-spanned", 1)) for d in ("rows", "columns"))
    if down * across > 1:
        found.merged.append(((rows[0], columns[0]), (rows[0] + down - 1, columns[0] + across - 1)))


def xls_surveys(data: bytes) -> Callable[[str], Survey]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    percent = {
        k
        for k, style in enumerate(book.xf_list)
        if _shows_percent(book.format_map[style.format_key].format_str or "")
    }
    surveys = {}
    for sheet in book.sheets():
        found = surveys[sheet.name] = Survey(sheet.name)
        for row, cells in enumerate(sheet.get_rows()):
            for column, cell in enumerate(cells):
                if cell.ctype in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    continue
                found.reach(row, column)
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    error = xlrd.error_text_from_code.get(cell.value, "")
                    found.faults[row, column] = f"holds the error {error}"
                elif cell.value == "":  # which is also how a formula with no value is saved
                    found.faults[row, column] = f"{_NO_VALUE} as .xlsx"
                elif cell.xf_index in percent:
                    found.percentages.append((row, column))
    return surveys.__getitem__


def _percent_styles(archive: ZipFile) -> set[str]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = _parsed(archive, "xl/styles.xml")
    own = [f for f in styles.iterfind("{*}numFmts/*") if _shows_percent(f.get("formatCode", ""))]
    formats = {*_PERCENT_FORMATS, *(f.get("numFmtId") for f in own)}
    listed = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(k) for k, style in listed if style.get("numFmtId") in formats}


def _shows_percent(code: str) -> bool:
    """A sign in quotes, or after a backslash, is mere text."""
    return "%" in re.sub(r'"[^"]*"|\\.', "", code)


def _column(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _parsed(archive: ZipFile, part: str) -> Any:
    return etree.fromstring(archive.read(part), etree.XMLParser(resolve_entities=False))


def _elements(archive: ZipFile, part: str, tag: str) -> Iterator[Any]:
    """Each element of a tag, which is freed when the next is asked for."""
    with archive.open(part) as stream:
        for _, element in etree.iterparse(stream, tag=tag, resolve_entities=False):
            yield element
            element.clear()
