"""A log of how units voted on cases whose truth is known."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real

import numpy as np
from jaxtyping import Bool, Int

from jaxrel._numerics.arrays import check_known
from jaxrel.errors import LimitError, ModelError
from jaxrel.voting._panel import ABSTAIN, MAX_UNITS, NO, YES, Panel
from jaxrel.voting._rule import Rule, matched
from jaxrel.voting._units import Names
from jaxrel.voting._votes import checked_truth, checked_votes


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Log:
    """Votes (1 yes, -1 no, 0 abstains) by case and unit, and the truth of each case.

    A frame or mapping of votes gives the units their `names`. `prior` is the probability of a true
    case where the rule will be used; if it is None, the log's own share of true cases stands.
    """

    votes: Int[np.ndarray, "cases n"]
    truth: Bool[np.ndarray, " cases"]
    prior: float | None
    names: Names

    def __init__(
        self, votes: object, truth: object, *, prior: float | None = None, names: Iterable[str] = ()
    ) -> None:
        check_known("a log", votes, truth, prior)
        _check_rows(votes, truth)
        names, signs = checked_votes(votes, names)
        if signs.ndim != 2:
            raise ModelError(f"the votes should have the shape (cases, units), not {signs.shape}")
        cases, size = signs.shape
        if size > MAX_UNITS:
            raise LimitError(f"{size:,} units pass the limit of {MAX_UNITS:,}")
        if names and len(names) != size:
            raise ModelError(f"{len(names)} units have names, but {size} have votes")
        if prior is not None and not (isinstance(prior, Real) and 0 <= float(prior) <= 1):
            raise ModelError(f"prior should be a number in [0, 1], not {prior!r}")
        vars(self).update(votes=signs, truth=checked_truth(truth, cases), prior=prior, names=names)

    def __repr__(self) -> str:
        return f"<Log of {len(self.truth):,} cases and {self.size:,} units>"

    @property
    def size(self) -> int:
        """The number of units."""
        return self.votes.shape[1]

    @property
    def cases(self) -> Int[np.ndarray, " 2"]:
        """How many are false, and how many true."""
        return np.bincount(self.truth, minlength=2)

    @property
    def priors(self) -> np.ndarray:
        """The probabilities of a false case and of a true one."""
        prior = self.truth.mean() if self.prior is None else float(self.prior)
        return np.array([1 - prior, prior])

    @property
    def panel(self) -> Panel:
        """The plain frequency of each vote. A panel forgets which votes came together."""
        return panel_of(vote_counts(self.votes, self.truth, 2), self.priors[1], self.names)

    def unreliability(self, rule: Rule) -> float:
        """The share of the logged cases that a rule fails on, with each truth at its prior."""
        return float(self.priors @ (failures(self, rule) / self.cases))


def failures(log: Log, rule: Rule) -> Int[np.ndarray, " 2"]:
    """How many false cases and how many true ones the rule fails on."""
    if rule.shape:
        raise ModelError(f"expected one rule, not a batch of shape {rule.shape}")
    decisions = matched(rule, log.size, log.names).decide(log.votes)
    return np.bincount(log.truth[decisions != np.where(log.truth, 1, -1)], minlength=2)


def vote_counts(votes: np.ndarray, groups: np.ndarray, count: int) -> Int[np.ndarray, "count n 3"]:
    """How often each unit cast each vote, in each of `count` groups of cases."""
    places = 3 * groups.astype(np.intp) + ABSTAIN
    each = [np.bincount(places + unit, minlength=3 * count).reshape(count, 3) for unit in votes.T]
    return np.stack(each, axis=1)


def panel_of(counts: np.ndarray, prior: float, names: Names = ()) -> Panel:
    """The panel with the frequencies of counts in the shape (..., truth, unit, vote)."""
    false, true = np.moveaxis(counts / counts.sum(-1, keepdims=True), (-3, -1), (0, 1))
    return Panel(
        q01=false[YES],
        q0x=false[ABSTAIN],
        q10=true[NO],
        q1x=true[ABSTAIN],
        prior=prior,
        names=names,
    )


def _check_rows(votes: object, truth: object) -> None:
    """Cases are paired by position, which would be wrong for labels in two orders."""
    first, second = (getattr(x, "index", ()) for x in (votes, truth))
    if hasattr(first, "equals") and hasattr(second, "equals") and not first.equals(second):
        raise ModelError("the votes and the truths have different indexes; align them first")
