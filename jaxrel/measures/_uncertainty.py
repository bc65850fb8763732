"""The distribution of a figure of risk, when the components' data are uncertain."""

import itertools
import threading
from collections.abc import Callable, Mapping
from functools import partial
from types import MappingProxyType

import numpy as np

from jaxrel._numerics.arrays import Numbers
from jaxrel._numerics.chunks import in_parallel, on_cpu
from jaxrel._numerics.sizes import padded
from jaxrel.errors import LimitError, _some
from jaxrel.laws._deviates import steps_for
from jaxrel.laws._draws import CLIPPED, LANES, UNDEFINED, Draws
from jaxrel.laws._evaluation import point_values
from jaxrel.laws._expressions import Expression
from jaxrel.measures._summary import Statistics, Summary, Tally
from jaxrel.structures._structure import Structure

# From p = 1 - q and q, as (events, trials), to one figure (trials,) or several (figures, trials).
Figure = Callable[[Numbers, Numbers], Numbers]
Ranges = Mapping[str, tuple[float, float]]

_PROBABILITIES: Ranges = MappingProxyType({})
MAX_TRIALS = 10**9
# The most trials and draws in a chunk: a CPU wants them in its caches.
_CPU_CHUNK, _GPU_CHUNK = (2**14, 2**18), (2**18, 2**24)
_KEPT = 2**21  # the first trials, all of which are held at once
_PIECE = 2**18  # of the later trials, those that a thread takes at once


def uncertainty(
    structure: Structure, events: Mapping[str, Expression], time: float, trials: int, seed: int
) -> Summary:
    """Statistics of the unreliability, by Monte Carlo over the deviates in the events."""
    events = {name: events[name] for name in structure.names}
    point_values(events, time)  # which names the event and the cause, if a mean is no probability
    if any(expression.random for expression in events.values()):
        structure = structure._for_work(trials)
    figure = partial(type(structure)._value, structure, failure=True)
    return summaries(figure, events, time, trials, seed)[0]


def summaries(
    figure: Figure,
    events: Mapping[str, Expression],
    time: float,
    trials: int,
    seed: int,
    ranges: Ranges = _PROBABILITIES,
) -> list[Summary]:
    """The statistics of each figure. A deviate is drawn once a trial, however many events share it.

    A draw outside its range is moved to the nearer end, and each `note` says so. The range is
    [0, 1], unless `ranges` gives another, as for a frequency or a rate.
    """
    if trials > MAX_TRIALS:
        raise LimitError(f"uncertainty has a limit of {MAX_TRIALS:,} trials", place="trials")
    is_random = any(expression.random for expression in events.values())
    count = trials if is_random else 1
    run = Trials(figure, events, time, count, seed, ranges)
    first = run.samples(min(count, _KEPT))
    first.sort()
    statistics = [Statistics(samples) for samples in first]

    def tallied(samples: np.ndarray) -> list[Tally]:
        samples.sort()
        return [own.tally(x) for own, x in zip(statistics, samples, strict=True)]

    def later(start: int) -> list[Tally]:
        return tallied(run.piece(start, min(start + _PIECE, count)))

    tallies = [[own.tally(x) for own, x in zip(statistics, first, strict=True)]]
    del first
    tallies += in_parallel(later, range(_KEPT, count, _PIECE))
    results = [
        own.summary(list(x), trials // count) for own, *x in zip(statistics, *tallies, strict=True)
    ]
    note = ""
    if not is_random:
        note = "No component has a random deviate, so all trials are the same."
    elif clipped := [name for name in events if name in run.clipped]:
        outside = "their ranges" if ranges.keys() & clipped else "[0, 1]"
        note = f"Draws outside {outside} were moved to the nearer end for {_some(clipped)}."
    for result in results if note else ():
        result["note"] = note
    return results


class Trials:
    """The figures in each trial, which depend on the seed and the trial's number alone."""

    def __init__(
        self,
        figure: Figure,
        events: Mapping[str, Expression],
        time: float,
        count: int,
        seed: int,
        ranges: Ranges = _PROBABILITIES,
    ) -> None:
        self.clipped: set[str] = set()
        self._figure, self._events, self._own = figure, events, threading.local()
        self._steps = steps_for(list(events.values()), time, seed)
        self._ranges = np.reshape([ranges.get(name, (0, 1)) for name in events], (-1, 2))
        widest, draws = _CPU_CHUNK if on_cpu() else _GPU_CHUNK
        room = draws // max(self._steps.rows, 1)
        # Not a power of 2, at which all rows would fall on the same few sets of the cache.
        self._width = padded(min(count, widest, room) // 2, LANES) + LANES

    def samples(self, count: int) -> np.ndarray:
        """The first trials, as (figure, trial), on all cores."""
        alone = self.piece(0, min(self._width, count))  # so that one thread compiles
        samples = np.empty((len(alone), count))
        samples[:, : self._width] = alone

        def fill(start: int) -> None:
            samples[:, start : start + step] = self.piece(start, min(start + step, count))

        step = self._width * min(count // (16 * self._width) + 1, 64)
        in_parallel(fill, range(self._width, count, step))
        return samples

    def piece(self, start: int, stop: int) -> np.ndarray:
        if not hasattr(self._own, "draws"):  # once for each thread, as fresh memory is slow
            self._own.draws = Draws(self._steps, self._ranges, self._width)
        draws, chunks = self._own.draws, []
        for first in range(start, stop, self._width):
            p, q = draws(first, stop - 1)
            self._check(draws.fates)
            chunks.append(np.array(self._figure(p, q), float, ndmin=2))
        self.clipped.update(itertools.compress(self._events, draws.fates == CLIPPED))
        return np.concatenate(chunks, axis=1)

    def _check(self, fates: np.ndarray) -> None:
        if fates.max(initial=0) == UNDEFINED:
            name = list(self._events)[fates.argmax()]
            raise self._events[name].error(
                f"the probability of {name!r} is undefined in some trials, where a deviate falls "
                "outside the domain of an operation"
            )
