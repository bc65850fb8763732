"""The ways to equip one subsystem, with their reliability: the terms of Ushakov's eq. 7."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxrel.errors import LimitError
from jaxrel.multistate._program import room
from jaxrel.multistate._sifting import contenders
from jaxrel.multistate._subsystem import Subsystem, Unit, from_smaller, log

MAX_MIXTURES = 200_000
MAX_COLD_HAZARD = 10_000

_NEVER = 1e7  # stands for -log(0): above any other sum of logarithms, yet safe to subtract
_SIFT_FROM = 2000
_MAX_UNSIFTED = 10 * MAX_MIXTURES


@dataclass(frozen=True)
class Options:
    """A row for each way: the units by choice, the resources, and the loss -log(reliability)."""

    counts: np.ndarray
    usage: np.ndarray
    loss: np.ndarray
    reliability: Callable[[Sequence[int]], Fraction]  # of a row of counts; only survivors need it

    def __getitem__(self, rows: np.ndarray) -> "Options":
        return Options(self.counts[rows], self.usage[rows], self.loss[rows], self.reliability)


def options(
    subsystem: Subsystem, units: Sequence[Unit], uses: np.ndarray, caps: np.ndarray, mixing: bool
) -> Options:
    """Every way within `caps`, but for some dominated ones. `uses` is (choices, resources)."""
    hot = subsystem.standby == "hot"
    log_q = np.array([max(log(1 - unit.p), -_NEVER) for unit in units])
    counts = np.zeros((1, len(units)), np.int16)
    usage, total = np.zeros_like(uses[:1]), np.zeros(1, int)
    for choice, use in enumerate(uses):
        more = np.where(mixing | (total == 0), (subsystem.max_units or 0) - total, 0)
        for resource in np.flatnonzero(use):
            more = np.minimum(more, (caps[resource] - usage[:, resource]) // use[resource])
        repeats = more.astype(int) + 1
        _check_mixtures(subsystem, repeats.sum(), _MAX_UNSIFTED if hot else MAX_MIXTURES)
        rows = np.repeat(np.arange(len(total)), repeats)
        added = np.arange(len(rows)) - (np.cumsum(repeats) - repeats)[rows]
        counts, total = counts[rows], total[rows] + added
        counts[:, choice], usage = added, usage[rows] + np.outer(added.astype(use.dtype), use)
        if hot and mixing and len(total) > _SIFT_FROM:
            lacking = np.maximum(subsystem.min_units - total, 0)
            costs = np.column_stack([usage, total, *([lacking] if subsystem.min_units > 1 else [])])
            kept = contenders(costs, counts @ log_q)
            counts, usage, total = counts[kept], usage[kept], total[kept]
            _check_mixtures(subsystem, len(total), MAX_MIXTURES)
    p, q, exactly = _hot(units, counts, log_q) if hot else _cold(subsystem, units, counts)
    with np.errstate(divide="ignore"):
        loss = np.where(q < 0.5, -np.log1p(-np.minimum(q, 0.5)), -np.log(p))
    return Options(counts, usage, np.minimum(loss, _NEVER), exactly)[total >= subsystem.min_units]


def _check_mixtures(subsystem: Subsystem, count: int, limit: int) -> None:
    if count > limit:
        cause = f"its mixtures of units pass the limit of {MAX_MIXTURES:,}"
        raise LimitError(f"{cause}; lower max_units, or turn mixing off", place=subsystem._place)


def _hot(units: Sequence[Unit], counts: np.ndarray, log_q: np.ndarray) -> tuple:
    """All units run at once, so P = 1 - (1 - p)^k."""
    q = [(unit.p.denominator - unit.p.numerator, unit.p.denominator) for unit in units]

    def exactly(row: Sequence[int]) -> Fraction:
        fail, out_of = (math.prod(map(pow, side, row)) for side in zip(*q, strict=True))
        return Fraction(out_of - fail, out_of)

    return -np.expm1(counts @ log_q), np.exp(counts @ log_q), exactly


def _cold(subsystem: Subsystem, units: Sequence[Unit], counts: np.ndarray) -> tuple:
    """Units run one after another. For one choice, P is the Poisson sum in Ushakov's paper.

    Each row is its parent's row with one more unit, so the rows form a tree of Markov states.
    """
    hazards = np.array([unit.hazard for unit in units])
    if hazards.max() > MAX_COLD_HAZARD:
        raise subsystem._error(
            f"cold standby needs p above 0, and a rate times time of at most {MAX_COLD_HAZARD:,}"
        )
    row_of = {tuple(row): index for index, row in enumerate(counts.tolist())}
    last = len(units) - 1 - np.argmax(counts[:, ::-1] > 0, axis=1)
    shorter = counts - np.eye(len(units), dtype=int)[last]
    parents = [row_of.get(tuple(row), 0) for row in shorter.tolist()]

    rate, total = max(hazards.max(), 1.0), counts.sum(axis=1)
    ticks = int(rate + 12 * math.sqrt(rate) + total.max() + 40)
    padding = (0, room(len(counts)) - len(counts))
    states = (np.pad(a, padding) for a in (np.array(parents), hazards[last], 1.0 * (total == 1)))
    p, q = np.array(uniformized(*states, rate, ticks), float)[:, : len(counts)]
    q[total == 0] = 1
    for row, parent in enumerate(parents):
        p[row] += p[parent]

    def exactly(row: Sequence[int]) -> Fraction:
        index = row_of[tuple(row)]
        return units[last[index]].p if sum(row) == 1 else from_smaller(p[index], q[index])

    return p, q, exactly


@jax.jit
def uniformized(parents: Array, hazards: Array, start: Array, rate: float, ticks: int) -> Array:
    """For each row, the probabilities that its last unit is running, and that it has failed.

    Jensen's method: at each tick of a Poisson clock, the running unit fails with the probability
    hazard / rate. Unlike the closed form for unlike rates, this subtracts nothing.
    """
    fails, stays = hazards / rate, (rate - hazards) / rate

    def tick(n: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        (running, failed), mixture = carry
        weight = jnp.exp(n * jnp.log(rate) - rate - lax.lgamma(n + 1.0))
        failing = running * fails
        after = jnp.stack([running * stays + failing[parents], failed + failing])
        return after, mixture + weight * carry[0]

    state = jnp.stack([start, jnp.zeros_like(start)])
    return lax.fori_loop(0, ticks, tick, (state, jnp.zeros_like(state)))[1]
