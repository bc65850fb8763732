"""Numbers and users' text, for people to read."""

import math
import re
from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice
from typing import Any

_NOTEBOOK_ROWS = 20
# Control characters, line separators, the marks that reorder text, and undecodable file names.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """The text with escapes, such as \\x1b, for whatever a terminal would obey instead of show."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def shortened(text: str, most: int) -> str:
    """Cut in the middle, as long names tend to differ at their ends."""
    if len(text) <= most:
        return text
    head = (most - 3) // 2
    return f"{text[:head]}...{text[head + 3 - most :]}"


def shown(value: Any, digits: int = 6) -> str:
    """One value of a result. A probability near 1 gets the digits that tell it from 1."""
    if isinstance(value, float):
        if 0.999 < value < 1:
            digits = min(digits + int(-math.log10(1 - value)) - 2, 15)
        return f"{value:.{digits}g}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    return "undefined" if value is None else printable(str(value))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def html_table(caption: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """The first rows, for a notebook."""

    def line(tag: str, cells: Sequence[Any]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(shown(x))}</{tag}>' for x in cells)}</tr>"

    first = list(islice(rows, _NOTEBOOK_ROWS + 1))
    if first[_NOTEBOOK_ROWS:]:
        first[-1] = ["..."] * len(header)
    body = line("th", header) + "".join(line("td", row) for row in first)
    return f"<div><p>{escape(printable(caption))}</p><table>{body}</table></div>"
