"""CSV files as spreadsheets save them, to columns of text or numbers."""

import csv
import io
import itertools
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal

import numpy as np

from jaxrel.errors import ModelError, _located, _some, _unknown
from jaxrel.formats._numerals import Numerals
from jaxrel.formats._source import Source

HEADER_ROWS = 100
_END = "\0"  # which no text holds
_DELIMITERS = ";\t,"
_DECLARED = re.compile(r'"?sep=([^"\n])"?[,;\t]*(?=\n)', re.IGNORECASE)
_COMMENT = re.compile(r"#\s|```")
_NUMERIC = re.compile(r"\W*\d[^A-DF-Za-df-z]*$")
_TOTAL = re.compile(
    r"(grand )?(totals?|sum|summe|gesamt|somme|suma|totale|totaal):?", re.IGNORECASE
)

Row = tuple[int, list[str]]  # a line number, and cells without their padding


class Sheet:
    """The rows under a header. Columns are asked for by header, whatever its case and padding."""

    def __init__(self, file: str, header: Row, rows: list[Row], delimiter: str) -> None:
        self.file = file
        self.header_line, names = header
        self.headers = tuple(name for name in names if name)
        self.lines = [line for line, _ in rows]
        width = len(names)
        for line, cells in rows:
            if len(cells) > width and any(cells[width:]):
                fix = "; put a number with a comma in quotes" if delimiter == "," else ""
                cause = f"has {len(cells)} cells, but the header has {width}{fix}"
                raise ModelError(cause, file, f"line {line}")
        self._rows = [cells for _, cells in rows]
        self._names = names
        self._places: dict[str, list[int]] = {}
        for place, name in enumerate(names):
            if name:
                self._places.setdefault(_folded(name), []).append(place)
        text = "\n".join(map("\n".join, self._rows))
        self._numerals = Numerals(text, usual="," if delimiter == ";" and width > 1 else ".")

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, header: str) -> bool:
        return _folded(header) in self._places

    def others(self, headers: Iterable[str]) -> list[str]:
        """The file's headers that are none of these."""
        known = set(map(_folded, headers))
        return [header for header in self.headers if _folded(header) not in known]

    def error(self, row: int, cause: str) -> ModelError:
        """An error at the line of a row, counted from 0 under the header."""
        return ModelError(cause, self.file, f"line {self.lines[row]}")

    def texts(self, header: str) -> list[str]:
        place = self._place(header)
        return [cells[place] if place < len(cells) else "" for cells in self._rows]

    def is_prose(self, header: str) -> bool:
        """Whether no cell of the column looks like a number."""
        places = self._places[_folded(header)]
        return not any(_NUMERIC.match(row[k]) for row in self._rows for k in places if k < len(row))

    def decimals(self, header: str) -> list[Decimal]:
        """A column of numbers exactly as typed. An empty cell is an error."""
        cells = self._plain(header)
        if "" in cells:
            raise self.error(cells.index(""), f"the column {header!r} is empty here")
        return [Decimal(cell) for cell in cells]

    def optional_decimals(self, header: str) -> list[Decimal | None]:
        """A column of numbers exactly as typed, with None for an empty cell."""
        return [Decimal(cell) if cell else None for cell in self._plain(header)]

    def floats(self, headers: Sequence[str]) -> np.ndarray:
        """The numbers of several columns, in the shape (rows, headers); NaN for an empty cell."""
        columns = np.empty((len(headers), len(self)))
        for column, header in zip(columns, headers, strict=True):
            values = _floats(self._numerals.all_plain(self.texts(header)))
            column[:] = _floats(self._plain(header)) if values is None else values
        return columns.T

    def _plain(self, header: str) -> list[str]:
        cells = self.texts(header)
        for row, cell in enumerate(cells):
            try:
                if cell:
                    cells[row] = self._numerals.plain(cell)
                    if math.isinf(float(cells[row])):
                        raise ValueError(f"{cell[:40]!r} is past the range of float64")
            except ValueError as error:
                raise self.error(row, f"in the column {header!r}, {error}") from None
        return cells

    def _place(self, header: str) -> int:
        places = self._places.get(_folded(header), [])
        if len(places) > 1:  # as for two components whose names differ only in case
            places = [place for place in places if self._names[place] == header] or places
        if len(places) == 1:
            return places[0]
        twice = f"the column {header!r} appears more than once"
        cause = twice if places else _unknown("column", header, self.headers)
        raise ModelError(cause, self.file, f"line {self.header_line}")


