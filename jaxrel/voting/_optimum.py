"""The best weights that descent finds, scored exactly."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import repeat
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxrel._numerics.chunks import in_parallel
from jaxrel.errors import ModelError
from jaxrel.voting._ceiling import least_unreliability
from jaxrel.voting._descent import LARGEST_WEIGHT, Descent, descend
from jaxrel.voting._design import (
    Design,
    gathered,
    is_quick,
    most_reliable,
    require_designable,
    roundings,
    scored,
)
from jaxrel.voting._heuristic import heuristic_rule, scorable
from jaxrel.voting._independence import contradiction
from jaxrel.voting._log import Log
from jaxrel.voting._panel import Panel, each_panel
from jaxrel.voting._polish import MAX_POLISHED_UNITS, polish
from jaxrel.voting._rule import Rule, Ties, batch_shape, each_rule, matched
from jaxrel.voting._sharpen import sharpened

# Fewer digits are worth this share of the probability of failure.
_BREVITY = 1e-4


@dataclass(frozen=True, kw_only=True)
class Optimum(Design):
    """The best design found, and how much any rule could still gain.

    No decision rule that fails when all abstain has a reliability above `upper_bound` or an
    unreliability below `least_unreliability`. Both are estimates unless `bound_is_exact`.
    `loss` is that of `descend`. For a log, `note` says if it contradicts independence.
    """

    upper_bound: float
    least_unreliability: float
    bound_is_exact: bool
    loss: Float[np.ndarray, "starts steps"] = field(repr=False, compare=False)
    note: str = ""


def optimum(
    panel: Panel | Log,
    given: Rule | None = None,
    *,
    symmetric: bool = False,
    ties: Ties | None = None,
    optimizer: Any = None,
    steps: int = 400,
    starts: int | None = None,
    seed: int = 0,
) -> Optimum:
    """Search for the most reliable rule: never worse than the heuristic or the `given` rule.

    `ties` is that of `given`, or else "fail". A given rule with w0 != w1 does not compete in a
    symmetric search. The last four arguments are those of `descend`. A batch gets a quicker search
    from one start, unless `starts` is given; one panel gets 4.
    """
    log, panel = (panel, panel.panel) if isinstance(panel, Log) else (None, panel)
    require_designable(panel)
    ties = ties or (given.ties if given else "fail")
    shape = batch_shape(panel.shape, given.shape if given else ())
    quick = bool(shape) and starts is None
    starts = (1 if quick else 4) if starts is None else starts
    givens = each_rule(matched(given, panel.size, panel.names), shape) if given else repeat(None)

    def search(task: tuple[Panel, Rule | None]) -> Optimum:
        one, own = task
        rivals = [heuristic_rule(one, symmetric, ties)]
        if own and (own.w0 == own.w1 or not symmetric):
            rivals.insert(0, _as_typed(one, own, ties))
        descent = descend(
            one, symmetric=symmetric, optimizer=optimizer, steps=steps, starts=starts, seed=seed
        )
        candidates = _candidates(one, descent, symmetric, ties, seed, quick)
        rivals.append(most_reliable(one, candidates, _BREVITY))
        return _bounded(one, most_reliable(one, rivals, tolerance=0), descent)

    tasks = list(zip(each_panel(panel, shape), givens, strict=False))
    found = [np.asarray(boxed).item() for boxed in in_parallel(search, tasks)]
    best = gathered(found, shape, panel.names or (given.names if given else ()))
    return replace(best, note=contradiction(log, best.rule)) if log else best


def _bounded(panel: Panel, rule: Rule, descent: Descent) -> Optimum:
    best = scored(panel, rule)
    least, is_exact = least_unreliability(panel)
    least = min(least, best.unreliability)
    return Optimum(
        **vars(best),
        upper_bound=max(1 - least, best.reliability),
        least_unreliability=least,
        bound_is_exact=is_exact,
        loss=np.asarray(descent.loss),
    )


def _as_typed(panel: Panel, given: Rule, ties: Ties) -> Rule:
    """The given rule in the digits that a result prints, or rounded if it cannot be scored."""
    w0, w1 = np.array([given.w0, given.w1], dtype=float)
    return scorable(panel, Rule(w0, w1, threshold=float(given.threshold), ties=ties))


def _candidates(
    panel: Panel, descent: Descent, symmetric: bool, ties: Ties, seed: int, quick: bool
) -> Iterator[Rule]:
    """Short rules near the end of the best start, the shortest first."""
    ends = np.column_stack([descent.w0, descent.w1, descent.threshold])
    ends = ends[np.argsort(np.asarray(descent.loss)[:, -1])]
    ends = ends[np.isfinite(ends).all(axis=1)]
    if not len(ends):
        raise ModelError("the optimizer diverged from every start; try a lower learning rate")
    best = ends[0]
    if panel.size <= MAX_POLISHED_UNITS:
        scale = np.r_[np.full(2 * panel.size, LARGEST_WEIGHT), 1]
        ends = sharpened(panel, best / scale, symmetric, seed) if quick else ends / scale
        ends[:, :-1] *= 0.6  # so that the largest weight has room to grow
        best = scale * polish(panel, ends, symmetric, ties, seed, quick)
    w0, w1 = np.split(best[:-1], 2)
    for rule in roundings(w0, w1, best[-1], ties):
        yield rule
        yield from filter(is_quick, _tie_breakers(rule))


def _tie_breakers(rule: Rule) -> Iterator[Rule]:
    """Smoothing counts a tie as half right, but equal units with round weights tie often."""
    for nudge in (Fraction(-1, 1000), Fraction(1, 1000)):
        if 0 <= rule.threshold + nudge <= 1:
            yield Rule(rule.w0, rule.w1, threshold=rule.threshold + nudge, ties=rule.ties)
