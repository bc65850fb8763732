"""Rules that were searched for, with numbers short enough to type and to score exactly."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeVar

import numpy as np

from jaxrel._numerics.arrays import Numbers, check_known
from jaxrel.errors import LimitError, ModelError
from jaxrel.voting._panel import Panel
from jaxrel.voting._reliability import score, unreliabilities
from jaxrel.voting._rule import Rule, Ties, stacked, whole_steps
from jaxrel.voting._sums import QUICK_WORK, work
from jaxrel.voting._units import Names

MAX_DESIGN_UNITS = 1000

# How finely weights are rounded, in parts of the largest one's power of ten.
_RESOLUTIONS = (1, 2, 10, 100, 1000)
_THRESHOLD_TICKS = (1000, 200, 100, 20, 2)


@dataclass(frozen=True, kw_only=True)
class Design:
    """A rule and its exact reliability. For a batch of panels, each has its leading axes."""

    rule: Rule
    reliability: float
    unreliability: float


D = TypeVar("D", bound=Design)


def require_designable(panel: Panel) -> None:
    check_known("the rates for which weights are sought (`descend` can be traced)", panel)
    if panel.size > MAX_DESIGN_UNITS:
        raise LimitError(f"weights are sought for at most {MAX_DESIGN_UNITS:,} units")
    if 0 in panel.shape:
        raise ModelError(f"the batch of panels is empty: its shape is {panel.shape}")


def scored(panel: Panel, rule: Rule) -> Design:
    exact = score(panel, rule)
    return Design(
        rule=rule, reliability=float(exact.reliability), unreliability=float(exact.unreliability)
    )


def gathered(designs: Sequence[D], shape: tuple[int, ...], names: Names) -> D:
    """The designs for the panels of a batch as one, with the units' names on its rule."""
    first, rule = designs[0], stacked([design.rule for design in designs], shape, names)
    figures: dict[str, Numbers] = {
        key: np.reshape([getattr(design, key) for design in designs], shape + np.shape(value))
        for key, value in vars(first).items()
        if shape and not isinstance(value, Rule | str)
    }
    return replace(first, rule=rule, **figures)


def most_reliable(panel: Panel, rules: Iterable[Rule], tolerance: float = 1e-12) -> Rule:
    distinct = list(dict.fromkeys(rules))
    return distinct[first_best(unreliabilities(panel, distinct), tolerance)]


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
