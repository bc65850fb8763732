"""The signatures of a stack, from the sum of its levels over the states with k at work.

For binary structures those are whole numbers that floats hold exactly, so a result is rounded once.
"""

import math

import numpy as np

from jaxrel._numerics.arrays import Numbers, add_at, as_floats
from jaxrel.structures._games import Games
from jaxrel.structures._structure import Structure


def sums(structure: Structure) -> Numbers:
    """In the shape (*stack, n + 1). A table is a matrix between two halves of its components."""
    if isinstance(structure, Games):
        return structure.wins_by_size()
    stack, half = structure._stack_shape, structure.size // 2
    left, right = _sizes(half), _sizes(structure.size - half)
    halves = left.T @ (as_floats(structure._table()).reshape(*stack, len(left), -1) @ right)
    places = np.add.outer(np.arange(left.shape[1]), np.arange(right.shape[1]))
    return add_at(structure.size + 1, places.ravel(), halves.reshape(*stack, -1))


def plain(sums: Numbers) -> Numbers:
    size = sums.shape[-1] - 1
    k = np.arange(1, size + 1).astype(sums.dtype)
    drops = k * sums[..., 1:] - k[::-1] * sums[..., :-1]
    return (drops / (k * _binomials(sums)[0, 1:] * sums[..., -1:]))[..., ::-1]


def minimal(sums: Numbers) -> Numbers:
    """Each p^k (1 - p)^(n - k), multiplied out."""
    signs = (-1) ** np.add.outer(*[np.arange(sums.shape[-1])] * 2)
    return (sums @ (signs.astype(sums.dtype) * _binomials(sums)))[..., 1:] / sums[..., -1:]


def maximal(sums: Numbers) -> Numbers:
    return minimal((sums[..., -1:] * _binomials(sums)[0] - sums)[..., ::-1])


def _sizes(count: int) -> np.ndarray:
    """For each state of so many components, a row with a 1 at the number that work."""
    working = (np.arange(2**count)[:, None] >> np.arange(count) & 1).sum(1)
    return as_floats(working[:, None] == np.arange(count + 1))


def _binomials(sums: Numbers) -> np.ndarray:
    """Entry (k, j) is the number of ways from k working components to j."""
    size = sums.shape[-1] - 1
    rows = [
        [0] * k + [math.comb(size - k, j) for j in range(size - k + 1)] for k in range(size + 1)
    ]
    return np.array(rows, sums.dtype)
