"""Lifetimes, repair and tests: the built-ins of the Open-PSA Model Exchange Format, and more.

Each returns the probabilities of being down and up, both as sums of terms that are not negative.
`xp` is `numpy` or `jax.numpy`.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

Numbers: TypeAlias = Any  # a NumPy array, a JAX array or a tracer
Pair = tuple[Numbers, Numbers]

_COUNT_BITS = 40
MAX_TESTS = 2**_COUNT_BITS
# Times this close are one moment: 52 times 8760 / 52 is a year, whatever rounding makes of it.
_SAME_TIME = 2.0**-43


def exponential(xp: Any, rate: Any, time: Any) -> Pair:
    return -xp.expm1(-rate * time), xp.exp(-rate * time)


def weibull(xp: Any, scale: Any, shape: Any, shift: Any, time: Any) -> Pair:
    return exponential(xp, 1.0, _power(xp, (time - shift) / scale, shape))


def erlang(xp: Any, rate: Any, phases: Any, time: Any) -> Pair:
    special, begun = special_functions(xp), rate * time > 0
    x = xp.where(begun, rate * time, 1)
    at_start = xp.where(phases == 1, rate * time, 0)  # which is 0, with the right slope
    return (
        xp.where(begun, special.gammainc(phases, x), at_start),
        xp.where(begun, special.gammaincc(phases, x), 1 - at_start),
    )


def lognormal(xp: Any, mu: Any, sigma: Any, time: Any) -> Pair:
    ndtr, z = special_functions(xp).ndtr, (xp.log(xp.where(time > 0, time, 1)) - mu) / sigma
    return xp.where(time > 0, ndtr(z), 0), xp.where(time > 0, ndtr(-z), 1)


def repairable(xp: Any, on_demand: Any, rate: Any, repair: Any, time: Any) -> Pair:
    """The format's GLM: a two-state Markov chain that starts down with probability `on_demand`."""
    total = rate + repair
    memory, settled = xp.exp(-total * time), _decay_integral(xp, total, time)
    return on_demand * memory + rate * settled, (1 - on_demand) * memory + repair * settled


def renewed_by_tests(xp: Any, rate: Any, period: Any, first: Any, time: Any) -> Pair:
    """Tests and repairs take no time. At the moment of a test, it has not yet been made."""
    tests, since = _last_test(xp, period, first, time)
    return exponential(xp, rate, xp.where(tests > 0, since, time))


def repaired_after_tests(
    xp: Any, rate: Any, repair: Any, period: Any, first: Any, time: Any, settled: bool = False
) -> Pair:
    """Tests take no time and find every failure; a repair takes an exponential time.

    After a test the component works or is in repair, so the chance of repair follows a linear
    recurrence. If `settled`, the tests have gone on for ever.
    """
    tests, since = _last_test(xp, period, first, time)
    untested = exponential(xp, rate, xp.where(tests > 0, first, time))
    fails, mended = exponential(xp, rate, period)[0], _mended(xp, rate, repair, period)
    mixing = fails + mended
    periods = MAX_TESTS if settled else xp.maximum(tests - 1, 0)
    slow = mixing < 0.5
    decay = xp.where(slow, periods * xp.log1p(-xp.where(slow, mixing, 0)), 0)
    swing = _power(xp, abs(1 - mixing), periods) * xp.where(mixing > 1, 1 - 2 * (periods % 2), 1)
    memory = xp.where(slow | (periods == 0), xp.exp(decay), swing)
    gone = xp.where(slow, -xp.expm1(decay), 1 - memory) / xp.where(mixing > 0, mixing, 1)
    in_repair, working = untested[0] * memory + fails * gone, untested[1] * memory + mended * gone

    (down, up), (repaired, waiting) = exponential(xp, rate, since), exponential(xp, repair, since)
    back = _mended(xp, rate, repair, since)
    down = working * down + in_repair * (waiting + xp.maximum(repaired - back, 0))
    up = working * up + in_repair * back
    return xp.where(tests > 0, down, untested[0]), xp.where(tests > 0, up, untested[1])


