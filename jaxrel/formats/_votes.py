"""A log of votes, from a CSV file or a workbook."""

import re

import numpy as np
from pydantic import Field

from jaxrel import voting
from jaxrel.formats._sheets import Sheet, SheetFile
from jaxrel.formats._source import Source

_SIGNS = {"1": 1, "yes": 1, "true": 1, "0": -1, "no": -1, "false": -1, "": 0}
_DECIMALS = re.compile(r"(?<=^[01])([.,]0*)?(e[+-]?0+)?$")  # as pandas writes a column with a gap
_REMARKS = re.compile(r"remarks?|comments?|notes?|description|date|time|timestamp|id|case", re.I)
_WORDS = "1 or 0, yes or no, true or false"


class VotesSection(SheetFile):
    """A table with a row for each case, and a column for each unit."""

    truth: str = Field(description="The column that says whether each case is true.")

    def log(self, source: Source, prior: float | None) -> voting.Log:
        sheet = self.open(source, [self.truth])
        truth = _signs(sheet, self.truth, "truth", _WORDS)
        if not truth.all():
            row = int(np.argmin(truth != 0))
            raise sheet.error(row, f"the column {self.truth!r} is empty here", self.truth)
        if truth.min() == truth.max():
            only = "true" if truth[0] > 0 else "false"
            cause = f"every case is {only} in the column {self.truth!r}; a log needs both truths"
            raise sheet.header_error(cause)
        others = sheet.others([self.truth])
        sheet.pass_over(remarks := [name for name in others if _holds_remarks(sheet, name)])
        if not (names := [name for name in others if name not in remarks]):
            raise sheet.header_error(f"has no column of votes beside {self.truth!r}")
        votes = [_signs(sheet, name, "vote", f"{_WORDS}, or empty to abstain") for name in names]
        return voting.Log(np.column_stack(votes), truth, prior=prior, names=names)


def _holds_remarks(sheet: Sheet, header: str) -> bool:
    """Any other column is a unit, so that one with unknown words for its votes is an error."""
    return bool(_REMARKS.fullmatch(header)) and None in map(_sign, set(sheet.texts(header)))


def _sign(text: str) -> int | None:
    return _SIGNS.get(_DECIMALS.sub("", text.casefold()))


def _signs(sheet: Sheet, header: str, what: str, allowed: str) -> np.ndarray:
    """A column as 1, -1, and 0 for an empty cell."""
    cells, signs = sheet.texts(header), {}
    for text in dict.fromkeys(cells):
        if (sign := _sign(text)) is None:
            cause = f"in the column {header!r}, {text[:40]!r} is not a {what}; write {allowed}"
            raise sheet.error(cells.index(text), cause, header)
        signs[text] = sign
    return np.fromiter(map(signs.__getitem__, cells), np.int8, len(cells))
