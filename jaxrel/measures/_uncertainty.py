"""The distribution of a system's unreliability, when its components' data are uncertain."""

import math
from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

from jaxrel._numerics.arrays import Numbers, as_floats, float_type
from jaxrel._numerics.chunks import devices, in_parallel
from jaxrel._numerics.sizes import padded
from jaxrel.errors import LimitError, _some
from jaxrel.laws._deviates import CLIPPED, UNDEFINED, Program, draw, program_for
from jaxrel.laws._evaluation import point_values
from jaxrel.laws._expressions import Expression
from jaxrel.structures._structure import Structure

MAX_TRIALS = 250_000_000  # each result is kept, for exact quantiles: 2 GB
_LEVELS = (0.05, 0.5, 0.95)
_BINS, _SHOWN = 40, 0.995
# The expressions in a step, and the trials and draws in a chunk: a CPU wants them in its caches.
_CPU_SHAPE = 8, 2**10, 2**18
_GPU_SHAPE = 64, 2**18, 2**24
_LONG_RUN = 2**22  # draws
_WIDE_VECTORS = {"xla_cpu_prefer_vector_width": 512}
_CHUNKS_A_ROUND = 256  # an interrupt is heard between rounds


def uncertainty(
    structure: Structure, events: Mapping[str, Expression], time: float, trials: int, seed: int
) -> dict[str, Any]:
    """Statistics of the unreliability, by Monte Carlo over the deviates in the events.

    A deviate is drawn once per trial, however many events share it. A probability drawn outside
    [0, 1] is moved to the nearer end, and the result's `note` says so.
    """
    if trials > MAX_TRIALS:
        raise LimitError(f"uncertainty has a limit of {MAX_TRIALS:,} trials", place="trials")
    events = {name: events[name] for name in structure.names}
    if not any(expression.random for expression in events.values()):
        p, q = (as_floats(x.T) for x in point_values(events, [time]))
        summary = _summary(np.array(structure._value(p, q, True), float), trials)
        return summary | {"note": "No component has a random deviate, so all trials are the same."}
    samples, clipped = sample(structure, events, time, trials, seed)
    summary = _summary(samples, trials)
    if clipped:
        summary["note"] = f"Draws outside [0, 1] were moved to the nearer end for {_some(clipped)}."
    return summary


def sample(
    structure: Structure, events: Mapping[str, Expression], time: float, trials: int, seed: int
) -> tuple[np.ndarray, list[str]]:
    """Each trial's unreliability, and the events of which a draw was clipped."""
    on_cpu = devices()[0].platform == "cpu"
    block, widest, room = _CPU_SHAPE if on_cpu else _GPU_SHAPE
    kinds, program = program_for(events, time, seed, block)
    width = padded(min(trials, widest, room // len(program.streams)), 256, 4)
    samples = np.empty(trials)

    def evaluate(program: Program, first: Numbers, last: Numbers) -> tuple[Numbers, Numbers]:
        with jax.enable_x64(True):
            *drawn, fate = draw(program, first, last, kinds=kinds, block=block, width=width)
        p, q = (as_floats(x)[: len(events)] for x in drawn)
        return structure._value(p, q, True), fate

    # As two kernels, it compiles once for many small models. As one, a long run is faster.
    kernel = evaluate
    if trials * len(events) >= _LONG_RUN and float_type() == np.float64:
        kernel = jax.jit(evaluate, compiler_options=_WIDE_VECTORS if on_cpu else None)

    def chunk(first: int) -> Numbers:
        values, fate = kernel(program, np.uint64(first), np.uint64(trials - 1))
        samples[first : first + width] = np.asarray(values)[: trials - first]
        return fate

    firsts = range(0, trials, width)
    fates = in_parallel(chunk, firsts[:1])[0]  # alone, so that one thread compiles
    for start in range(1, len(firsts), _CHUNKS_A_ROUND):
        fates = np.max(
            [fates, *in_parallel(chunk, firsts[start : start + _CHUNKS_A_ROUND])], axis=0
        )
    by_name = dict(zip(events, fates, strict=False))
    for name, fate in by_name.items():
        if fate == UNDEFINED:
            raise events[name].error(
                f"the probability of {name!r} is undefined in some trials, where a deviate falls "
                "outside the domain of an operation"
            )
    return samples, [name for name, fate in by_name.items() if fate == CLIPPED]


def _summary(samples: np.ndarray, trials: int) -> dict[str, Any]:
    """Sorts the samples in place, and copies none. A single one stands for all the trials."""
    samples.sort()
    count = len(samples)
    low, high = float(samples[0]), float(samples[-1])
    mean = float(samples.mean().clip(low, high))
    # In units of the range, as the squares of rare probabilities would underflow.
    pieces = (samples[start : start + 2**16] for start in range(0, count, 2**16))
    squares = sum(np.square((piece - mean) / (high - low or 1)).sum() for piece in pieces)
    std = (high - low) * math.sqrt(squares / (trials - 1)) if trials > 1 else math.nan
    return {
        "mean": mean,
        "std": std,
        "standard_error": std / math.sqrt(trials),
        "quantiles": {str(level): _quantile(samples, level) for level in _LEVELS},
        "trials": trials,
        "histogram": _histogram(samples, trials),
    }


def _histogram(ascending: np.ndarray, trials: int) -> dict[str, np.ndarray]:
    """Bins of equal width. They stop short of the far tail, which would squeeze all into one."""
    low, high = ascending[0], ascending[math.ceil(_SHOWN * (len(ascending) - 1))]
    edges = np.unique(np.linspace(low, high, _BINS + 1)) if low < high else np.array([low, high])
    shown = np.searchsorted(ascending, high, side="right") * (trials // len(ascending))
    return {"edges": edges, "counts": np.diff(np.searchsorted(ascending, edges[:-1]), append=shown)}


def _quantile(ascending: np.ndarray, level: float) -> float:
    index, fraction = divmod(level * (len(ascending) - 1), 1)
    return float(np.quantile(ascending[int(index) : int(index) + 2], fraction))
