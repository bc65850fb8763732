"""Weights and a threshold by the heuristic of Ramirez-Marquez (section 5.1)."""

from fractions import Fraction

import numpy as np
from jaxtyping import Float

from jaxrel.voting._design import (
    Design,
    first_best,
    gathered,
    most_reliable,
    require_designable,
    roundings,
    scored,
)
from jaxrel.voting._panel import NO, YES, Panel, each_panel, vote_laws
from jaxrel.voting._reliability import unreliabilities
from jaxrel.voting._rule import Rule, Ties, whole_steps
from jaxrel.voting._sums import work

_ROUNDS, _GRID_STEPS = 4, 10  # the paper's G and N
_SEARCH_WORK = 2**24
_MAX_RATIO = 1e12


def heuristic(panel: Panel, *, symmetric: bool = False, ties: Ties = "fail") -> Design:
    """Weights inverse to the error rates, and the best threshold on a narrowing grid.

    Where the result could not be scored exactly, it is rounded until it can.
    """
    require_designable(panel)
    each = each_panel(panel, panel.shape)
    designs = [scored(one, heuristic_rule(one, symmetric, ties)) for one in each]
    return gathered(designs, panel.shape, panel.names)


def heuristic_rule(panel: Panel, symmetric: bool, ties: Ties) -> Rule:
    return scorable(
        panel, _with_best_threshold(panel, Rule(*_weights(panel, symmetric), ties=ties))
    )


def scorable(panel: Panel, rule: Rule) -> Rule:
    """The rule if it can be scored exactly, and else the most reliable rounding that can."""
    if work(whole_steps(rule)) < np.inf:
        return rule
    w0, w1 = np.array([rule.w0, rule.w1], dtype=float)
    return most_reliable(panel, roundings(w0, w1, float(rule.threshold), rule.ties))


def _weights(panel: Panel, symmetric: bool) -> tuple[np.ndarray, np.ndarray]:
    """A vote that is never wrong outweighs all the others, unless it is never cast."""
    says_no, says_yes = vote_laws(panel).sum(axis=0).T[[NO, YES]] > 0
    q01, q10 = np.asarray(panel.q01), np.asarray(panel.q10)
    if symmetric:
        w = _inverse(q01 + q10)
        w = np.where((w == 0) & (says_no | says_yes), np.ceil(w.sum()) + 1, w)
        return w, w
    w0, w1 = _inverse(q10), _inverse(q01)
    decisive = np.ceil(w0.sum() + w1.sum()) + 1
    return np.where((w0 == 0) & says_no, decisive, w0), np.where((w1 == 0) & says_yes, decisive, w1)


def _inverse(errors: Float[np.ndarray, " n"]) -> Float[np.ndarray, " n"]:
    """max(errors) / errors to five digits, and 0 in place of infinity."""
    worst = float(errors.max())
    ratios = (min(worst / error, _MAX_RATIO) if error else 0 for error in errors.tolist())
    return np.array([float(f"{ratio:.5g}") for ratio in ratios])


def _with_best_threshold(panel: Panel, rule: Rule) -> Rule:
    low, high = Fraction(0), Fraction(1)
    for _ in range(_ROUNDS):
        step = (high - low) / _GRID_STEPS
        grid = (low + place * step for place in range(_GRID_STEPS + 1))
        rules = [Rule(rule.w0, rule.w1, threshold=tau, ties=rule.ties) for tau in grid]
        rule = rules[first_best(unreliabilities(panel, rules, _SEARCH_WORK))]
        low, high = max(rule.threshold - step, Fraction(0)), min(rule.threshold + step, Fraction(1))
    return rule
