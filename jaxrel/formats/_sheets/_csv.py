"""CSV text to rows, and what a decimal comma does to a file that commas separate."""

import csv
import io
import re
from collections.abc import Iterator
from functools import lru_cache, partial

from jaxrel.errors import ModelError
from jaxrel.formats._sheets._grid import Grid, Row, has_content, is_numeric
from jaxrel.formats._source import Source

_END = "\0"  # which no text holds
_DELIMITERS = ";\t,"
_DECLARED = re.compile(r'"?sep=([^"\n])"?[,;\t]*(?=\n)', re.IGNORECASE)
_SHARED_CELLS = 4096

_HEAD = re.compile(r"[+-]?\d+", re.ASCII)
_TAIL = re.compile(r"\d+([eE][+-]?\d+)? ?%?|\d{3}\.\d+", re.ASCII)
_REMARKS = re.compile(r"(remark|note|comment|description|source|bemerkung|kommentar)s?", re.I)


def csv_grids(source: Source, data: bytes) -> list[Grid]:
    """The file's rows by each delimiter that it may have."""
    text, delimiters = source.decode(data), _DELIMITERS
    if declared := _DECLARED.match(text):
        delimiters, text = declared[1], text[declared.end() :]
    # A quote that is never closed would swallow the rows below it, and with them this last one.
    data = f"{text}\n{_END}".encode()
    return [Grid(source, partial(_rows, data, d, str(source)), delimiter=d) for d in delimiters]


def _rows(data: bytes, delimiter: str, file: str) -> Iterator[Row]:
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="\n")  # StringIO takes 4 bytes each
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    # A log holds a few words by the million, which then share their strings.
    strip = shared = lru_cache(_SHARED_CELLS)(str.strip)
    line = 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            cells = list(map(strip, cells))
            if cells and cells[-1].endswith(_END):
                raise csv.Error("a quote is not closed")
            if has_content(cells):
                yield Row(line, cells)
            line = reader.line_num + 1
            if line == _SHARED_CELLS and (cache := shared.cache_info()).misses > cache.hits:
                strip = str.strip  # type: ignore[assignment]
    except csv.Error as error:
        raise ModelError(f"is not valid CSV: {error}", file, f"line {line}") from None


def split_number(cells: list[str], after: list[str], header: str, expected: bool) -> int | None:
    """The first row in which a number such as 0,015 seems to have spilt into the next column.

    `after` is that column, with its `header`, which the reader may have `expected`. Two whole
    numbers side by side are common, so it takes some further sign.
    """
    split = []
    for row, (head, tail) in enumerate(zip(cells, after, strict=True)):
        if _TAIL.fullmatch(tail) and _HEAD.fullmatch(head):
            split.append(row)
        elif is_numeric(tail):
            return None  # the next column has numbers of its own
    if not split:
        return None
    words = sum(map(bool, after)) - len(split)
    if words >= len(split) or _REMARKS.fullmatch(header):
        return split[0]
    if not any(cell.strip("+-0") for cell in cells):
        for row in split:
            if not expected or re.match(r"0\d", after[row]):
                return row
    elif not words and len(split) < len(cells) and any("." in cell for cell in cells):
        return next((row for row in split if re.match(r"0\d", after[row])), None)
    return next((row for row in split if not expected and re.search("[eE]-", after[row])), None)
