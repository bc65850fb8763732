"""The cells of a CSV file or of a workbook's sheet, before any of them has a meaning."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from jaxrel.errors import ModelError
from jaxrel.formats._source import Source

_COMMENT = re.compile(r"#\s|```")
_NUMERIC = re.compile(r"\W*\d[^A-DF-Za-df-z]*$")


class Stored(str):
    """A number that a workbook holds as one, so that its point can only be a decimal point."""

    __slots__ = ()


class Fault(str):
    """A cell with no value, in words that follow its address."""

    __slots__ = ()


class Row(NamedTuple):
    """The line or row number, from 1, and the cells without their padding."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Grid:
    """One way to see a file as rows: by a `delimiter`, or as one `sheet` of a workbook.

    `rows` gives those that are not blank. `spans` has, for a row, its ranges of merged columns.
    """

    source: Source
    rows: Callable[[], Iterator[Row]]
    delimiter: str | None = None
    sheet: str | None = None
    spans: dict[int, list[range]] = field(default_factory=dict)

    def __str__(self) -> str:
        name = self.source.path.name
        return name if self.sheet is None else f"the sheet {self.sheet!r} of {name}"

    def place(self, line: int, column: int | None = None) -> str:
        if self.sheet is None:
            return f"line {line}"
        cell = f"row {line}" if column is None else f"cell {letters(column)}{line}"
        return f"sheet {self.sheet!r}, {cell}"

    def error(self, cause: str, line: int, column: int | None = None) -> ModelError:
        return ModelError(cause, str(self.source), self.place(line, column))


def has_content(cells: list[str]) -> bool:
    """Whether a row is neither blank nor a comment. "# 1" with numbers beside it is a label."""
    return any(cells) and (not _COMMENT.match(cells[0]) or any(cells[1:]))


def is_numeric(cell: str) -> bool:
    """Whether the cell looks like a number, a date or a time, however it is spelt."""
    return _NUMERIC.match(cell) is not None


def folded(header: str) -> str:
    """The form in which headers are compared: without case, padding and typography."""
    return " ".join(unicodedata.normalize("NFKC", header).casefold().split())


def letters(column: int) -> str:
    """A column's name in a spreadsheet: A for 0, and AA for 26."""
    rest, last = divmod(column, 26)
    return (letters(rest - 1) if rest else "") + chr(ord("A") + last)
