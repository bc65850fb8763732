"""The exact optimum, from only those partial designs that a bound leaves in the running."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from jaxrel.multistate._designs import Designs, Sieve, best_first
from jaxrel.multistate._prices import relax
from jaxrel.multistate._sifting import MARGIN
from jaxrel.multistate._standby import Options
from jaxrel.multistate._subsystem import log

_FIRST_RIVALS = 12  # options, besides each subsystem's best, that the first round admits
_GROWTH = 2


def all_undominated(parts: Sequence[Options], sieve: Sieve, by_halves: bool) -> Designs:
    return sieve.combine([Designs.of(part, 0 * part.loss) for part in parts], by_halves)


def best_design(
    parts: Sequence[Options], sieve: Sieve, goal: tuple[Fraction, int] | None, by_halves: bool
) -> Designs:
    """The most reliable design, or for a goal (target, resource) the cheapest. It may be empty.

    Designs are admitted up to a gap of regret, which widens until the best of them is within the
    gap of the bound: none outside can then be as good.
    """
    limited = [r for r in sieve.judged if goal is None or r != goal[1]]
    scales = np.maximum(sieve.spare, 1)

    def objective(rows: Options | Designs) -> np.ndarray:
        return rows.loss if goal is None else shares(rows.usage)[:, goal[1]]

    def shares(usage: np.ndarray) -> np.ndarray:
        return (usage / scales).astype(float)

    usages = [shares(part.usage)[:, limited] for part in parts]
    limits = shares(sieve.spare)[limited]
    if goal is not None:
        sieve = replace(sieve, max_loss=-log(goal[0]) * (1 + MARGIN) + np.finfo(float).tiny)
        parts, usages = _within(parts, usages, sieve.max_loss)
        limits = np.append(limits, sieve.max_loss)
    objectives = [objective(part) for part in parts]
    relaxation = relax(objectives, usages, limits)
    if relaxation is None:
        return _best(all_undominated(parts, sieve, by_halves), goal)

    bound, regrets, rounding = relaxation
    widest = sum(values.max() for values in objectives) - bound
    gap = np.sort(np.concatenate(regrets))[: len(parts) + _FIRST_RIVALS][-1]
    gap = max(min(gap, widest, abs(bound)), rounding, MARGIN * widest * (bound <= 0))
    while True:
        admit = gap + rounding + MARGIN * gap
        admitted = [
            Designs.of(part[regret <= admit], regret[regret <= admit])
            for part, regret in zip(parts, regrets, strict=True)
        ]
        best = _best(replace(sieve, max_regret=admit).combine(admitted, by_halves), goal)
        needed = objective(best)[0] - bound if len(best) else widest
        if needed <= gap:
            return best
        gap = min(needed, _GROWTH * gap)


def _within(
    parts: Sequence[Options], usages: Sequence[np.ndarray], max_loss: float
) -> tuple[list[Options], list[np.ndarray]]:
    """The options whose loss alone is allowed, with that loss as one more constraint."""
    allowed = [part.loss <= max_loss for part in parts]
    columns = (np.column_stack([u, part.loss]) for u, part in zip(usages, parts, strict=True))
    return (
        [part[rows] for part, rows in zip(parts, allowed, strict=True)],
        [usage[rows] for usage, rows in zip(columns, allowed, strict=True)],
    )


def _best(designs: Designs, goal: tuple[Fraction, int] | None) -> Designs:
    designs = designs[best_first(designs.usage, designs.multiples)]
    if goal is not None:
        designs = designs[designs.multiples >= math.ceil(goal[0] / designs.step)]
        designs = designs[np.argsort(designs.usage[:, goal[1]], kind="stable")]
    return designs[np.arange(min(len(designs), 1))]
