"""The best weights that descent finds, scored exactly."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxrel.errors import ModelError
from jaxrel.voting._ceiling import least_unreliability
from jaxrel.voting._descent import LARGEST_WEIGHT, Descent, descend
from jaxrel.voting._design import (
    Design,
    first_best,
    is_quick,
    require_designable,
    roundings,
    scored,
)
from jaxrel.voting._heuristic import best_rounding, heuristic
from jaxrel.voting._panel import Panel
from jaxrel.voting._polish import MAX_POLISHED_UNITS, polish
from jaxrel.voting._rule import Rule, Ties, require_size, whole_steps
from jaxrel.voting._sums import work

# Fewer digits are worth this share of the probability of failure.
_BREVITY = 1e-4


@dataclass(frozen=True, kw_only=True)
class Optimum(Design):
    """The best design found, and how much any rule could still gain.

    No decision rule that fails when all abstain has a reliability above `upper_bound` or an
    unreliability below `least_unreliability`. Both are estimates unless `bound_is_exact`.
    `loss` is that of `descend`.
    """

    upper_bound: float
    least_unreliability: float
    bound_is_exact: bool
    loss: Float[np.ndarray, "starts steps"] = field(repr=False, compare=False)


def optimum(
    panel: Panel,
    given: Rule | None = None,
    *,
    symmetric: bool = False,
    ties: Ties | None = None,
    optimizer: Any = None,
    steps: int = 400,
    starts: int = 4,
    seed: int = 0,
) -> Optimum:
    """Search for the most reliable rule: never worse than the heuristic or the `given` rule.

    `ties` is that of `given`, or else "fail". A given rule with w0 != w1 does not compete in a
    symmetric search. The last four arguments are those of `descend`.
    """
    require_designable(panel)
    ties = ties or (given.ties if given else "fail")
    if given:
        require_size(given, panel.size)
    rivals = [heuristic(panel, symmetric=symmetric, ties=ties)]
    if given and (given.w0 == given.w1 or not symmetric):
        rivals.insert(0, _as_typed(panel, given, ties))

    descent = descend(
        panel, symmetric=symmetric, optimizer=optimizer, steps=steps, starts=starts, seed=seed
    )
    rules = dict.fromkeys(_candidates(panel, descent, symmetric, ties, seed))
    designs = [scored(panel, rule) for rule in rules]
    rivals.append(designs[first_best((d.unreliability for d in designs), _BREVITY)])
    best = min(rivals, key=lambda design: design.unreliability)

    least, is_exact = least_unreliability(panel)
    least = min(least, best.unreliability)
    return Optimum(
        **vars(best),
        upper_bound=max(1 - least, best.reliability),
        least_unreliability=least,
        bound_is_exact=is_exact,
        loss=np.asarray(descent.loss),
    )


def _as_typed(panel: Panel, given: Rule, ties: Ties) -> Design:
    """The given rule in the digits that a result prints, or rounded if it cannot be scored."""
    w0, w1 = np.array([given.w0, given.w1], dtype=float)
    rule = Rule(w0, w1, threshold=float(given.threshold), ties=ties)
    return scored(panel, rule) if work(whole_steps(rule)) < np.inf else best_rounding(panel, rule)


def _candidates(
    panel: Panel, descent: Descent, symmetric: bool, ties: Ties, seed: int
) -> Iterator[Rule]:
    """Short rules near the end of the best start, the shortest first."""
    ends = np.column_stack([descent.w0, descent.w1, descent.threshold])
    ends = ends[np.argsort(np.asarray(descent.loss)[:, -1])]
    ends = ends[np.isfinite(ends).all(axis=1)]
    if not len(ends):
        raise ModelError("the optimizer diverged from every start; try a lower learning rate")
    best = ends[0]
    if panel.size <= MAX_POLISHED_UNITS:
        # The largest weight starts below the top, so that it has room to grow.
        scale = np.r_[np.full(2 * panel.size, LARGEST_WEIGHT), 1]
        ends[:, :-1] *= 0.6
        best = scale * polish(panel, ends / scale, symmetric, ties, seed)
    w0, w1 = np.split(best[:-1], 2)
    for rule in roundings(w0, w1, best[-1], ties):
        yield rule
        yield from filter(is_quick, _tie_breakers(rule))


def _tie_breakers(rule: Rule) -> Iterator[Rule]:
    """Smoothing counts a tie as half right, but equal units with round weights tie often."""
    for nudge in (Fraction(-1, 1000), Fraction(1, 1000)):
        if 0 <= rule.threshold + nudge <= 1:
            yield Rule(rule.w0, rule.w1, threshold=rule.threshold + nudge, ties=rule.ties)
