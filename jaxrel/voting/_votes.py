"""Votes and truths as users give them, checked."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from jaxrel._numerics.arrays import Numbers, check_known, is_traced, xp
from jaxrel.errors import ModelError
from jaxrel.voting._units import Names, by_unit


def checked_votes(votes: object, names: Iterable[str] = ()) -> tuple[Names, Numbers]:
    """The units' names if they have any, and the votes as -1, 0 and 1 in the shape (..., n)."""
    names, (votes,) = by_unit({"the votes": _signs_by_column(votes)}, names)
    votes = _signs(votes)
    if not votes.ndim or not votes.shape[-1]:
        raise ModelError("the votes need one entry for each unit, and at least one unit")
    if not is_traced(votes) and (unknown := (votes != 0) & (votes != 1) & (votes != -1)).any():
        *case, unit = map(int, np.unravel_index(unknown.argmax(), unknown.shape))
        who = repr(names[unit]) if len(names) == votes.shape[-1] else f"unit {unit}"
        where = f" in case {', '.join(map(str, case))}" if case else ""
        raise ModelError(
            f"the vote of {who}{where} is {votes.item(*case, unit)!r}, but should be 1 for yes, "
            "-1 for no or 0 to abstain"
        )
    return names, votes.astype(np.int8)


def _signs(votes: object) -> Numbers:
    """False is a no, though as a number it would abstain."""
    try:
        array = xp.asarray(votes)
    except ValueError:
        raise ModelError("the votes should have one entry for each unit in every case") from None
    if array.dtype == object:  # pandas' booleans with gaps, or columns of several types
        return np.frompyfunc(_sign, 1, 1)(array[None])[0, ...]
    return 2 * array.astype(np.int8) - 1 if array.dtype == bool else array


def _sign(vote: object) -> object:
    if isinstance(vote, bool | np.bool_):
        return 1 if vote else -1
    return vote if isinstance(vote, Real) else str(vote)


def _signs_by_column(votes: Any) -> object:
    """Joining the columns first would turn the booleans among them into numbers."""
    if isinstance(votes, Mapping):
        return {name: _signs(column) for name, column in votes.items()}
    return votes.apply(_signs) if hasattr(votes, "columns") and hasattr(votes, "apply") else votes


def checked_truth(truth: object, cases: int) -> np.ndarray:
    """Booleans, from these or from 1 with either 0 or -1. Both truths have to occur."""
    check_known("the truths", truth)
    given = _signs(truth)
    if given.shape != (cases,):
        raise ModelError(f"{cases:,} cases need as many truths, not the shape {given.shape}")
    true = given == 1
    if (unknown := ~true & (given != (-1 if (given == -1).any() else 0))).any():
        case = int(unknown.argmax())
        raise ModelError(f"the truth of case {case} is {given.item(case)!r}, not true or false")
    if true.all() or not true.any():
        raise ModelError(f"a log needs both truths, but no case is {str(not true.any()).lower()}")
    return true
