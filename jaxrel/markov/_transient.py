"""Two ways from a chain to its probabilities at some times: Q, R and the density of Q.

Both only add and multiply probabilities, so a rare failure keeps its digits however stiff the
rates. Both run the chain on the ticks of a Poisson clock that is faster than any state is left.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import gammaln, xlog1py, xlogy

from jaxrel.markov._chain import FAILED, START, Transitions
from jaxrel.markov._loops import Loop

_MOST_TICKS = 1e300
_NEGLIGIBLE = 1e-30
_WARM_UP = 256  # steps, in which the derivatives at a rate of 0 catch up with the values


class Arrays(NamedTuple):
    """A chain, padded so that chains of about one size share a kernel."""

    transitions: Transitions
    failed: Array  # 1 at that state, and 0 at the others
    depth: Array


def by_steps(loop: Loop, chain: Arrays, weights: Array, times: Array, most: float) -> Array:
    """Uniformization: the states' probabilities, tick by tick. NaN if `most` steps are too few.

    Once those probabilities all shrink by one factor, the rest is one exponential decay. With
    repair that happens after a few repair times, however far away the failure is.
    """
    source, target = chain.transitions[:2]
    start, odds, stays, pace, means = _ticks(chain, weights, times)
    moves = jax.ops.segment_sum(odds, source, len(start)) > 0
    safe = (1 - chain.failed) * ~moves
    into = [
        jax.ops.segment_sum(odds * to[target], source, len(start)) for to in (chain.failed, safe)
    ]
    gauges = jnp.stack([chain.failed, safe, moves, *into])

    def tick(carry: tuple[Array, ...]) -> tuple[Array, ...]:
        left, k, _, x, sums = carry
        readings = (gauges * x).sum(axis=1)
        new = stays * x + jax.ops.segment_sum(x[source] * odds, target, len(x), True)
        failed, _, moving, *leaving = lax.stop_gradient(readings)
        change = lax.stop_gradient(new - x * (1 - sum(leaving) / moving))
        steady = (abs(change) <= 2e-14 * new) | (change < 0) & (new < _NEGLIGIBLE * failed)
        settled = (k >= _WARM_UP) & (steady | ~moves).all() | (moving <= _NEGLIGIBLE * failed)
        left = jnp.where(settled | (k >= most), 0, left - 1)
        return left, k + 1, 1.0 * settled, new, sums + poisson(k, means)[:, None] * readings

    needed, zero = enough_ticks(means.max(), chain.depth), jnp.zeros(())
    carry = needed, zero, zero, start, jnp.zeros((len(times), len(gauges)))
    _, k, settled, x, sums = loop(tick, carry)
    readings = (gauges * x).sum(axis=1)
    hazards = readings[3:] / jnp.where(readings[2] > 0, readings[2], 1)
    near = jnp.minimum(means, lax.stop_gradient(k + 9 * jnp.sqrt(k) + 81))

    def decay(carry: tuple[Array, ...]) -> tuple[Array, ...]:
        left, k, readings, sums = carry
        new = jnp.concatenate([readings[:2] + readings[3:], readings[2:] * (1 - hazards.sum())])
        return left - 1, k + 1, new, sums + poisson(k, near)[:, None] * readings

    left = lax.stop_gradient(settled * (enough_ticks(near.max(), chain.depth) - k))
    failed, stopped, moving, failing, _ = loop(decay, (left, k, readings, sums))[3].T
    exponent = -hazards.sum() * (means - near)
    ended = hazards[:, None] / jnp.where(hazards.any(), hazards.sum(), 1) * -jnp.expm1(exponent)
    q = failed + moving * ended[0]
    r = stopped + moving * (ended[1] + jnp.exp(exponent))
    result = jnp.stack([q, r, pace * failing * jnp.exp(exponent)]) / (q + r)
    return jnp.where((settled > 0) | (k >= needed), result, jnp.nan)


def by_squaring(loop: Loop, chain: Arrays, weights: Array, times: Array) -> Array:
    """The matrix of one tick's length, squared once for each binary digit of the longest time.

    Rounding would act as a leak that doubles with each squaring, so rows are scaled to sum to 1.
    """
    source, target = chain.transitions[:2]
    start, odds, stays, pace, means = _ticks(chain, weights, times)
    jump = jnp.diag(stays).at[source, target].add(odds)
    whole = jnp.floor(means)

    def add_term(carry: tuple[Array, ...]) -> tuple[Array, ...]:
        left, k, term, total, powers, x = carry
        term, powers = term @ jump / k, powers * (means - whole)
        return left - 1, k + 1, term, total + term, powers, x + jnp.outer(powers, start @ term)

    identity, ones = jnp.eye(len(start), dtype=start.dtype), jnp.ones_like(means)
    terms = jnp.minimum(chain.depth, 150) + 18.0  # beyond which 1 / k! underflows
    first = terms, jnp.ones(()), identity, identity, ones, jnp.outer(ones, start)
    *_, matrix, _, x = loop(add_term, first)

    def square(carry: tuple[Array, ...]) -> tuple[Array, ...]:
        _, whole, matrix, x = carry
        half = jnp.floor(whole / 2)
        x = jnp.where((whole > 2 * half)[:, None], x @ matrix, x)
        squared = _stochastic(matrix @ matrix)
        half = jnp.where((abs(squared - matrix) <= 1e-15 * matrix).all(), half.clip(max=1), half)
        return half.max(), half, squared, x

    x = _stochastic(loop(square, (whole.max(), whole, _stochastic(matrix), x))[3])
    alive = x * (1 - chain.failed)
    return jnp.stack([x[:, FAILED], alive.sum(axis=1), pace * alive @ jump[:, FAILED]])


def poisson(k: Array, means: Array) -> Array:
    """The probability of k ticks. Written about k, it keeps its digits when k is large."""
    large = jnp.maximum(k, 32)
    series = (1 / 12 - (1 / 360 - (1 / 1260 - 1 / 1680 / large**2) / large**2) / large**2) / large
    norm = jnp.where(k < 32, gammaln(k + 1) - xlogy(k, k) + k, series + jnp.log(2 * jnp.pi * k) / 2)
    ratio = means / jnp.maximum(k, 1)
    power = jnp.where(ratio < 0.5, xlogy(k, ratio), xlog1py(k, (means - k) / jnp.maximum(k, 1)))
    return lax.stop_gradient(jnp.exp(power + (k - means) - norm))


def enough_ticks(mean: Array, depth: Array | int) -> Array:
    """More are too unlikely to matter, even to a failure that takes `depth` of them."""
    return jnp.ceil(mean + 9 * jnp.sqrt(mean + depth) + depth + 12)


def _ticks(chain: Arrays, weights: Array, times: Array) -> tuple[Array, ...]:
    """The probabilities at time 0, of each move and of staying; the clock's rate; its ticks."""
    source, target, term, count = chain.transitions
    size, values = len(chain.failed), count * weights[term]
    start = jax.ops.segment_sum(jnp.where(source == START, values, 0), target, size, True)
    rates = jnp.where(source == START, 0, values)
    leaving = jax.ops.segment_sum(rates, source, size)
    fastest = lax.stop_gradient(leaving.max())
    # A little faster than that, so that the probabilities cannot alternate for ever.
    pace = jnp.where(fastest > 0, 1.05 * fastest, 1 / jnp.maximum(times.max(), 1))
    means = jnp.minimum(pace * times, min(_MOST_TICKS, float(jnp.finfo(times.dtype).max) / 2))
    return start, rates / pace, 1 - leaving / pace, pace, means


def _stochastic(rows: Array) -> Array:
    return rows / rows.sum(axis=1, keepdims=True)
