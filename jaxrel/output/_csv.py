"""Tidy rows as CSV."""

import csv
import io
import re

from jaxrel._text import printable
from jaxrel.analyses._findings import Findings
from jaxrel.analyses._plain import Json
from jaxrel.output._tidy import COLUMNS, tidy_rows

HEADER = ",".join(COLUMNS) + "\n"
# Where a spreadsheet would start a formula; some locales begin a new cell at each semicolon.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[-=+@])""")


def to_rows(found: Findings) -> str:
    text, file, name = io.StringIO(), _inert(found.file), _inert(found.name)
    csv.writer(text, lineterminator="\n").writerows(
        [file, name, kind, status, analysis, _inert(key), _inert(point), value, _inert(words)]
        for _, _, kind, status, analysis, key, point, value, words in tidy_rows(found)
    )
    return text.getvalue()


def _inert(value: Json) -> Json:
    """A leading apostrophe keeps text from being run as a formula."""
    return _FORMULA.sub(r"\1'", printable(value)) if isinstance(value, str) else value
