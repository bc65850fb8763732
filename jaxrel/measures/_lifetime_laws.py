"""Weibull and exponential lifetimes, in the logarithm of time.

There every Weibull law is one smooth shape, moved and stretched: rates that differ by orders of
magnitude lie side by side, and a shape below 1 has no pole at 0.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jaxrel._numerics.arrays import Numbers, as_floats, is_traced, ratio, xp
from jaxrel._numerics.panels import integrate
from jaxrel.errors import ModelError
from jaxrel.measures._scenarios import by_component
from jaxrel.structures._structure import Structure

# Logarithms of a cumulative hazard, from where nothing has failed to where nothing is left.
_LANDMARKS = np.array([-48, -32, -16, -8, -4, -2, 0, 2, 4, 8.0])
_SPACING = np.array([16, 16, 8, 4, 2, 2, 2, 2, 2, 2.0])


class Weibull(NamedTuple):
    """Lifetimes that outlast t with the probability exp(-(t / scale) ** shape).

    Each field is an array (..., n), one number for all components, or a mapping by name.
    """

    shape: Any
    scale: Any


def checked_laws(structure: Structure, lifetimes: Any) -> Weibull:
    """Arrays (..., n), from a `Weibull` or from constant rates. Infinite scales never fail."""
    if isinstance(lifetimes := _gathered(lifetimes), Weibull):
        shape = _checked(structure, lifetimes.shape, "shape", lambda x: (x > 0) & (x < np.inf))
        scale = _checked(structure, lifetimes.scale, "scale", lambda x: x > 0)
    else:
        rate = _checked(structure, lifetimes, "rate", lambda x: (x >= 0) & (x < np.inf))
        shape, scale = np.ones(structure.size), ratio(1, abs(rate))
    return Weibull(*xp.broadcast_arrays(shape, scale))


def _gathered(lifetimes: Any) -> Any:
    """A mapping or list with a `Weibull` among its entries, as one `Weibull`."""
    if isinstance(lifetimes, Weibull) or not isinstance(lifetimes, Mapping | list | tuple):
        return lifetimes
    entries = list(lifetimes.values() if isinstance(lifetimes, Mapping) else lifetimes)
    if not any(isinstance(entry, Weibull) for entry in entries):
        return lifetimes
    laws = [x if isinstance(x, Weibull) else Weibull(1, ratio(1, as_floats(x))) for x in entries]
    fields = map(list, zip(*laws, strict=True))
    if isinstance(lifetimes, Mapping):
        return Weibull(*(dict(zip(lifetimes, field, strict=True)) for field in fields))
    return Weibull(*fields)


def _checked(structure: Structure, values: Any, what: str, is_valid: Any) -> Numbers:
    values = by_component(structure, values, f"the {what}")
    for place in () if is_traced(values) else np.argwhere(~is_valid(values)):
        name = structure.names[place[-1]]
        raise ModelError(f"the {what} of {name!r} is {values[*place]}, which gives no lifetime")
    return values


def at_log_times(laws: Weibull, s: Numbers) -> tuple[Numbers, Numbers, Numbers]:
    """p, q and dq/ds at the times exp(s), in the shape (times, n)."""
    hazard = xp.exp(xp.minimum(laws.shape * (s[:, None] - xp.log(laws.scale)), 7))
    p = xp.exp(-hazard)
    return p, -xp.expm1(-hazard), laws.shape * hazard * p


def mesh(laws: Weibull) -> np.ndarray:
    """Log times that follow every law. They are rounded to powers of 2, so that laws share them."""
    mortal = np.isfinite(laws.scale)
    if not mortal.any():
        return np.array([0.0, 1.0])
    shape, center = laws.shape[mortal, None], np.log(laws.scale[mortal, None])
    grain = 2 ** np.floor(np.log2(_SPACING / shape))
    return np.unique(np.round((center + _LANDMARKS / shape) / grain) * grain)


def presence(
    structure: Structure, times: Any, arrivals: Any, residences: Any
) -> tuple[np.ndarray, np.ndarray]:
    """P(U <= t < U + V) and its complement, each an integral of its own, as (*times, n)."""
    times = np.asarray(times, float)
    arrival, stay = (checked_laws(structure, laws) for laws in (arrivals, residences))
    if is_traced(arrival, stay) or arrival.scale.ndim > 1 or stay.scale.ndim > 1:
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
    points = np.concatenate([mesh(arrival), mesh(stay), mesh(near_zero)])
    points, half = points[points < end], end - np.log(2)
    points = np.where(points < half, points, end + np.log(-np.expm1(points - end)))
    rule = integrate(partial(_comings, arrival, stay, end), np.unique([*points, half]))
    present, gone = rule.integrals.reshape(2, -1)
    return np.stack([present, gone + at_log_times(arrival, np.array([end]))[0][0]])


def _comings(arrival: Weibull, stay: Weibull, end: float, early: np.ndarray) -> np.ndarray:
    """The density of arriving early or as late, and then of being there or gone at the end."""
    late = end + np.log(-np.expm1(early - end))
    first = at_log_times(arrival, early)[2] * np.stack(at_log_times(stay, late)[:2])
    second = at_log_times(arrival, late)[2] * np.stack(at_log_times(stay, early)[:2])
    return np.hstack(first + second * np.exp(early - late)[:, None])
