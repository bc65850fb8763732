"""The best that any decision rule can do, weighted or not."""

import numpy as np

from jaxrel.voting._panel import ABSTAIN, Panel, vote_laws
from jaxrel.voting._sums import MAX_ENUMERATED_UNITS, quick_span, sides

# A sum of log-likelihood ratios is no more precise than this grid.
_EXACT_SPAN = 2**50


def least_unreliability(panel: Panel) -> tuple[float, bool]:
    """The Bayes error when total silence counts as a failure, and whether it is exact.

    The best rule accepts when the log of the posterior odds, a sum over the units, is above 0
    (Chair and Varshney). Large panels round its terms to a grid, which gives an estimate.
    """
    laws = vote_laws(panel)
    priors = np.array([1 - panel.prior, panel.prior])
    # The Bayes error holds the smaller share of total silence already.
    silence = float(np.max(priors * laws[:, :, ABSTAIN].prod(axis=1)))
    # A vote that only one truth can cause settles the matter, and leads to no error.
    doubtful = (laws[0] > 0) & (laws[1] > 0)
    if not (priors.all() and doubtful.any(axis=1).all()):
        return silence, True
    logs = np.log(np.where(doubtful, laws, 1))
    evidence = logs[1] - logs[0]
    evidence[0] += np.log(priors[1]) - np.log(priors[0])

    is_exact = panel.size <= MAX_ENUMERATED_UNITS
    points = _EXACT_SPAN if is_exact else quick_span(panel.size)
    # Centring keeps the common part of a unit's terms out of the rounding.
    scale = points / max(np.ptp(evidence, axis=1).sum(), 1)
    common = evidence[:, ABSTAIN] * scale
    steps = [[round(x) for x in row] for row in evidence * scale - common[:, None]]
    steps[0] = [step + round(common.sum()) for step in steps[0]]
    table = np.asarray(sides(laws * doubtful, [(a, b, c) for a, b, c in steps], (True, True)))
    return float(priors @ [table[0, 1], table[1, 0]]) + silence, is_exact
