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


@lru_cache
def gauss_lobatto(count: int) -> tuple[np.ndarray, np.ndarray]:
    """As `gauss_legendre`, with 0 and 1 among the nodes: exact for degrees below 2 * count - 2."""
    legendre = np.polynomial.Legendre.basis(count - 1)
    slope = legendre.deriv()
    inner = slope.roots()
    inner = inner - slope(inner) / slope.deriv()(inner)  # Newton's step, for the last digits
    nodes = np.concatenate([[-1], inner, [1]])
    return (1 + nodes) / 2, 1 / (count * (count - 1) * legendre(nodes) ** 2)
