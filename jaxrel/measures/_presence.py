"""The probability that a component has arrived and has not yet left."""

from functools import partial
from typing import Any

import numpy as np

from jaxrel._numerics.arrays import check_known
from jaxrel._numerics.integrals import by_width, integrate
from jaxrel.errors import ModelError
from jaxrel.measures._lifetime_laws import Weibull, checked_laws
from jaxrel.structures._structure import Structure

# Logarithms of a cumulative hazard, from where nothing has failed to where nothing is left.
_LANDMARKS = np.array([-48, -32, -16, -8, -4, -2, 0, 2, 4, 8.0])
_SPACING = np.array([16, 16, 8, 4, 2, 2, 2, 2, 2, 2.0])


def presence(
    structure: Structure, times: Any, arrivals: Any, residences: Any
) -> tuple[np.ndarray, np.ndarray]:
    """P(U <= t < U + V) and its complement, each an integral of its own, as (*times, n)."""
    check_known("the times and laws of arrivals and residences", times, arrivals, residences)
    times, given = np.asarray(times, float), (arrivals, residences)
    arrival, stay = (checked_laws(structure, laws).as_weibull() for laws in given)
    if arrival.scale.ndim > 1 or stay.scale.ndim > 1:
        raise ModelError("arrivals and residences take one known law for each component")
    if not (np.isfinite(times) & (times >= 0)).all():
        raise ModelError("times are finite, and 0 or more")
    pairs = np.array([_presence(arrival, stay, time) for time in times.ravel()])
    p, q = np.moveaxis(pairs.reshape(*times.shape, 2, structure.size), -2, 0).clip(0, 1)
    return p, q


def _presence(arrival: Weibull, stay: Weibull, time: float) -> np.ndarray:
    if not time:
        return np.stack([np.zeros_like(stay.scale), np.ones_like(stay.scale)])
    # Either law may be singular at its own 0, so the integral is folded at half the time.
    end = np.log(time)
    near_zero = Weibull(np.array([arrival.shape.min(initial=1), 1]), np.full(2, time))
    points = np.concatenate([_mesh(arrival), _mesh(stay), _mesh(near_zero)])
    points, half = points[points < end], end - np.log(2)
    points = np.where(points < half, points, end + np.log(-np.expm1(points - end)))
    comings = partial(_comings, arrival, stay, end)
    present, gone = integrate(comings, np.unique([*points, half])).reshape(2, -1)
    return np.stack([present, gone + _at(arrival, np.array([end]))[0][0]])


def _comings(arrival: Weibull, stay: Weibull, end: float, early: np.ndarray) -> np.ndarray:
    """The density of arriving early or as late, and then of being there or gone at the end."""
    late = end + np.log(-np.expm1(early - end))
    first = _at(arrival, early)[2] * np.stack(_at(stay, late)[:2])
    second = _at(arrival, late)[2] * np.stack(_at(stay, early)[:2])
    return by_width(early, np.concatenate(first + second * np.exp(early - late)[..., None], -1))


def _at(laws: Weibull, s: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """p, q and dq/ds at the times exp(s), in the shape (*s.shape, n)."""
    hazard = np.exp(np.minimum(laws.shape * (s[..., None] - np.log(laws.scale)), 7))
    p = np.exp(-hazard)
    return p, -np.expm1(-hazard), laws.shape * hazard * p


def _mesh(laws: Weibull) -> np.ndarray:
    """Log times that follow every law. They are rounded to powers of 2, so that laws share them."""
    mortal = np.isfinite(laws.scale)
    if not mortal.any():
        return np.array([0.0, 1.0])
    shape, center = laws.shape[mortal, None], np.log(laws.scale[mortal, None])
    grain = 2 ** np.floor(np.log2(_SPACING / shape))
    return np.unique(np.round((center + _LANDMARKS / shape) / grain) * grain)
