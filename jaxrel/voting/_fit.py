"""Weights from a log of votes, with a reliability that does not rest on independence."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import jax
import numpy as np
from jaxtyping import Float, Int

from jaxrel.errors import LimitError, ModelError
from jaxrel.voting._descent import LARGEST_WEIGHT, descend
from jaxrel.voting._design import MAX_DESIGN_UNITS
from jaxrel.voting._independence import dependent_pair
from jaxrel.voting._learning import Cases, learned
from jaxrel.voting._log import Log, panel_of, vote_counts
from jaxrel.voting._optimum import optimum
from jaxrel.voting._rule import Rule, Ties

FOLDS = 10
_STANDARD_ERRORS = 1.5
_TICKS = 1000  # to a weight of 1, and to a threshold of 1
_PSEUDOCOUNT = 0.5  # A vote that a short log never shows to be wrong is not infallible.

Method = Literal["independent", "logistic", "smoothed"]
_METHODS: tuple[Method, ...] = ("logistic", "smoothed", "independent")


@dataclass(frozen=True, kw_only=True)
class Fit:
    """A rule, and its reliability on cases that it was not fitted to, with a 95% interval.

    `method` says which candidate won the cross-validation.
    """

    rule: Rule
    reliability: float
    interval: tuple[float, float]
    method: Method


def fit(
    votes: object,
    truth: object,
    *,
    prior: float | None = None,
    names: Iterable[str] = (),
    symmetric: bool = False,
    ties: Ties = "fail",
    seed: int = 0,
) -> Fit:
    """The rule that fails least on new cases like the logged ones, however the units are related.

    The first four arguments are those of `Log`. The candidates are a logistic regression, a descent
    from it on the smoothed failures of the log, and the optimum for independent units.
    """
    log = Log(votes, truth, prior=prior, names=names)
    _require_fittable(log)
    order = np.random.default_rng(seed).permutation(len(log.truth))
    votes, truth = log.votes[order], log.truth[order]
    # Each fold gets its share of each truth.
    folds = (np.where(truth, truth.cumsum(), -(~truth).cumsum() + 1) % FOLDS).astype(np.int8)
    shares = log.priors / log.cases
    cases = Cases(votes, truth * np.int8(2) - 1, shares[truth * 1] * len(truth), folds)
    descents = learned(cases, FOLDS, symmetric)

    counts = vote_counts(votes, 2 * folds + truth, 2 * FOLDS).reshape(FOLDS, 2, -1, 3)
    independent = _as_independent(counts.sum(0) - counts, log.priors[1], symmetric)
    failed = _held_out_failures(cases, np.concatenate([descents[:, :FOLDS], independent[None]]))
    losses = failed @ shares
    # A descent on few failures fits their noise.
    doubted = False, True, dependent_pair(log) is not None
    best = _choice(losses, doubted)
    # A fold must not judge a choice that it has helped to make.
    choices = [_choice(np.delete(losses, fold, axis=1), doubted) for fold in range(FOLDS)]
    failures = failed[choices, np.arange(FOLDS)].sum(0)

    if _METHODS[best] == "independent":
        panel = panel_of(_softened(counts.sum(0)), log.priors[1], log.names)
        rule = optimum(panel, symmetric=symmetric, ties=ties, seed=seed).rule
    else:
        rule = _rounded(descents[best, FOLDS], symmetric, ties, log.names)
    reliability, interval = _estimate(failures, log)
    return Fit(rule=rule, reliability=reliability, interval=interval, method=_METHODS[best])


def _require_fittable(log: Log) -> None:
    if log.size > MAX_DESIGN_UNITS:
        raise LimitError(f"weights are sought for at most {MAX_DESIGN_UNITS:,} units")
    if log.cases.min() < 2:
        raise ModelError("cross-validation needs at least two cases of each truth")
    if log.votes.min() >= 0:
        raise ModelError("no unit ever votes no; in an array a no is -1, and 0 abstains")


def _softened(counts: np.ndarray) -> np.ndarray:
    """With a little of each vote that the unit ever casts, under each truth."""
    return counts + _PSEUDOCOUNT * counts.any(axis=-3, keepdims=True)


def _as_independent(
    counts: Int[np.ndarray, "folds 2 n 3"], prior: float, symmetric: bool
) -> Float[np.ndarray, "folds 2 n"]:
    """What each vote contributes after the first stage of `optimum`, which stands in for it."""
    panels = panel_of(_softened(counts), prior)
    found = jax.vmap(lambda one: descend(one, symmetric=symmetric, steps=100, starts=1))(panels)
    w0, w1, threshold, _ = (np.asarray(x)[:, 0] for x in found)
    return np.stack([threshold[:, None] * w0, (1 - threshold[:, None]) * w1], axis=1)


def _held_out_failures(
    cases: Cases, contributions: Float[np.ndarray, "candidates folds 2 n"]
) -> Int[np.ndarray, "candidates folds 2"]:
    """By truth, on how many cases of each fold the fits that left it out fail."""
    failed = np.zeros((len(contributions), FOLDS, 2), int)
    for fold in range(FOLDS):
        votes, truth = (x[cases.fold == fold] for x in (cases.votes, cases.truth))
        no, yes = _in_ticks(contributions[:, fold]).swapaxes(0, 1)
        wrong = (yes @ (votes > 0).T - no @ (votes < 0).T) * truth <= 0
        failed[:, fold] = np.stack([wrong[:, truth == side].sum(1) for side in (-1, 1)], axis=1)
    return failed


def _choice(losses: Float[np.ndarray, "candidates folds"], doubted: Sequence[bool]) -> int:
    """The candidate that fails least. A doubted one has to beat the first by more than chance."""
    errors = np.std(losses - losses[0], axis=1, ddof=1) * losses.shape[1] ** 0.5
    return int(np.argmin(losses.sum(1) + _STANDARD_ERRORS * errors * doubted))


def _in_ticks(contributions: Float[np.ndarray, "*batch 2 n"]) -> Float[np.ndarray, "*batch 2 n"]:
    """No vote gets nothing, for it is better than no decision when all others abstain."""
    largest = np.maximum(contributions.max((-2, -1), keepdims=True), 1e-30)
    return np.maximum(LARGEST_WEIGHT * _TICKS * contributions / largest, 1)


def _rounded(
    contributions: Float[np.ndarray, "2 n"], symmetric: bool, ties: Ties, names: Iterable[str]
) -> Rule:
    threshold = _TICKS // 2
    if symmetric:
        no, yes = _in_ticks(contributions).sum(1)
        threshold = min(max(round(_TICKS * no / (no + yes)), 1), _TICKS - 1)
        contributions = np.stack([contributions.sum(0)] * 2)
    w0, w1 = _in_ticks(contributions).round() / _TICKS
    return Rule(w0, w1, threshold=Fraction(threshold, _TICKS), ties=ties, names=names)


def _estimate(failures: Int[np.ndarray, " 2"], log: Log) -> tuple[float, tuple[float, float]]:
    """The reliability, and Clopper and Pearson's interval for it.

    A given prior mixes the two truths' own rates, whose errors then add in squares.
    """
    from scipy.special import betaincinv

    cases, shares = log.cases, log.priors
    if log.prior is None:
        failures, cases, shares = failures.sum(keepdims=True), cases.sum(keepdims=True), np.ones(1)
    right = cases - failures
    low = np.where(right, betaincinv(np.maximum(right, 1), failures + 1, 0.025), 0)
    high = np.where(failures, betaincinv(right + 1, np.maximum(failures, 1), 0.975), 1)
    reliability = float(shares @ (right / cases))
    below, above = (float(np.linalg.norm(shares * (end - right / cases))) for end in (low, high))
    return reliability, (max(reliability - below, 0), min(reliability + above, 1))
