"""Which row is the header, and whether the rows above it are mere titles."""

import itertools
import re
from collections.abc import Iterable
from contextlib import suppress

from jaxrel.errors import ModelError, _some
from jaxrel.formats._sheets._grid import Grid, Row, folded, is_numeric

HEADER_ROWS = 100
_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,eE+-]*")


def first_rows(grid: Grid) -> list[Row]:
    """With the wrong delimiter, a wide row is one cell that may be too long."""
    rows = []
    with suppress(ModelError):
        for row in itertools.islice(grid.rows(), HEADER_ROWS):
            rows.append(row)
    return rows


def find_header(rows: list[Row], wanted: set[str]) -> Row | None:
    """The best match. A title may match as well, so of equals a wider row replaces an earlier
    one, and so does any row above the first number.
    """
    best, most, numbers = None, (1, 0), False
    for row in rows:
        score = matches(row, wanted), sum(map(bool, row.cells))
        numbers = numbers or any(map(_NUMBER.fullmatch, row.cells))
        if score > most or (score[0] == most[0] and not numbers):
            best, most, numbers = row, score, False
    return best


def matches(row: Row, wanted: set[str]) -> int:
    return len(wanted.intersection(map(folded, set(row.cells))))


def no_header(expected: list[str], heads: Iterable[list[Row]]) -> str:
    """The words for a file without the header, which show the row that looks most like one."""
    rows = [cells for head in heads for _, cells in head[:10]]
    if not rows:
        return "is empty, or has a quote that is not closed"
    likely = max(rows, key=lambda cells: sum(cell[:1].isalpha() for cell in cells))
    seen = _some(filter(None, likely))
    return f"has no column {_some(map(repr, expected))}; its headers seem to be {seen:.200}"


def check_titles(grid: Grid, titles: list[Row], header: Row, wanted: set[str]) -> None:
    """Refuse data above the header, as where two tables are stacked or a sort has moved it."""
    below = f"above the header on {grid.place(header.line).rpartition(', ')[2]}"
    for k, title in enumerate(titles):
        filled = list(filter(None, title.cells))
        if len(filled) > 1 and all(map(is_numeric, filled)) and _same_columns(title, header):
            if not _numbers_the_columns(filled):
                raise grid.error(f"has data {below}; move the header up", title.line)
        elif _heads_a_table(title, titles[k + 1 :], wanted):
            cause = f"starts a table {below}; join the two under one header"
            raise grid.error(cause, title.line)
    if any(is_numeric(cell) for title in titles for cell in title.cells):
        grid.source.note(f"In {grid}, the rows {below} are taken for titles, and passed over.")


def _same_columns(row: Row, header: Row) -> bool:
    return all(cell for name, cell in itertools.zip_longest(header.cells, row.cells) if name)


def _numbers_the_columns(cells: list[str]) -> bool:
    return cells == [str(k) for k in range(1, len(cells) + 1)]


def _heads_a_table(row: Row, below: list[Row], wanted: set[str]) -> bool:
    """A title such as "Load" may have one number under it, such as a year."""
    columns = {k for k, cell in enumerate(row.cells) if folded(cell) in wanted}
    if not columns:
        return False
    under = [[cell for k, cell in enumerate(cells) if k in columns and cell] for _, cells in below]
    if len(columns) > 1:
        return any(len(cells) > 1 or any(map(is_numeric, cells)) for cells in under)
    numbers = sum(is_numeric(cell) for cells in under for cell in cells)
    return numbers > (sum(map(bool, row.cells)) == 1)
