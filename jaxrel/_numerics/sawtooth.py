"""Meshes for integrals of functions that jump at regular times, and settle after each jump."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from jaxrel.errors import LimitError

MAX_JUMPS = 2**18
_SAME = 1e-12  # of two times
_GRADE = 8.0  # a Gauss rule of 16 nodes takes any decay over such a ratio of times


class Marks(NamedTuple):
    """Ascending `times`, each of which is firsts[schedule] + turn * periods[schedule]."""

    times: np.ndarray
    schedule: np.ndarray
    turn: np.ndarray


def jumps_before(end: float, firsts: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """How many of each schedule's times come before the end. A period of 0 has one time."""
    repeats = periods > 0
    with np.errstate(over="ignore"):
        return np.where(repeats, np.ceil((end - firsts) / np.where(repeats, periods, 1)), 1).clip(0)


def marks(start: float, end: float, firsts: np.ndarray, periods: np.ndarray) -> Marks:
    """The times from the start to the end. These two follow the schedules as two more."""
    skipped = np.where(periods > 0, jumps_before(start, firsts, periods), 0)
    counts = jumps_before(end, firsts, periods) - skipped
    if not counts.sum() <= MAX_JUMPS:
        raise LimitError(f"a mean over time has a limit of {MAX_JUMPS:,} tests")
    schedule = np.repeat(np.arange(len(firsts)), counts.astype(int))
    count = np.arange(len(schedule)) - (np.cumsum(counts) - counts - skipped)[schedule]
    times = firsts[schedule] + count * periods[schedule]
    order = np.argsort(times, kind="stable")
    order = order[(times[order] > start * (1 + _SAME)) & (times[order] < end * (1 - _SAME))]
    order = order[np.diff(times[order], prepend=-np.inf) > _SAME * times[order]]
    return Marks(
        np.r_[start, times[order], end],
        np.r_[len(firsts), schedule[order], len(firsts) + 1],
        np.r_[0, count[order], 0],
    )


def graded(times: np.ndarray, first: float, later: float) -> np.ndarray:
    """The times, with panels that widen after each: from `first` after the first, else `later`.

    A transient that lies wholly before the first node of a panel would go unseen.
    """
    starts, widths = times[:-1], np.diff(times)
    narrowest = np.maximum(np.r_[first, np.full(len(starts) - 1, later)], 1e-10 * times[1:])
    levels = math.ceil(math.log(max((widths / narrowest).max(), 1), _GRADE))
    offsets = narrowest[:, None] * _GRADE ** np.arange(levels)
    return np.union1d(times, (starts[:, None] + offsets)[offsets < widths[:, None] / 2])


def common_multiple(periods: np.ndarray) -> Fraction:
    """The least time that all periods divide, in units of the first."""
    ratios = [Fraction(x).limit_denominator(MAX_JUMPS) for x in (periods / periods[0]).tolist()]
    multiple = Fraction(math.lcm(*(ratio.numerator for ratio in ratios)))
    exact = np.allclose([float(ratio) for ratio in ratios], periods / periods[0], _SAME, 0)
    if not exact or sum(multiple / ratio for ratio in set(ratios)) > MAX_JUMPS:
        raise LimitError(f"the test intervals have no common multiple within {MAX_JUMPS:,} tests")
    return multiple
