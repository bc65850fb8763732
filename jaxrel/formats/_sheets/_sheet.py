"""The rows under a header, as columns of text or of numbers."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cached_property

import numpy as np

from jaxrel._names import normal_name
from jaxrel.errors import ModelError, _some, _unknown
from jaxrel.formats._sheets._csv import split_number
from jaxrel.formats._sheets._grid import Fault, Grid, Row, Stored, folded, is_numeric, letters
from jaxrel.formats._sheets._header import check_titles
from jaxrel.formats._sheets._numerals import Numerals
from jaxrel.formats._sheets._summaries import odd_rows, summary_row, total_row

_BLOCK_ROWS = 4096


class Sheet:
    """Columns are asked for by header, whatever its case and padding. Rows count from 0.

    `titles` are the rows above the header.
    """

    def __init__(self, grid: Grid, header: Row, wanted: set[str]) -> None:
        self._grid, self._header_line, self._wanted = grid, header.line, wanted
        self._names = [name and normal_name(name) for name in header.cells]
        self.headers = tuple(filter(None, self._names))
        self._places: dict[str, list[int]] = {}
        for place, name in enumerate(header.cells):
            if isinstance(name, Fault):
                raise grid.error(name, header.line, place)
            if name:
                self._places.setdefault(folded(name), []).append(place)
        rows = grid.rows()
        self.titles = list(itertools.takewhile(lambda row: row.line < header.line, rows))
        check_titles(grid, self.titles, header, wanted)
        self._lines: list[int] = []
        self._columns: list[list[str]] = [[] for _ in self._names]
        self._fill(rows)
        if not self._lines:
            raise self.header_error("has no rows under its header")
        if (row := total_row(self._labels())) is not None:
            raise self._summary_error(row, self._labels()[row])
        self._check_unnamed()

    def __str__(self) -> str:
        return str(self._grid)

    def __len__(self) -> int:
        return len(self._lines)

    def __contains__(self, header: str) -> bool:
        return folded(header) in self._places

    def others(self, headers: Iterable[str]) -> list[str]:
        """The file's headers that are none of these."""
        known = set(map(folded, headers))
        return [header for header in self.headers if folded(header) not in known]

    def match(self, names: Sequence[str]) -> list[str]:
        """The names that have a column. One that a header spells exactly has it to itself."""
        exact = set(self.headers).intersection(names)
        taken = set(map(folded, exact))
        return [n for n in names if n in exact or (n in self and folded(n) not in taken)]

    def pass_over(self, headers: Sequence[str]) -> None:
        """Tell the user that these columns are not read."""
        if headers:
            columns, are = ("columns", "are") if len(headers) > 1 else ("column", "is")
            names = _some(map(repr, dict.fromkeys(headers)), most=50)
            self.note(f"the {columns} {names} {are} passed over")

    def note(self, clause: str) -> None:
        self._grid.source.note(f"In {self}, {clause}.")

    def error(self, row: int, cause: str, header: str | None = None) -> ModelError:
        """An error at a row; in a workbook, at its cell under the `header`."""
        return self._grid.error(cause, self._lines[row], self._place(header) if header else None)

    def header_error(self, cause: str) -> ModelError:
        return self._grid.error(cause, self._header_line)

    def title_error(self, title: Row, cause: str) -> ModelError:
        return self._grid.error(cause, title.line)

    def texts(self, header: str) -> list[str]:
        """The cells of a column. The list is the sheet's own, and not to be changed."""
        cells = self._columns[self._place(header)]
        if self._grid.sheet is not None and Fault in map(type, cells):
            row = list(map(type, cells)).index(Fault)
            raise self.error(row, cells[row], header)
        return cells

    def numerals(self, header: str) -> list[str]:
        """As `texts`, for a column of numbers, none of which a comma has split."""
        cells, after = self.texts(header), self._place(header) + 1
        if self._grid.delimiter == "," and after < len(self._names):
            name, tails = self._names[after], self._columns[after]
            if (row := split_number(cells, tails, name, folded(name) in self._wanted)) is not None:
                head, tail = cells[row], tails[row]
                cause = (
                    f"{head},{tail} may be one number that runs from the column {header!r} into "
                    f"the next; if so put it in quotes, and if not write {head}.0"
                )
                raise self.error(row, cause)
        return cells

    def is_prose(self, header: str) -> bool:
        """Whether no cell of the column looks like a number."""
        columns = (self._columns[place] for place in self._places[folded(header)])
        return not any(any(map(is_numeric, cells)) for cells in columns)

    def decimals(self, header: str) -> list[Decimal]:
        """A column of numbers exactly as typed. An empty cell is an error."""
        cells = self._plain(header)
        if "" in cells:
            raise self.error(cells.index(""), f"the column {header!r} is empty here", header)
        return list(map(Decimal, cells))

    def series(self, header: str) -> list[Decimal]:
        """As `decimals`, where each row counts alike, so that a sum among them would do harm."""
        values, labels = self.decimals(header), self._labels(beside=self._place(header))
        if (row := summary_row(labels, values)) is not None:
            raise self._summary_error(row, labels[row] or str(values[row]))
        if odd := dict.fromkeys(repr(labels[row]) for row in odd_rows(labels)):
            self.note(f"each row counts as data, even where it is labelled {_some(odd)}")
        return values

    def decimal(self, row: int, header: str, text: str) -> Decimal:
        """The number in a cell, or in the part of it that is `text`."""
        return Decimal(self._number(row, header, text))

    def floats(self, headers: Sequence[str]) -> np.ndarray:
        """The numbers of several columns, in the shape (rows, headers); NaN for an empty cell."""
        columns = np.empty((len(headers), len(self)))
        for column, header in zip(columns, headers, strict=True):
            values = _floats(self._numerals.all_plain(self.numerals(header)))
            column[:] = _floats(self._plain(header)) if values is None else values
        return columns.T

    def _fill(self, rows: Iterator[Row]) -> None:
        """By blocks, as columns take a fraction of the memory that rows do."""
        width = len(self._names)
        while block := list(itertools.islice(rows, _BLOCK_ROWS)):
            for line, cells in block:
                if len(cells) > width and any(cells[width:]):
                    fix = "; put a number with a comma in quotes" * (self._grid.delimiter == ",")
                    cause = f"has {len(cells)} cells, but the header has {width}{fix}"
                    raise self._grid.error(cause, line)
                cells += [""] * (width - len(cells))
                for span in self._grid.spans.get(line, ()):
                    for place in span[1 : max(width - span.start, 0)]:
                        cells[place] = cells[span.start] if self._names[place] else ""
            self._lines += [row.line for row in block]
            by_column = zip(*(row.cells for row in block), strict=False)
            for column, more in zip(self._columns, by_column, strict=False):
                column += more

    def _labels(self, beside: int | None = None) -> list[str]:
        """Each row's first filled cell, but for those `beside` which a label is sought.

        A component may have any name, so the column `name` gives no labels.
        """
        labels = [""] * len(self)
        for place, cells in enumerate(self._columns):
            if place != beside and any(cells):
                if folded(self._names[place]) == "name" and "name" in self._wanted:
                    cells = ["0" if cell else "" for cell in cells]
                labels = [label or cell for label, cell in zip(labels, cells, strict=True)]
                if all(labels):
                    break
        return labels

    def _summary_error(self, row: int, label: str) -> ModelError:
        cause = f"the row {label!r} looks like a sum of the others, or another summary"
        return self.error(row, f"{cause}; remove it, or give it a label like theirs")

    def _check_unnamed(self) -> None:
        """Under no header there may be remarks, and at the left the rows' numbers or dates."""
        first = next(place for place, name in enumerate(self._names) if name)
        for place, (name, cells) in enumerate(zip(self._names, self._columns, strict=True)):
            if name or not any(cells):
                continue
            numbers = [row for row, cell in enumerate(cells) if is_numeric(cell)]
            if numbers and (
                place > first or all(cells[row].startswith(("0.", "0,")) for row in numbers)
            ):
                fix = ", or put a number with a comma in quotes" * (self._grid.delimiter == ",")
                cause = f"{cells[numbers[0]][:40]!r} is under no header; name its column{fix}"
                raise self._grid.error(cause, self._lines[numbers[0]], place)
            self.note(f"column {letters(place)} has no header, and is passed over")

    @cached_property
    def _numerals(self) -> Numerals:
        columns: Iterable[Iterable[str]] = self._columns
        if self._grid.sheet is not None:
            columns = ([cell for cell in cells if type(cell) is not Stored] for cells in columns)
        commas = self._grid.delimiter == ";" and len(self._names) > 1
        return Numerals("\n".join(map("\n".join, columns)), usual="," if commas else ".")

    def _plain(self, header: str) -> list[str]:
        cells = self.numerals(header)
        return [cell and self._number(row, header, cell) for row, cell in enumerate(cells)]

    def _number(self, row: int, header: str, text: str) -> str:
        try:
            if math.isinf(float(plain := self._numerals.plain(text))):
                raise ValueError(f"{text[:40]!r} is past the range of float64")
        except ValueError as error:
            raise self.error(row, f"in the column {header!r}, {error}", header) from None
        return plain

    def _place(self, header: str) -> int:
        places = self._places.get(folded(header), [])
        if len(places) > 1:  # as for two components whose names differ only in case
            places = [place for place in places if self._names[place] == header] or places
        if len(places) == 1:
            return places[0]
        twice = f"the column {header!r} appears more than once"
        raise self.header_error(twice if places else _unknown("column", header, self.headers))


def _floats(cells: list[str] | None) -> np.ndarray | None:
    try:
        values = None if cells is None else np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return None
    return None if values is None or np.isinf(values).any() else values
