"""The statistics of a long run of samples, in little memory, with exact quantiles.

The first samples show where each quantile will lie, to within a narrow bracket. Of the others only
those in a bracket are kept, which is under a hundredth; the rest are counted.
"""

import math
from typing import NamedTuple, NotRequired, TypedDict

import numpy as np

_LEVELS = (0.05, 0.5, 0.95)
_BINS, _SHOWN = 40, 0.995
_SIGMAS = 8  # a bracket's half width: it misses its quantile less than once in 10^14 runs


class Summary(TypedDict):
    mean: float
    std: float
    standard_error: float
    quantiles: dict[str, float]
    trials: int
    histogram: dict[str, np.ndarray]
    note: NotRequired[str]


class Tally(NamedTuple):
    """What is kept of some samples."""

    size: int
    low: float
    high: float
    sums: np.ndarray  # of the scaled deviations from the centre, and of their squares
    bins: np.ndarray
    below: np.ndarray  # how many are no larger than each bracket's lower end
    inside: list[np.ndarray]


class Statistics:
    """Takes its brackets and bins from the first samples, which ascend."""

    def __init__(self, first: np.ndarray) -> None:
        count, low, high = len(first), first[0], first[-1]
        # In units of the range, as the squares of rare probabilities would underflow.
        self._centre, self._unit = first.mean().clip(low, high), high - low or abs(high) or 1
        # The bins stop short of the far tail, which would squeeze all into one.
        end = first[math.ceil(_SHOWN * (count - 1))]
        self._edges = np.unique(np.linspace(low, end, _BINS + 1)) if low < end else first[[0, 0]]
        levels = np.array(_LEVELS)[:, None]
        reach = _SIGMAS * np.sqrt(count * levels * (1 - levels)) + 2
        self._brackets = first[(count * levels + reach * [-1, 1]).astype(int).clip(0, count - 1)]

    def tally(self, ascending: np.ndarray) -> Tally:
        sums = np.zeros(2)
        for start in range(0, len(ascending), 2**14):
            scaled = (ascending[start : start + 2**14] - self._centre) / self._unit
            sums += scaled.sum(), np.square(scaled).sum()
        shown = np.searchsorted(ascending, self._edges[-1], side="right")
        bins = np.diff(np.searchsorted(ascending, self._edges[1:-1]), prepend=0, append=shown)
        starts = np.searchsorted(ascending, self._brackets[:, 0], side="right")
        stops = np.searchsorted(ascending, self._brackets[:, 1])
        inside = [ascending[start:stop].copy() for start, stop in zip(starts, stops, strict=True)]
        return Tally(len(ascending), ascending[0], ascending[-1], sums, bins, starts, inside)

    def summary(self, tallies: list[Tally], repeats: int = 1) -> Summary:
        """Of all the samples, each of which stands for so many trials."""
        sizes, lows, highs, sums, bins, below, inside = zip(*tallies, strict=True)
        count, (total, squares) = sum(sizes), np.sum(sums, axis=0)
        trials, spread = count * repeats, max(squares - total**2 / count, 0) * repeats
        std = float(self._unit * math.sqrt(spread / (trials - 1))) if trials > 1 else math.nan
        quantiles = {}
        for k, level in enumerate(_LEVELS):
            kept = np.sort(np.concatenate([self._brackets[k], *(x[k] for x in inside)]))
            index, fraction = divmod(level * (count - 1), 1)
            places = int(index) + 1 - sum(x[k] for x in below) + np.arange(2)
            quantiles[str(level)] = float(np.quantile(kept.take(places, mode="clip"), fraction))
        return {
            "mean": float(
                np.clip(self._centre + self._unit * total / count, min(lows), max(highs))
            ),
            "std": std,
            "standard_error": std / math.sqrt(trials),
            "quantiles": quantiles,
            "trials": trials,
            "histogram": {
                "edges": np.append(min(lows), self._edges[1:]),
                "counts": np.sum(bins, axis=0) * repeats,
            },
        }
