"""Where to look for a counterexample. What floats suggest is then checked in exact arithmetic."""

from collections.abc import Iterator

import numpy as np

_TRIALS = 1024
_GRID = 2**10
_CHECKED = 4


def trial_points(size: int) -> np.ndarray:
    """Vectors p of short binary fractions: at corners, on faces, inside, and near the diagonal."""
    rng = np.random.default_rng(0)
    shape, column = (_TRIALS, size), (_TRIALS, 1)
    centre = rng.beta(0.7, 0.7, column)
    inside = centre + rng.uniform(-1, 1, shape) * 2.0 ** rng.integers(-6, 1, column)
    at_an_end = rng.random(shape) < rng.choice([0, 0, 0.5, 0.9, 1], column)
    points = np.where(at_an_end, rng.random(shape) < centre, inside)
    return np.round(points.clip(0, 1) * _GRID) / _GRID


def most_promising(scores: np.ndarray) -> Iterator[tuple]:
    """The indices of the few highest scores that are positive."""
    flat = np.nan_to_num(scores).ravel()
    for index in np.argsort(-flat, kind="stable")[:_CHECKED]:
        if flat[index] > 0:
            yield np.unravel_index(index, scores.shape)