def read_csv(source: Source, expected: Iterable[str]) -> Sheet:
    """The table in a file. Its header is the row that holds the most of the `expected` headers."""
    expected = list(expected)
    text = source.text()
    delimiters = _DELIMITERS
    if declared := _DECLARED.match(text):
        delimiters, text = declared[1], text[declared.end() :]
    wanted = set(map(_folded, expected))
    heads = {d: _head(text, d) for d in delimiters}
    found = {d: head for d, rows in heads.items() if (head := _header(rows, wanted))}
    if not found:
        raise ModelError(_missing(expected, heads.values()), str(source))
    # With one column, the first delimiter wins, which leaves decimal commas in their cells.
    delimiter = max(found, key=lambda d: (_matches(found[d], wanted), len(found[d][1])))
    header = found[delimiter]
    with _located(str(source)):
        rows = [row for row in _rows(text, delimiter) if row[0] > header[0]]
    if not rows:
        raise ModelError("has no rows under its header", str(source), f"line {header[0]}")
    line, cells = rows[-1]
    if _TOTAL.fullmatch(label := next(filter(None, cells))):
        cause = f"the row {label!r} looks like a sum of the others; remove it, or rename it"
        raise ModelError(cause, str(source), f"line {line}")
    return Sheet(str(source), header, rows, delimiter)


def _head(text: str, delimiter: str) -> list[Row]:
    """The first rows. With the wrong delimiter, a wide row is one cell that may be too long."""
    rows = []
    with suppress(ModelError):
        for row in itertools.islice(_rows(text, delimiter), HEADER_ROWS):
            rows.append(row)
    return rows


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that are not blank, each with the line where it starts."""
    # A quote that is never closed would swallow the rows below it, and with them this last one.
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            cells = list(map(str.strip, cells))
            if cells and cells[-1].endswith(_END):
                raise csv.Error("a quote is not closed")
            # "# 1" with numbers beside it is a label, and not a comment.
            if any(cells) and (any(cells[1:]) or not _COMMENT.match(cells[0])):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise ModelError(f"is not valid CSV: {error}", place=f"line {line}") from None


def _header(rows: list[Row], wanted: set[str]) -> Row | None:
    """The best match. A title may match as well, so of equals a wider row replaces an earlier
    one, and so does any row above the first number.
    """
    best, most, numbers = None, (1, 0), False
    for row in rows:
        score = _matches(row, wanted), sum(map(bool, row[1]))
        numbers = numbers or any(re.fullmatch(r"[+-]?[.,]?\d[\d.,eE+-]*", cell) for cell in row[1])
        if score > most or (score[0] == most[0] and not numbers):
            best, most, numbers = row, score, False
    return best


def _matches(row: Row, wanted: set[str]) -> int:
    return len(wanted.intersection(map(_folded, row[1])))


def _missing(expected: list[str], heads: Iterable[list[Row]]) -> str:
    """The words for a file without the header, which show the row that looks most like one."""
    rows = [cells for head in heads for _, cells in head[:10]]
    if not rows:
        return "is empty, or has a quote that is not closed"
    likely = max(rows, key=lambda cells: sum(cell[:1].isalpha() for cell in cells))
    return (
        f"has no column {_some(map(repr, expected))}; its headers seem to be {_some(likely):.200}"
    )


def _floats(cells: list[str] | None) -> np.ndarray | None:
    try:
        values = None if cells is None else np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return None
    return None if values is None or np.isinf(values).any() else values


def _folded(header: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", header).casefold().split())
