"""Minimal path and cut vectors, and reliability from them (Ramirez-Marquez, section 3)."""

from typing import Any, Literal

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxrel._numerics.arrays import xp
from jaxrel.errors import LimitError, ModelError
from jaxrel.voting._panel import Panel, vote_laws
from jaxrel.voting._rule import Rule, matched, strict_steps
from jaxrel.voting._sums import state_ranks

MAX_VECTOR_UNITS = 13
MAX_INCLUSION_UNITS = 8


def min_path_vectors(rule: Rule, truth: bool) -> Int[np.ndarray, "vectors n"]:
    """The votes (-1 no, 0 abstain, 1 yes) that decide rightly, where no worse ones do."""
    return _minimal(_succeeds(rule, truth)) * (1 if truth else -1)


def min_cut_vectors(rule: Rule, truth: bool) -> Int[np.ndarray, "vectors n"]:
    """The votes (-1 no, 0 abstain, 1 yes) that fail, where no better ones do."""
    return _minimal(np.flip(~_succeeds(rule, truth))) * (-1 if truth else 1)


def inclusion_exclusion(
    panel: Panel, rule: Rule, *, over: Literal["paths", "cuts"] = "paths"
) -> Float[np.ndarray, ""]:
    """Reliability by the paper's alternating sum. `reliability` is faster and more precise."""
    rule = matched(rule, panel.size, panel.names)
    if over not in ("paths", "cuts"):
        raise ModelError(f"over should be 'paths' or 'cuts', not {over!r}")
    if panel.size > MAX_INCLUSION_UNITS:
        raise LimitError(f"inclusion-exclusion is limited to {MAX_INCLUSION_UNITS} units")
    if any(no > 0 for no, _, _ in strict_steps(rule)):
        raise ModelError("a no that weighs 0 accepts as a tie, so the system is not monotone")
    vectors = min_path_vectors if over == "paths" else min_cut_vectors
    total: Any = 0
    for truth, prior in ((False, 1 - panel.prior), (True, panel.prior)):
        # A path covers the votes that lie further towards the truth, and a cut those further away.
        direction = 1 if truth == (over == "paths") else -1
        laws = vote_laws(panel)[int(truth), :, ::direction]
        covered = _probability_of_union(laws, vectors(rule, truth) * direction + 1)
        total += prior * (covered if over == "paths" else 1 - covered)
    return total


def _succeeds(rule: Rule, truth: bool) -> Bool[np.ndarray, "*votes"]:
    """A table with an axis for each unit, which runs from the wrong vote to the right one."""
    if (units := rule.size) > MAX_VECTOR_UNITS:
        raise LimitError(f"vectors are listed for at most {MAX_VECTOR_UNITS} units, not {units:,}")
    sums, (zero,) = state_ranks(strict_steps(rule), [])
    sums = sums.reshape((3,) * units)
    return sums > zero if truth else np.flip(sums < zero)


def _minimal(members: Bool[np.ndarray, "*votes"]) -> Int[np.ndarray, "vectors n"]:
    """The members that have no other member below them."""
    covered = members
    for axis in range(members.ndim):
        covered = np.logical_or.accumulate(covered, axis=axis)
    minimal = members.copy()
    for axis in range(members.ndim):
        minimal.swapaxes(0, axis)[1:] &= ~covered.swapaxes(0, axis)[:-1]
    return np.argwhere(minimal) - 1


def _probability_of_union(
    laws: Float[np.ndarray, "n 3"], vectors: Int[np.ndarray, "vectors n"]
) -> Float[np.ndarray, ""]:
    """P(the votes are at least one of the vectors), with like terms collected as they arise."""
    shape = (3,) * len(laws)
    signs = np.zeros(shape, dtype=int)
    for vector in vectors:
        terms = np.argwhere(signs)
        np.subtract.at(signs, tuple(np.maximum(terms, vector).T), signs[tuple(terms.T)])
        signs[tuple(vector)] += 1
    terms = np.argwhere(signs)
    at_least = xp.cumsum(laws[:, ::-1], axis=1)[:, ::-1]
    return at_least[np.arange(len(laws)), terms].prod(axis=1) @ signs[tuple(terms.T)]
