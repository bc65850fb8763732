"""Whether a log contradicts the assumption that its units vote independently, given the truth."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxrel.voting._log import Log, failures
from jaxrel.voting._reliability import score
from jaxrel.voting._rule import Rule

# How often each of the two tests may accuse a log of independent units.
_LEVEL = 5e-4
_SUSPECTS = 8  # of each kind; the others are less striking, and are not tested exactly
_CHUNK_VOTES = 2**22


class Pair(NamedTuple):
    """How often two units both did something under one truth, and the p-value of that."""

    p_value: float
    units: tuple[int, int]
    deed: str
    seen: int
    expected: float


def contradiction(log: Log, rule: Rule) -> str:
    """The evidence against independence, in words, or nothing if there is none.

    A pair of units may err or abstain together more or less often than by chance (Fisher's exact
    test, with Bonferroni's correction). Or the rule, which can show what no single pair does, may
    fail on more cases than the frequencies predict.
    """
    from scipy.special import bdtrc

    predicted, failed = score(log.panel, rule), failures(log, rule)
    rates = np.clip(1 - np.array([predicted.q00, predicted.q11]), 0, 1)
    fails_more = bdtrc(failed - 1, log.cases, rates).min() < _LEVEL / 2
    pair = dependent_pair(log)
    if not (pair or fails_more):
        return ""
    example = ""
    if pair:
        a, b = (repr(log.names[k]) if log.names else f"unit {k}" for k in pair.units)
        example = (
            f" ({a} and {b} both {pair.deed} {pair.seen:,} times, where chance gives "
            f"{pair.expected:,.1f})"
        )
    return (
        f"the log contradicts the assumption that units vote independently{example}. These weights "
        f"fail on {100 * log.unreliability(rule):.3g}% of its cases, where the assumption predicts "
        f"{100 * float(predicted.unreliability):.3g}%; use `fit`"
    )


def dependent_pair(log: Log) -> Pair | None:
    """The pair that is furthest from chance, if any is too far."""
    pair = min(_suspects(log), default=None)
    tests = 4 * log.size * (log.size - 1)  # two tails of two deeds under two truths, for each pair
    return pair if pair and pair.p_value * tests < _LEVEL else None


def _suspects(log: Log) -> Iterator[Pair]:
    """The pairs that are furthest from chance, for each way to go wrong."""
    from scipy.stats import hypergeom

    first, second = np.triu_indices(log.size, 1)
    for truth, wrong, words in ((False, 1, "accept"), (True, -1, "reject")):
        votes, case = log.votes[log.truth == truth], f"a {str(truth).lower()} case"
        for vote, deed in ((wrong, f"{words} {case}"), (0, f"abstain on {case}")):
            together = _together(votes == vote)
            a, b = np.diag(together)[first], np.diag(together)[second]
            seen, expected = together[first, second], a * b / len(votes)
            variance = expected * (1 - a / len(votes)) * (1 - b / len(votes))
            # The added 1 keeps single coincidences of rare votes from filling the list.
            for k in np.argsort(-abs(seen - expected) / np.sqrt(variance + 1))[:_SUSPECTS]:
                law = len(votes), a[k], b[k]
                tail = min(hypergeom.cdf(seen[k], *law), hypergeom.sf(seen[k] - 1, *law))
                yield Pair(tail, (first[k], second[k]), deed, int(seen[k]), expected[k])


def _together(marks: np.ndarray) -> np.ndarray:
    """For each two units, in how many cases both have the mark."""
    parts = np.array_split(marks, -(-marks.size // _CHUNK_VOTES))
    return np.asarray(sum(part.T @ part for part in (x.astype(float) for x in parts)))
