"""Prices for the constraints, which bound the optimum by Lagrangian relaxation.

With prices, each subsystem has an option of least objective plus priced usage, and every other
option has a regret over it. A feasible design's objective is at least the bound plus the sum of
its regrets. That holds at any prices; good ones only make the search short.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxrel._numerics.sizes import padded
from jaxrel.multistate._sifting import MARGIN

_FEW_DESIGNS = 10**5  # sifting alone is then faster than finding prices
_MAX_SAMPLE = 1024
_MAX_CUTS = 3000
_RADIUS = 1000.0
_TOLERANCE = 1e-4


class Relaxation(NamedTuple):
    bound: float
    regrets: list[np.ndarray]
    rounding: float  # more than the error of the bound and of any sum of regrets


def relax(
    objectives: Sequence[np.ndarray], usages: Sequence[np.ndarray], limits: np.ndarray
) -> Relaxation | None:
    """For each subsystem, (options,) and (options, constraints). None if there are few designs."""
    if math.prod(map(len, objectives)) <= _FEW_DESIGNS:
        return None
    prices = _prices(objectives, usages, limits) if len(limits) else limits
    priced = [value + usage @ prices for value, usage in zip(objectives, usages, strict=True)]
    least, paid = math.fsum(values.min() for values in priced), limits @ prices
    regrets = [values - values.min() for values in priced]
    return Relaxation(least - paid, regrets, MARGIN * (least + paid) + np.finfo(float).tiny)


def _prices(
    objectives: Sequence[np.ndarray], usages: Sequence[np.ndarray], limits: np.ndarray
) -> np.ndarray:
    """In units of the objective's range per limit, good prices lie well within _RADIUS."""
    spread = sum(values.max() for values in objectives) or 1.0
    units = np.where(limits > 0, limits, 1.0)
    width = min(padded(max(map(len, objectives)), 64, 4), _MAX_SAMPLE)
    table = np.zeros((1 + padded(len(limits), 2), padded(len(objectives), 16, 4), width))
    for row, (values, usage) in enumerate(zip(objectives, usages, strict=True)):
        sample = np.arange(width) * len(values) // width
        table[0, row] = values[sample] / spread
        table[1 : 1 + len(limits), row] = (usage[sample] / units).T
    allowed = np.pad(limits / units, (0, len(table) - 1 - len(limits)))
    prices = np.asarray(best_prices(table[0], table[1:], allowed), float)[: len(limits)]
    with np.errstate(over="ignore"):
        return np.nan_to_num(prices * spread / units, posinf=0)


@jax.jit
def best_prices(objectives: Array, usages: Array, limits: Array) -> Array:
    """The prices with the highest bound, by the ellipsoid method, which needs no step size."""
    n = len(limits)

    def bound(prices: Array) -> Array:
        priced = objectives + sum(
            price * usage for price, usage in zip(prices, usages, strict=True)
        )
        return priced.min(axis=1).sum() - prices @ limits

    def cut(state: tuple) -> tuple:
        centre, axes, best, highest, _, cuts = state
        feasible = (centre >= 0).all()
        value, slope = jax.value_and_grad(bound)(centre)
        direction = axes.T @ jnp.where(feasible, slope, jnp.arange(n) == centre.argmin())
        gain = jnp.linalg.norm(direction)  # the most that the bound can still rise
        move = axes @ direction / gain
        shrink = (1 - math.sqrt((n - 1) / (n + 1))) * jnp.outer(move, direction / gain)
        better = feasible & (value > highest)
        best, highest = jnp.where(better, centre, best), jnp.where(better, value, highest)
        goes_on = gain > jnp.where(feasible, _TOLERANCE * jnp.abs(highest), 0)
        axes = n / math.sqrt(n * n - 1) * (axes - shrink)
        return centre + move / (n + 1), axes, best, highest, goes_on, cuts + 1

    zero = jnp.zeros(n)
    start = (zero, _RADIUS * jnp.eye(n), zero, bound(zero), jnp.array(True), jnp.array(0))
    return lax.while_loop(lambda state: state[4] & (state[5] < _MAX_CUTS), cut, start)[2]
