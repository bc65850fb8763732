"""Numbers as spreadsheets write them: either decimal mark, grouped digits and percentages."""

import re
from functools import cached_property

from jaxrel.formats._sheets._grid import Stored

_OTHER = {".": ",", ",": "."}
_PLAIN = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d{1,4})?", re.ASCII)
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([., '])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d*)?", re.ASCII)
_TYPOGRAPHY = str.maketrans(
    {
        **dict.fromkeys("\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}", " "),
        **{chr(ord(sign) + 0xFEE0): sign for sign in "0123456789.,+-%"},  # full width
        "\N{MINUS SIGN}": "-",
        "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    }
)


class Numerals:
    """The way that one file writes numbers.

    Only the form 1,234 or 1.234 has two readings. The file's other cells (`text`, one a line)
    decide between them. Where they say nothing, the mark is decimal if it is the `usual` one.
    """

    def __init__(self, text: str, usual: str) -> None:
        self._text = text
        self._usual = usual

    def plain(self, cell: str) -> str:
        """The cell in the form that `float` and `Decimal` read, or a `ValueError` that says why."""
        text = cell.translate(_TYPOGRAPHY)
        if percent := text.endswith("%"):
            text = text.rstrip("% ")
        number = text if type(cell) is Stored else self._unmarked(cell, text, percent)
        if not percent:
            return number
        digits, _, exponent = number.lower().partition("e")
        return f"{digits}e{int(exponent or 0) - 2}"

    def _unmarked(self, cell: str, text: str, percent: bool) -> str:
        if ambiguous := _AMBIGUOUS.fullmatch(text):
            mark = ambiguous[1]
            if mark not in self._meanings:
                if percent:  # 99,999% is no thousandfold
                    return text.replace(",", ".")
                raise ValueError(
                    f"{cell!r} is ambiguous; write {text.replace(mark, '')} if the mark groups "
                    f"thousands, or {text}0 if it is a decimal mark"
                )
            return text.replace(mark, self._meanings[mark])
        if _PLAIN.fullmatch(text):
            return text.replace(",", ".")
        if grouped := _GROUPED.fullmatch(text):
            return grouped[1].replace(grouped[2], "") + (grouped[3] or "").replace(",", ".")
        raise ValueError(f"{cell[:40]!r} is not a number")

    def all_plain(self, cells: list[str]) -> list[str] | None:
        """A shortcut for cells that hold only digits, signs, exponents and the decimal mark."""
        text = "\n".join(cells)
        if re.search(r"[^0-9eE.,+\n-]", text) or text.count("\n") != len(cells) - 1:
            return None
        if all(type(cell) is Stored for cell in cells if cell):
            return cells
        if any(mark in text and self._meanings.get(mark) != "." for mark in _OTHER):
            return None
        return text.replace(",", ".").split("\n")

    @cached_property
    def _meanings(self) -> dict[str, str]:
        """What replaces each mark whose meaning is settled: a point, or nothing."""
        decimal = {mark: self._shows_decimal(mark) for mark in _OTHER}
        meanings = {}
        for mark, other in _OTHER.items():
            if self._shows_grouping(mark):
                if not decimal[mark]:
                    meanings[mark] = ""
            elif decimal[mark] or (mark == self._usual and not decimal[other]):
                meanings[mark] = "."
        return meanings

    def _shows_decimal(self, mark: str) -> bool:
        m, other = re.escape(mark), re.escape(_OTHER[mark])
        whole = rf"(?![1-9]\d{{0,2}}{m}\d{{3}}\s?%?$)\d*(?:[{other} ']\d{{3}})*"
        return self._has(mark, rf"{whole}{m}\d+(?:[eE][+-]?\d+)?")

    def _shows_grouping(self, mark: str) -> bool:
        m, other = re.escape(mark), re.escape(_OTHER[mark])
        return self._has(mark, rf"[1-9]\d{{0,2}}{m}\d{{3}}(?:{m}\d{{3}})*(?:{m}\d{{3}}|{other}\d+)")

    def _has(self, mark: str, pattern: str) -> bool:
        cell = rf"(?m)^[+-]?{pattern}(?:[^\S\n]?%)?$"
        return mark in self._text and bool(re.search(cell, self._text))
