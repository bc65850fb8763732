"""Rules that were searched for, with numbers short enough to type and to score exactly."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from jaxrel.errors import LimitError
from jaxrel.voting._panel import Panel, require_single
from jaxrel.voting._reliability import score
from jaxrel.voting._rule import Rule, Ties, whole_steps
from jaxrel.voting._sums import QUICK_WORK, work

MAX_DESIGN_UNITS = 1000

# How finely weights are rounded, in parts of the largest one's power of ten.
_RESOLUTIONS = (1, 2, 10, 100, 1000)
_THRESHOLD_TICKS = (1000, 200, 100, 20, 2)


@dataclass(frozen=True, kw_only=True)
class Design:
    """A rule and its exact reliability."""

    rule: Rule
    reliability: float
    unreliability: float


def require_designable(panel: Panel) -> None:
    require_single(panel)
    if panel.size > MAX_DESIGN_UNITS:
        raise LimitError(f"weights are sought for at most {MAX_DESIGN_UNITS:,} units")


def scored(panel: Panel, rule: Rule) -> Design:
    exact = score(panel, rule)
    return Design(
        rule=rule, reliability=float(exact.reliability), unreliability=float(exact.unreliability)
    )


def first_best(failures: Iterable[float], tolerance: float = 1e-12) -> int:
    """The first place within a relative tolerance of the least, so rounding breaks no draw."""
    values = np.fromiter(failures, float)
    return int(np.argmax(values <= values.min() * (1 + tolerance)))


def roundings(w0: np.ndarray, w1: np.ndarray, threshold: float, ties: Ties) -> Iterator[Rule]:
    """Ever finer roundings of a rule, as long as they are quick to score exactly."""
    largest = max(w0.max(), w1.max()) or 1
    decade = Fraction(10) ** math.floor(math.log10(largest) - 0.5)
    for resolution in _RESOLUTIONS:
        step = decade / resolution
        weights = [[round(Fraction(w) / step) * step for w in side.tolist()] for side in (w0, w1)]
        for ticks in _THRESHOLD_TICKS:
            rule = Rule(*weights, threshold=Fraction(round(threshold * ticks), ticks), ties=ties)
            if is_quick(rule):
                yield rule
                break


def is_quick(rule: Rule) -> bool:
    return work(whole_steps(rule)) <= QUICK_WORK
