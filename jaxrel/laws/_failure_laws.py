"""The built-in laws of the Open-PSA Model Exchange Format.

Each returns the probabilities of being down and up, both as sums of terms that are not negative.
`xp` is `numpy` for point values and `jax.numpy` for random draws.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

Pair = tuple[Any, Any]

_COUNT_BITS = 40
MAX_TESTS = 2**_COUNT_BITS


def exponential(xp: Any, rate: Any, time: Any) -> Pair:
    return -xp.expm1(-rate * time), xp.exp(-rate * time)


def weibull(xp: Any, scale: Any, shape: Any, shift: Any, time: Any) -> Pair:
    return exponential(xp, 1.0, (xp.maximum(time - shift, 0) / scale) ** shape)


def repairable(xp: Any, on_demand: Any, rate: Any, repair: Any, time: Any) -> Pair:
    """The format's GLM: a two-state Markov chain that starts down with probability `on_demand`."""
    total = rate + repair
    memory, settled = xp.exp(-total * time), _decay_integral(xp, total, time)
    return on_demand * memory + rate * settled, (1 - on_demand) * memory + repair * settled


def renewed_by_tests(xp: Any, rate: Any, period: Any, first: Any, time: Any) -> Pair:
    """Tests and repairs take no time. At the moment of a test, it has not yet been made."""
    since = xp.mod(time - first, period)
    return exponential(xp, rate, xp.where(time <= first, time, xp.where(since > 0, since, period)))


def repaired_after_tests(
    xp: Any, rate: Any, repair: Any, period: Any, first: Any, time: Any
) -> Pair:
    """Tests take no time and find every failure; a repair takes an exponential time."""
    return periodically_tested(xp, rate, rate, repair, period, first, 0, 0, 1, 1, 0, time)


def periodically_tested(xp: Any, *arguments: Any) -> Pair:
    """A Markov chain on (working, failed, in repair) that alternates tests and service."""
    arguments = tuple(xp.broadcast_arrays(*map(xp.asarray, arguments)))
    rate, test_rate, repair, period, first, shock, length = arguments[:7]
    available, coverage, bad_restart, time = arguments[7:]
    zero, one = xp.zeros_like(time), xp.ones_like(time)

    def matrix(*rows: tuple[Any, ...]) -> Any:
        return xp.stack([xp.stack(row, axis=-1) for row in rows], axis=-2)

    def from_repair(span: Any) -> tuple[Any, Any, Any]:
        repaired, waiting = exponential(xp, repair, span)
        slower = xp.exp(-xp.minimum(rate, repair) * span)
        up = (1 - bad_restart) * repair * slower * _decay_integral(xp, abs(rate - repair), span)
        return up, xp.maximum(repaired - up, 0), waiting

    def service(span: Any) -> Any:
        down, up = exponential(xp, rate, span)
        return matrix((up, down, zero), (zero, one, zero), from_repair(span))

    def test(span: Any) -> Any:
        down, up = exponential(xp, test_rate, span)
        down, missed = shock + (1 - shock) * down, 1 - coverage
        from_working = (1 - shock) * up, missed * down, coverage * down
        return matrix(from_working, (zero, missed, coverage * one), from_repair(span))

    def after(state: Any, step: Any) -> Any:
        return (state[..., None] * step[..., None, :, :]).sum(axis=-2)

    def square(carry: tuple[Any, Any, Any]) -> tuple[Any, Any, Any]:
        state, step, count = carry
        state = xp.where((count % 2 == 1)[..., None, None], after(state, step), state)
        return state, after(step, step), count // 2

    untested = service(xp.minimum(time, first))[..., :1, :]
    periods, since = xp.divmod(xp.maximum(time - first, 0), period)
    cycle = after(test(length), service(period - length))
    state = _repeat(xp, _COUNT_BITS, square, (untested, cycle, periods))[0]
    last = after(test(xp.minimum(since, length)), service(xp.maximum(since - length, 0)))
    ends = xp.where((time <= first)[..., None, None], untested, after(state, last))[..., 0, :]
    # A component that the test takes out of service is down, although it has not failed.
    testing = (time > first) & (since <= length) & (available == 0)
    under_test = xp.where(testing, state[..., 0, 0] * last[..., 0, 0], 0)
    up = xp.where(testing, state[..., 0, 2] * last[..., 2, 0], ends[..., 0])
    total = ends.sum(axis=-1)  # 1, but for rounding that grows with the number of tests
    return xp.minimum((ends[..., 1] + ends[..., 2] + under_test) / total, 1), up / total


def _decay_integral(xp: Any, rate: Any, time: Any) -> Any:
    """The integral of exp(-rate * t) from 0 to `time`."""
    return xp.where(rate == 0, time, -xp.expm1(-rate * time) / xp.where(rate == 0, 1, rate))


def _repeat(xp: Any, times: int, step: Callable[[Any], Any], carry: Any) -> Any:
    if xp is not np:
        from jax import lax

        return lax.fori_loop(0, times, lambda _, carry: step(carry), carry)
    for _ in range(times):
        carry = step(carry)
    return carry
