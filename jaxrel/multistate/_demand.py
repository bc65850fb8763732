"""What each level of supply means for a demand. A measure is the expectation of one of these."""

import bisect
from typing import Any

import numpy as np

from jaxrel._numerics.arrays import Numbers, add_at, as_floats, is_traced, xp
from jaxrel._numerics.decimals import exact
from jaxrel.errors import ModelError
from jaxrel.multistate._levels import Levels

_LONGEST = 1e100


class Balance:
    """Ascending levels of supply against levels of demand, each with its duration."""

    def __init__(self, supply: Levels, demand: Any, durations: Any) -> None:
        self._supply = supply.floats
        if is_traced(demand, durations):  # and so neither checked nor compared as decimals
            self._demand = xp.atleast_1d(as_floats(demand))
            self._durations = _one_for_each(self._demand, as_floats(durations))
            self._enough = xp.searchsorted(self._supply, self._demand)
        else:
            typed = np.atleast_1d(np.asarray(demand))
            self._demand, self._durations = checked_demand(typed, durations)
            self._enough = _first_enough(supply, typed, self._demand)

    def mean(self) -> Numbers:
        return self._supply

    def availability(self) -> Numbers:
        """The share of time in which each level meets the demand."""
        met = xp.cumsum(self._by_first_enough(self._durations))
        return met[:-1] / met[-1]

    def lole(self) -> Numbers:
        """The time for which each level falls short."""
        return _from_top(self._by_first_enough(self._durations)[1:])

    def eens(self) -> Numbers:
        """Each level's shortfall times time, summed from the top in slices so that none cancels."""
        with np.errstate(over="ignore", invalid="ignore"):
            excess = self._demand - xp.take(self._supply, xp.maximum(self._enough - 1, 0))
            slices = self._by_first_enough(self._durations * excess)[1:]
            shortfalls = _from_top(slices + xp.append(np.diff(self._supply) * self.lole()[1:], 0))
        if not is_traced(shortfalls) and not np.isfinite(shortfalls[0]):
            raise ModelError("the shortfall is past the range of float64")
        return shortfalls

    def _by_first_enough(self, weights: Numbers) -> Numbers:
        return add_at(len(self._supply) + 1, self._enough, weights)


def checked_demand(demand: Any, durations: Any) -> tuple[np.ndarray, np.ndarray]:
    try:
        demand, durations = np.asarray(demand, float), np.asarray(durations, float)
    except (TypeError, ValueError, OverflowError):
        raise ModelError("a demand's levels and durations should be numbers") from None
    if demand.ndim != 1 or not demand.size or not np.isfinite(demand).all():
        raise ModelError("a demand should be a finite number, or a list of them")
    durations = _one_for_each(demand, durations)
    if not (durations.min() >= 0 and 0 < durations.max() <= _LONGEST):
        raise ModelError(f"durations should be between 0 and {_LONGEST:g}, and not all 0")
    return demand, durations


def _one_for_each(demand: Numbers, durations: Numbers) -> Numbers:
    if demand.ndim != 1:
        raise ModelError("a demand should be a number, or a list of them; use jax.vmap for many")
    if durations.shape not in ((), demand.shape):
        raise ModelError(f"there are {demand.size} levels of demand but {durations.size} durations")
    return xp.broadcast_to(durations, demand.shape)


def _first_enough(supply: Levels, typed: np.ndarray, demand: np.ndarray) -> np.ndarray:
    """The place of the lowest level that meets each demand, compared as the decimals typed."""
    if typed.dtype.kind == "f" and typed.dtype != demand.dtype:
        demand = typed.astype(str).astype(float)  # float32's 0.8 is above float64's
    places = np.searchsorted(supply.floats, demand)
    # Rounding keeps order, so only equal floats are in doubt; and decimals of up to 15 digits
    # have floats of their own.
    if typed.dtype != object and 10**15 % supply.scale == 0:
        digits = next(d for d in range(16) if 10**d % supply.scale == 0)
        if supply.bound * (10**digits // supply.scale) < 10**15:
            return places
    tied = np.flatnonzero(supply.floats[np.minimum(places, len(supply) - 1)] == demand)
    if tied.size:
        values, wanted = supply.values.tolist(), list(typed[tied])
        found = {d: bisect.bisect_left(values, exact(d) * supply.scale) for d in set(wanted)}
        places[tied] = [found[d] for d in wanted]
    return places


def _from_top(slices: Numbers) -> Numbers:
    return xp.cumsum(slices[::-1])[::-1]
