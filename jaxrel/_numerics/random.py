"""Random numbers as functions of a stream and a position in it, in arithmetic that vectorizes.

On a CPU, `jax.random` costs several times as much as evaluating a diagram. Here a draw is two
multiplications and a rational function, and is the same in whichever chunk it falls. The
functions need 64-bit types to be on.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)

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


def bits(stream: Array, position: Array | int) -> Array:
    """64 random bits: SplitMix64, from the state `stream`. They also serve as a new stream.

    Steele, Lea and Flood, "Fast splittable pseudorandom number generators".
    """
    x = stream + _GOLDEN + jnp.uint64(position) * _GOLDEN
    x = (x ^ (x >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> 27)) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> 31)


def streams(seed: int, count: int) -> np.ndarray:
    return np.random.SeedSequence(seed).generate_state(count, np.uint64)


def uniform(draw: Array) -> Array:
    """Strictly between 0 and 1, on a grid on which 1 - u is exact."""
    return ((draw >> 11) | 1).astype(jnp.int64) * 2.0**-53


def normal(draw: Array) -> Array:
    """Standard normal, in float32. All 64 bits count in the tails, which reach past 9 sigma."""
    tail = lax.bitcast_convert_type(draw | 1, jnp.int64).astype(jnp.float32) * 2.0**-63
    return normal_beyond(tail)


def normal_beyond(tail: Array) -> Array:
    """The z with P(|Z| > |z|) = |tail| and the sign of `tail`, to six digits."""
    v = abs(tail)
    w = -jnp.log(v * (2 - v))
    return jnp.copysign(1 - v, tail) * _horner(_NUMERATOR, w) / _horner(_DENOMINATOR, w)


def gamma(draw: Array, shape: Array) -> tuple[Array, Array]:
    """x and e, where x * exp(e) is gamma distributed; a small shape would underflow the product.

    Marsaglia and Tsang, "A simple method for generating gamma variables". Each rejected candidate
    is followed by one from the draw's own stream, so no result depends on its neighbours.
    """
    shape = jnp.where((shape > 0) & (shape < jnp.inf), shape, jnp.nan)
    d = jnp.where(shape < 1, shape + 1, shape) - 1 / 3
    c = lax.rsqrt(9 * d).astype(jnp.float32)

    def attempt(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        position, found = carry
        t = c * normal(bits(draw, position))
        log_u = _log_uniform(bits(draw, position + 1))
        rejected = (t <= -1) | (log_u > 3 * d.astype(jnp.float32) * _log_remainder(t))
        return position + 2, jnp.where((found == -1) & ~rejected, t, found)

    start = jnp.uint64(1), jnp.full(draw.shape, -1, jnp.float32)
    _, t = lax.while_loop(lambda carry: (carry[1] == -1).any(), attempt, start)
    boost = _log_uniform(bits(draw, 0)) / shape
    return d * (1 + t.astype(jnp.float64)) ** 3, jnp.where(shape < 1, boost, 0)


def _log_uniform(draw: Array) -> Array:
    return jnp.log(((draw >> 1) | 1).astype(jnp.int64).astype(jnp.float32) * 2.0**-63)


def _log_remainder(t: Array) -> Array:
    """log(1 + t) less the first three terms of its series, which cancel for a large shape."""
    series = t**4 * _horner((-1 / 8, 1 / 7, -1 / 6, 1 / 5, -1 / 4), t)
    return jnp.where(abs(t) < 0.15, series, jnp.log(1 + t) - t * _horner((1 / 3, -1 / 2, 1), t))


def _horner(coefficients: tuple[float, ...], x: Array) -> Array:
    result = coefficients[0] * x + coefficients[1]
    for coefficient in coefficients[2:]:
        result = result * x + coefficient
    return result
