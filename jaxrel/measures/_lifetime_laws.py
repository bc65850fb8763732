"""Lifetimes, in the logarithm of time.

There every Weibull law is one smooth shape, moved and stretched: rates that differ by orders of
magnitude lie side by side, and a shape below 1 has no pole at 0.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np

from jaxrel._names import labelled
from jaxrel._numerics.arrays import Numbers, float_type, is_traced, ratio, xp
from jaxrel.errors import ModelError
from jaxrel.measures._scenarios import by_component
from jaxrel.structures._structure import Structure

_MAX_HAZARD = 1100  # p underflows before that


def last_log_time() -> float:
    """The logarithm of a time that floats can hold, with room for a sum: 700 in float64."""
    return math.floor(math.log(np.finfo(float_type()).max)) - 9.0


class Weibull(NamedTuple):
    """Lifetimes that outlast t with the probability exp(-(t / scale) ** shape).

    Each field is an array (..., n), one number for all components, or a mapping by name.
    """

    shape: Any
    scale: Any


class Life(eqx.Module):
    """Any lifetimes. `law` maps times (times,) to p and q (times, ..., n), of which q never falls.

    It is asked about times from exp(-reach) to exp(reach).
    """

    law: Callable[[Numbers], tuple[Numbers, Numbers]]
    reach: float = eqx.field(static=True)

    def __init__(self, law: Callable, reach: float = math.inf) -> None:
        self.law = law if isinstance(law, jax.tree_util.Partial) else jax.tree_util.Partial(law)
        self.reach = min(reach, last_log_time())

    def at(self, s: Numbers) -> tuple[Numbers, Numbers]:
        """p and q at the times exp(s), in the shape (times, ..., n)."""
        with np.errstate(over="ignore"):
            return self.law(xp.exp(s))


class Hazards(NamedTuple):
    """Lifetimes with the cumulative hazard rate * t + (t / scale) ** shape, in arrays (..., n).

    A rate is no scale of 1 / rate, which would have no derivative at a rate of 0.
    """

    rate: Numbers
    shape: Numbers
    scale: Numbers

    @property
    def reach(self) -> float:
        return 1e9

    def at(self, s: Numbers) -> tuple[Numbers, Numbers]:
        s, ages = s.reshape(-1, *[1] * self.rate.ndim), xp.isfinite(self.scale)
        power = self.shape * (s - xp.log(xp.where(ages, self.scale, 1)))
        ageing = xp.where(ages, xp.exp(xp.minimum(power, math.log(_MAX_HAZARD))), 0)
        with np.errstate(over="ignore"):
            hazard = self.rate * xp.exp(xp.minimum(s, last_log_time())) + ageing
        hazard = xp.minimum(hazard, _MAX_HAZARD)
        return xp.exp(-hazard), -xp.expm1(-hazard)

    def as_weibull(self) -> Weibull:
        return Weibull(self.shape, np.minimum(self.scale, ratio(1, abs(self.rate))))


def checked_laws(structure: Structure, lifetimes: Any) -> Hazards:
    """From constant rates, a `Weibull`, or a mapping or list of both. Infinite scales never end."""
    rate, shape, scale = _fields(labelled(lifetimes, structure.names))
    fields = (
        _checked(structure, rate, "rate", lambda x: (x >= 0) & (x < np.inf)),
        _checked(structure, shape, "shape", lambda x: (x > 0) & (x < np.inf)),
        _checked(structure, scale, "scale", lambda x: x > 0),
    )
    return Hazards(*xp.broadcast_arrays(*fields))


def has_weibull(lifetimes: object) -> bool:
    if isinstance(lifetimes, Mapping):
        lifetimes = list(lifetimes.values())
    is_listed = isinstance(lifetimes, list | tuple) and Weibull in map(type, lifetimes)
    return is_listed or isinstance(lifetimes, Weibull)


def _fields(lifetimes: Any) -> tuple[Any, ...]:
    """The rates, shapes and scales, each in the form that was given."""
    if isinstance(lifetimes, Weibull):
        return 0.0, *lifetimes
    if not has_weibull(lifetimes):
        return lifetimes, 1.0, np.inf
    if isinstance(lifetimes, Mapping):
        fields = zip(*map(_fields, lifetimes.values()), strict=True)
        return tuple(dict(zip(lifetimes, field, strict=True)) for field in fields)
    return tuple(map(list, zip(*map(_fields, lifetimes), strict=True)))


def _checked(structure: Structure, values: Any, what: str, is_valid: Any) -> Numbers:
    values = by_component(structure, values, f"the {what}")
    for place in () if is_traced(values) else np.argwhere(~is_valid(values)):
        name = structure.names[place[-1]]
        raise ModelError(f"the {what} of {name!r} is {values[*place]}, which gives no lifetime")
    return values
