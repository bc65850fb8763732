"""Quadrature rules."""

from functools import lru_cache

import numpy as np


@lru_cache(maxsize=64)
def gauss_legendre(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Ascending nodes and their weights on [0, 1], exact for degrees below 2 * count.

    The rule is symmetric, so the reversed nodes are 1 - t without cancellation.
    """
    from scipy.special import roots_legendre

    nodes, weights = roots_legendre(count)
    return (1 + nodes) / 2, weights / 2
