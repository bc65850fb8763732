import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from jaxrel import voting


@pytest.fixture(scope="session")
def random_panel():
    def make(units, seed=0):
        random = np.random.default_rng([units, seed])
        q01, q10 = random.uniform(0.03, 0.35, (2, units)).round(3)
        q0x, q1x = random.uniform(0, 0.2, (2, units)).round(3)
        return voting.Panel(q01=q01, q10=q10, q0x=q0x, q1x=q1x, prior=0.4)

    return make


@pytest.fixture(scope="session")
def decide():
    """The definition, in fractions: True accepts, False rejects and None fails to decide."""

    def decision(rule, votes):
        tau, total = rule.threshold, Fraction(0)
        for vote, w0, w1 in zip(votes, rule.w0, rule.w1, strict=True):
            total += {-1: -tau * w0, 0: 0, 1: (1 - tau) * w1}[vote]
        if total == 0:
            return True if rule.ties == "accept" and any(votes) else None
        return total > 0

    return decision


@pytest.fixture(scope="session")
def states():
    """Every way to vote, with its probability given false and given true."""

    def listed(panel):
        false = np.column_stack([1 - panel.q01 - panel.q0x, panel.q0x, panel.q01]).tolist()
        true = np.column_stack([panel.q10, panel.q1x, 1 - panel.q10 - panel.q1x]).tolist()
        for votes in itertools.product((-1, 0, 1), repeat=panel.size):
            masses = (
                math.prod(row[vote + 1] for row, vote in zip(law, votes, strict=True))
                for law in (false, true)
            )
            yield votes, *masses

    return listed


@pytest.fixture(scope="session")
def enumerated(decide, states):
    """(reliability, q00, q11) by the definition."""

    def figures(panel, rule):
        rows = [(decide(rule, votes), false, true) for votes, false, true in states(panel)]
        q00 = sum(false for decision, false, _ in rows if decision is False)
        q11 = sum(true for decision, _, true in rows if decision is True)
        return (1 - panel.prior) * q00 + panel.prior * q11, q00, q11

    return figures
