"""What each level of supply means for a demand. A measure is the expectation of one of these."""

import bisect
from typing import Any

import numpy as np

from jaxrel._numerics.decimals import exact
from jaxrel.errors import ModelError
from jaxrel.multistate._levels import Levels

_LONGEST = 1e100


class Balance:
    """Ascending levels of supply against levels of demand, each with its duration."""

    def __init__(self, supply: Levels, demand: Any, durations: Any) -> None:
        typed = np.atleast_1d(np.asarray(demand))
        self._demand, self._durations = checked_demand(typed, durations)
        self._supply = supply.floats
        self._enough = _first_enough(supply, typed, self._demand)

    def mean(self) -> np.ndarray:
        return self._supply

    def availability(self) -> np.ndarray:
        """The share of time in which each level meets the demand."""
        met = np.cumsum(self._by_first_enough(self._durations))
        return met[:-1] / met[-1]

    def lole(self) -> np.ndarray:
        """The time for which each level falls short."""
        return _from_top(self._by_first_enough(self._durations)[1:])

    def eens(self) -> np.ndarray:
        """Each level's shortfall times time, summed from the top in slices so that none cancels."""
        with np.errstate(over="ignore", invalid="ignore"):
            excess = self._demand - self._supply[np.maximum(self._enough - 1, 0)]
            slices = self._by_first_enough(self._durations * excess)[1:]
            slices[:-1] += np.diff(self._supply) * self.lole()[1:]
            shortfalls = _from_top(slices)
        if not np.isfinite(shortfalls[0]):
            raise ModelError("the shortfall is past the range of float64")
        return shortfalls

    def _by_first_enough(self, weights: np.ndarray) -> np.ndarray:
        return np.bincount(self._enough, weights, minlength=len(self._supply) + 1)


def checked_demand(demand: Any, durations: Any) -> tuple[np.ndarray, np.ndarray]:
    try:
        demand, durations = np.asarray(demand, float), np.asarray(durations, float)
    except (TypeError, ValueError, OverflowError):
        raise ModelError("a demand's levels and durations should be numbers") from None
    if demand.ndim != 1 or not demand.size or not np.isfinite(demand).all():
        raise ModelError("a demand should be a finite number, or a list of them")
    if durations.shape not in ((), demand.shape):
        raise ModelError(f"there are {demand.size} levels of demand but {durations.size} durations")
    if not (durations.min() >= 0 and 0 < durations.max() <= _LONGEST):
        raise ModelError(f"durations should be between 0 and {_LONGEST:g}, and not all 0")
    return demand, np.broadcast_to(durations, demand.shape)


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


def _from_top(slices: np.ndarray) -> np.ndarray:
    return np.cumsum(slices[::-1])[::-1]