def periodically_tested(xp: Any, *arguments: Any, settled: bool = False) -> Pair:
    """A Markov chain on (working, failed, in repair) that alternates tests and service."""
    arguments = tuple(xp.broadcast_arrays(*map(xp.asarray, arguments)))
    rate, test_rate, repair, period, first, shock, length = arguments[:7]
    available, coverage, bad_restart, time = arguments[7:]
    zero, one = xp.zeros_like(time), xp.ones_like(time)

    def matrix(*rows: tuple[Any, ...]) -> Any:
        return xp.stack([xp.stack(row, axis=-1) for row in rows], axis=-2)

    def from_repair(span: Any) -> tuple[Any, Any, Any]:
        repaired, waiting = exponential(xp, repair, span)
        up = (1 - bad_restart) * _mended(xp, rate, repair, span)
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

    # This law counts the moment when a test begins, and the one when it ends, as part of it.
    slack = _SAME_TIME * time
    begun = time > first + slack
    periods = xp.floor(xp.maximum(time + slack - first, 0) / period)
    since = xp.maximum(time - first - periods * period, 0)
    periods = one * (MAX_TESTS - 1) if settled else periods
    untested = service(xp.minimum(time, first))[..., :1, :]
    cycle = after(test(length), service(period - length))
    state = _repeat(xp, _COUNT_BITS, square, (untested, cycle, periods))[0]
    last = after(test(xp.minimum(since, length)), service(xp.maximum(since - length, 0)))
    ends = xp.where(begun[..., None, None], after(state, last), untested)[..., 0, :]
    # A component that the test takes out of service is down, although it has not failed.
    testing = begun & (since <= length + slack) & (available == 0)
    under_test = xp.where(testing, state[..., 0, 0] * last[..., 0, 0], 0)
    up = xp.where(testing, state[..., 0, 2] * last[..., 2, 0], ends[..., 0])
    total = ends.sum(axis=-1)  # 1, but for rounding that grows with the number of tests
    return xp.minimum((ends[..., 1] + ends[..., 2] + under_test) / total, 1), up / total


def special_functions(xp: Any) -> Any:
    if xp is np:
        from scipy import special as on_host

        return on_host
    from jax.scipy import special

    return special


def _last_test(xp: Any, period: Any, first: Any, time: Any) -> Pair:
    """How many tests lie before the time, and how long ago the last was."""
    tests = xp.maximum(xp.ceil((time * (1 - _SAME_TIME) - first) / period), 0)
    return tests, xp.maximum(time - first - (tests - 1) * period, 0)


def _mended(xp: Any, rate: Any, repair: Any, span: Any) -> Any:
    """The probability that a component in repair is working after a span."""
    slower = xp.where(rate < repair, rate, repair)
    return repair * xp.exp(-slower * span) * _decay_integral(xp, rate + repair - 2 * slower, span)


def _power(xp: Any, base: Any, exponent: Any) -> Any:
    """0 for a base that is not positive, with a derivative that is no NaN."""
    return xp.where(base > 0, xp.where(base > 0, base, 1) ** exponent, 0)


def _decay_integral(xp: Any, rate: Any, time: Any) -> Any:
    """The integral of exp(-rate * t) from 0 to `time`."""
    # Near a rate of 0, the series keeps the digits of the derivative.
    small = abs(rate * time) < 1e-4
    x = xp.where(small, rate * time, 0)
    series = time * (1 - x / 2 * (1 - x / 3 * (1 - x / 4)))
    return xp.where(small, series, -xp.expm1(-rate * time) / xp.where(small, 1, rate))


def _repeat(xp: Any, times: int, step: Callable[[Any], Any], carry: Any) -> Any:
    if xp is not np:
        from jax import lax

        return lax.fori_loop(0, times, lambda _, carry: step(carry), carry)
    for _ in range(times):
        carry = step(carry)
    return carry
