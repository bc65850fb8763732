"""The importances of many small systems at once, from their tables and with no diagram."""

from typing import NamedTuple

import numpy as np

from jaxrel._numerics.arrays import ratio

# Up to this many components, summing over all states takes less time than building a diagram.
MAX_SIZE = 12


class SmallImportance(NamedTuple):
    """What `Importance` gives, for one system at one p and q."""

    reliability: float
    unreliability: float
    birnbaum: np.ndarray
    criticality: np.ndarray
    diagnostic: np.ndarray
    raw: np.ndarray
    rrw: np.ndarray


def small_importances(tables: np.ndarray, p: np.ndarray, q: np.ndarray) -> list[SmallImportance]:
    """For 0/1 tables (systems, 2^n), with p and q (systems, n).

    No sum cancels unless the structure is not monotone. Each runs along one system's row, so that
    not even the last digit depends on the company in which a system is computed.
    """
    count, size = p.shape
    chances, failed = np.ones((count, 1)), 1.0 - tables
    for sides in np.stack([q, p], -1).swapaxes(0, 1):
        chances = (chances[:, :, None] * sides[:, None, :]).reshape(count, -1)
    works, fails = (chances * tables).sum(1), (chances * failed).sum(1)
    works, fails = np.where(works < fails, [works, 1 - works], [1 - fails, fails])

    given_failed, given_working, birnbaum = sums = np.empty((3, count, size))
    for k in range(size):
        by_state = chances.reshape(count, 2**k, 2, -1)
        others = by_state[:, :, 0] + by_state[:, :, 1]
        down, up = np.moveaxis(failed.reshape(by_state.shape), 2, 0)
        for total, values in zip(sums, (down, up, down - up), strict=True):
            total[:, k] = (others * values).reshape(count, -1).sum(1)

    risk = fails[:, None]
    shares = ratio(birnbaum * q, risk), ratio(q * given_failed, risk)
    worths = ratio(given_failed, risk), ratio(risk, given_working)
    return list(map(SmallImportance, works.tolist(), fails.tolist(), birnbaum, *shares, *worths))
