"""Rows that sum up the others, which must not pass for data."""

import re
from collections.abc import Sequence
from decimal import Decimal

_SUMS = (
    "(grand |sub-?|zwischen|sous-)?(totals?|sum|summe|gesamt|somme|suma|soma|totale|totaal)"
    "|gesamtsumme|insgesamt|итого|合计|合計"
)
_STATISTICS = (
    r"average|avg|mean|median|max(imum)?|min(imum)?|peak|count|st(an)?d(ard)?\.? ?dev(iation)?"
    "|std|mittel(wert)?|durchschnitt|moyenne|media|promedio"
)
_DECORATION = r"\s*([(\[].*[)\]])?[\s:.]*"
_TOTAL = re.compile(rf"({_SUMS}){_DECORATION}", re.IGNORECASE)
_MENTION = re.compile(rf"\b({_SUMS}|{_STATISTICS})\b|[Σ∑]", re.IGNORECASE)
_DIGIT = re.compile(r"\d")
_LEAST_UNLABELLED = 5  # among fewer numbers, one may well be the sum of the others by chance


def total_row(labels: Sequence[str]) -> int | None:
    """The first row that is labelled as a total. "Total loss of power" may be a row's name."""
    totals = set(filter(_TOTAL.fullmatch, set(labels)))
    return next(row for row, label in enumerate(labels) if label in totals) if totals else None


def odd_rows(labels: Sequence[str]) -> list[int]:
    """The rows that have words where the others have numbers or dates."""
    mentions = set(filter(_MENTION.search, set(labels)))
    words = {label for label in set(labels) - mentions if label and not _DIGIT.search(label)}
    named = sum(label in words for label in labels)
    numbered = sum(bool(label) and label not in mentions for label in labels) - named
    if numbered <= max(named, 1):
        return []
    return [row for row, label in enumerate(labels) if label in words or label in mentions]


def summary_row(labels: Sequence[str], values: Sequence[Decimal]) -> int | None:
    """The first row of a series that is a sum or a statistic of the others.

    Among numbered rows, a label that says so is enough. Among named ones, where "peak" may be a
    season, the value must agree.
    """
    odd = odd_rows(labels)
    mentions = [row for row, label in enumerate(labels) if _MENTION.search(label)]
    if odd and mentions:
        return mentions[0]
    suspects = dict.fromkeys(odd or mentions)
    others = [value for row, value in enumerate(values) if row not in suspects]
    if suspects and len(others) > 1:
        total, start = sum(others, Decimal()), 0
        # Hours often tie with the peak, so that only counts below all of them.
        figures, extremes = [total, total / len(others)], [max(others), min(others)]
        for row in suspects:
            part = [sum(values[start:row], Decimal())] if row - start > 1 else []
            last = extremes if row >= len(others) else []
            if any(_rounds_to(figure, values[row]) for figure in (*figures, *part, *last)):
                return row
            start = row + 1
    *above, value = values
    if labels[-1] or len(above) < (2 if all(labels[:-1]) else _LEAST_UNLABELLED):
        return None
    return len(above) if value > max(above) and _rounds_to(sum(above, Decimal()), value) else None


def _rounds_to(figure: Decimal, shown: Decimal) -> bool:
    digit = Decimal(1).scaleb(int(shown.as_tuple().exponent))
    return abs(figure - shown) <= max(digit / 2, abs(shown).scaleb(-12))
