"""Records to text, each written and flushed as it comes."""

import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from jaxrel.output import _csv, _table
from jaxrel.output._errors import writing
from jaxrel.output._record import Record, findings, to_line

Write = Callable[[Record], None]

# Each format's opening, and its text for one record.
_FORMATS: dict[str, tuple[str, Callable[[Record], str]]] = {
    "table": ("", lambda record: _table.to_text(findings(record))),
    "jsonl": ("", to_line),
    "csv": (_csv.HEADER, lambda record: _csv.to_rows(findings(record))),
}


@contextmanager
def open_output(format: str, path: Path | None) -> Iterator[Write]:
    if format == "xlsx" and path:
        from jaxrel.output._workbook import open_workbook

        with open_workbook(path) as add:
            yield lambda record: add(findings(record))
        return
    opening, to_text = _FORMATS[format]
    with open_text(path, for_people=format == "table") as write:
        write(opening)
        yield lambda record: write(to_text(record))


@contextmanager
def open_text(path: Path | None, for_people: bool = True) -> Iterator[Callable[[str], None]]:
    """A file in UTF-8, or stdout. People get their terminal's encoding, and escapes beyond it."""
    name = path or "the output"
    with writing(name):
        stream = path.open("w", encoding="utf-8", newline="") if path else sys.stdout
    if isinstance(stream, io.TextIOWrapper):
        encoding = stream.encoding if for_people or stream.isatty() else "utf-8"
        stream.reconfigure(encoding=encoding, errors="backslashreplace")

    def write(text: str) -> None:
        with writing(name):
            stream.write(text)
            stream.flush()

    try:
        yield write
    finally:
        with suppress(OSError):  # a write that failed has been reported, and would fail again
            if path:
                stream.close()
