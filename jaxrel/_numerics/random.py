"""Random numbers as functions of a stream and a position in it, in arithmetic that vectorizes.

On a CPU, `jax.random` costs many times as much as evaluating a diagram. Here a draw is two
multiplications and a rational function, and is the same in whichever chunk it falls. `xp` is
`jax.numpy`, with 64-bit types on, or the functions of a vector kernel.
"""

from collections.abc import Callable, Sequence
from types import ModuleType

import numpy as np
from jax import lax

from jaxrel._numerics.arrays import Numbers

_GOLDEN = 0x9E3779B97F4A7C15

# A minimax fit, for w up to 43.5, of z / (1 - v) with v = P(|Z| > z) and w = -log(v (2 - v)).
# The variables are those of Giles, "Approximating the erfinv function". Highest power first.
_NUMERATOR, _DENOMINATOR = zip(
    (5.87573045e-7, 1.08240508e-8),
    (8.29094767e-5, 6.72707259e-6),
    (1.33961929e-3, 3.07567793e-4),
    (0.0138772205, 2.72156136e-3),
    (0.0969580696, 0.0366728243),
    (0.460541572, 0.105658511),
    (1.25331409, 1.0),
    strict=True,
)


def bits(stream: Numbers, position: Numbers) -> Numbers:
    """64 random bits: SplitMix64, from the state `stream`. They also serve as a new stream.

    Steele, Lea and Flood, "Fast splittable pseudorandom number generators".
    """
    x = advanced(stream, position + 1)
    x = (x ^ (x >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> 27)) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> 31)


def advanced(stream: Numbers, draws: Numbers) -> Numbers:
    """The stream that is left after so many draws."""
    if isinstance(draws, int):  # NumPy would warn of the overflow
        return stream + np.uint64(draws * _GOLDEN % 2**64)
    return stream + draws * np.uint64(_GOLDEN)


def streams(seed: int, count: int) -> np.ndarray:
    return np.random.SeedSequence(seed).generate_state(count, np.uint64)


def uniform(xp: ModuleType, draw: Numbers) -> Numbers:
    """Strictly between 0 and 1, on a grid on which 1 - u is exact."""
    return xp.astype(xp.astype((draw >> 11) | 1, np.int64), np.float64) * 2.0**-53


def normal(xp: ModuleType, draw: Numbers) -> Numbers:
    """Standard normal, in float32. All 64 bits count in the tails, which reach past 9 sigma."""
    return normal_beyond(xp, _fraction(xp, draw))


def normal_beyond(xp: ModuleType, tail: Numbers) -> Numbers:
    """The z with P(|Z| > |z|) = |tail| and the sign of `tail`, to six digits."""
    v = abs(tail)
    w = -xp.log(v * (2 - v))
    return xp.copysign(1 - v, tail) * _horner(_NUMERATOR, w) / _horner(_DENOMINATOR, w)


def gamma(xp: ModuleType, shape: Numbers) -> Callable[[Numbers], tuple[Numbers, Numbers]]:
    """From a draw to x and e, where x exp(e) is gamma distributed; that product could underflow.

    Marsaglia and Tsang, "A simple method for generating gamma variables". Each rejected candidate
    is followed by one from the draw's own stream, so no result depends on its neighbours.
    """
    shape = xp.where((shape > 0) & (shape < np.inf), shape, np.nan)
    d = xp.where(shape < 1, shape + 1, shape) - 1 / 3
    c, steepness = (xp.astype(x, np.float32) for x in (1 / xp.sqrt(9 * d), 3 * d))
    boost = xp.where(shape < 1, 1 / shape, 0)

    def attempt(carry: Sequence[Numbers]) -> tuple[Numbers, Numbers]:
        stream, found = carry
        t = c * normal(xp, bits(stream, 1))
        log_u = _log_uniform(xp, bits(stream, 2))
        rejected = (t <= -1) | (log_u > steepness * _log_remainder(xp, t))
        return advanced(stream, 2), xp.where((found == -1) & ~rejected, t, found)

    def sample(draw: Numbers) -> tuple[Numbers, Numbers]:
        log_u = _log_uniform(xp, bits(draw, 0))
        loop = getattr(xp, "while_loop", lax.while_loop)
        _, t = loop(lambda carry: (carry[1] == -1).any(), attempt, (draw, 0 * log_u - 1))
        root = 1 + xp.astype(t, np.float64)
        return d * root * root * root, boost * xp.astype(log_u, np.float64)

    return sample


def _fraction(xp: ModuleType, draw: Numbers) -> Numbers:
    """Between -1 and 1 and never 0, in float32."""
    return xp.astype(xp.astype(draw | 1, np.int64), np.float32) * 2.0**-63


def _log_uniform(xp: ModuleType, draw: Numbers) -> Numbers:
    return xp.log(_fraction(xp, draw >> 1))


def _log_remainder(xp: ModuleType, t: Numbers) -> Numbers:
    """log(1 + t) less the first three terms of its series, which cancel for a large shape."""
    series = (t * t) * (t * t) * _horner((-1 / 8, 1 / 7, -1 / 6, 1 / 5, -1 / 4), t)
    return xp.where(abs(t) < 0.15, series, xp.log(1 + t) - t * _horner((1 / 3, -1 / 2, 1), t))


def _horner(coefficients: tuple[float, ...], x: Numbers) -> Numbers:
    result = coefficients[0] * x + coefficients[1]
    for coefficient in coefficients[2:]:
        result = result * x + coefficient
    return result
