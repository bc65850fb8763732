"""Units as engineers write them in spreadsheets: "h", "per year", "FIT", "1/10^6 h", "%"."""

import re
from fractions import Fraction
from functools import lru_cache
from typing import Literal, NamedTuple

from jaxrel.formats._sheets import folded

Dimension = Literal["time", "rate", "share"]


class Unit(NamedTuple):
    """`factor` takes a value to hours, to failures per hour, or to a share of 1."""

    dimension: Dimension
    factor: Fraction


_HOURS = {
    **dict.fromkeys(("s", "sec", "second"), Fraction(1, 3600)),
    **dict.fromkeys(("min", "minute"), Fraction(1, 60)),
    **dict.fromkeys(("h", "hr", "hour", "std"), Fraction(1)),
    **dict.fromkeys(("d", "day"), Fraction(24)),
    **dict.fromkeys(("wk", "week"), Fraction(168)),
    **dict.fromkeys(("mo", "month"), Fraction(730)),
    **dict.fromkeys(("a", "y", "yr", "year", "annum"), Fraction(8760)),
    "kh": Fraction(1000),
}
_NAMED = {
    **dict.fromkeys(("fit", "fits"), Unit("rate", Fraction(1, 10**9))),
    "fpmh": Unit("rate", Fraction(1, 10**6)),
    **dict.fromkeys(("%", "percent", "pct"), Unit("share", Fraction(1, 100))),
    "\N{PER MILLE SIGN}": Unit("share", Fraction(1, 1000)),
    "ppm": Unit("share", Fraction(1, 10**6)),
    **dict.fromkeys(
        ("-", "probability", "fraction", "per demand", "/demand", "1/demand"),
        Unit("share", Fraction(1)),
    ),
}
_WORDS = {"%": "1e-2", "thousand": "1e3", "million": "1e6", "billion": "1e9"}
_RAISED = re.compile("[\u207b\u2070\xb9\xb2\xb3\u2074-\u2079]+")
_NUMBER = r"(?:[x*\xd7] ?)?(1?e[+-]?\d{1,2}|10\^[+-]?\d{1,2}|10{0,9}|%|thousand|million|billion)"
_TIME = re.compile(rf"(?:{_NUMBER} ?)?([a-z]+)\.?")
_RATE = re.compile(rf"(?:{_NUMBER} ?)?(?:(?:failures?|fails?|f) ?)?(?:/|per\b) ?(.+)")
_INVERSE = re.compile(rf"(?:{_NUMBER} ?)?([a-z]+)\^?-1")
_PER = re.compile(r"((failures?|1|%) ?)?(/|per\b).*")


@lru_cache(256)
def unit_named(text: str) -> Unit | None:
    """A month is a twelfth of a year of 365 days."""
    text = folded(_RAISED.sub(r"^\g<0>", text)).replace("\N{MINUS SIGN}", "-")
    if text in _NAMED:
        return _NAMED[text]
    if (rate := _RATE.fullmatch(text) or _INVERSE.fullmatch(text)) and (hours := _hours(rate[2])):
        return Unit("rate", _number(rate[1]) / hours)
    return Unit("time", hours) if (hours := _hours(text)) else None


def unit_in_column(cell: str) -> Unit | None:
    """In a column `unit`, the capitals "A" and "D" are parts of a plant, and so is "U-1"."""
    return None if re.fullmatch(r"[A-Z](-1)?|-|\d+ ?[A-Za-z]", cell) else unit_named(cell)


def is_unit_of_data(cell: str, beside_rate: bool) -> bool:
    """Whether a cell under `unit` bears on a rate or a probability, and so cannot be passed over.

    Beside a rate, so do "per cycle", which has no conversion, and "year", which may mean per year.
    """
    if (unit := unit_in_column(cell)) is None:
        return beside_rate and _PER.fullmatch(folded(cell)) is not None
    return unit.dimension != "time" or (beside_rate and unit.factor != 1)


def _hours(text: str) -> Fraction | None:
    if not (time := _TIME.fullmatch(text.strip("()"))):
        return None
    word = time[2] if len(time[2]) < 3 else time[2].removesuffix("s")
    return _number(time[1]) * _HOURS[word] if word in _HOURS else None


def _number(text: str | None) -> Fraction:
    text = _WORDS.get(text or "", text or "1").replace("10^", "1e")
    return Fraction(f"1{text}" if text.startswith("e") else text)
