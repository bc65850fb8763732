"""The probability of failure, made smooth in the weights by adding Gaussian noise to the sum."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

# The integral stops where the noise has damped it by exp(-_CUTOFF**2 / 2).
_CUTOFF = 5.5
# The trapezoid rule adds copies of the tail, damped by exp(-_DAMPING).
_DAMPING = 14.0
# Below this share of Chernoff's bound, the integral is lost in those two errors.
_RESOLUTION = 1e-7
_BISECTIONS = 12
_NODE_BLOCK = 16


def least_width(nodes: int) -> float:
    """The narrowest noise that this many nodes resolve, in units of the sum's spread."""
    return 6.4 / nodes


def log_smoothed_failure(
    laws: Float[Array, "2 n 3"],
    prior: Float[Array, ""],
    no: Float[Array, " n"],
    yes: Float[Array, " n"],
    width: Float[Array, ""],
    nodes: int,
) -> Float[Array, ""]:
    """log P(failure) when a no adds `-no`, a yes adds `yes`, and the noise is `width` wide.

    With M the moment generating function of the noisy sum S, for any c > 0,

        P(S > 0) = 1 / pi * integral over t > 0 of Re[M(c + it) / (c + it)].

    That is Gil-Pelaez's inversion moved off the imaginary axis. At the saddle point c little
    cancels, so a tail of 1e-100 keeps its digits. M is a product, so the cost is linear in n.
    """
    spread = jnp.linalg.norm(no + yes) / 2
    steps = jnp.stack([-no, jnp.zeros_like(no), yes], axis=-1) / spread
    spacing = _CUTOFF / (width * nodes)
    t = spacing * (jnp.arange(nodes) + 0.5)

    # A true proposition fails on the low side, so its sum is mirrored.
    toward_failure, log_laws = jnp.stack([steps, -steps]), jnp.log(laws)
    c = _saddle_points(log_laws, lax.stop_gradient(toward_failure), width, spacing)
    exponents = log_laws + c[:, None, None] * toward_failure
    log_chernoff = jax.nn.logsumexp(exponents, axis=-1).sum(axis=-1) + (c * width) ** 2 / 2

    waves = _characteristic(jax.nn.softmax(exponents), steps, spacing, nodes)
    waves = jnp.stack([waves[0], waves[1].conj()])
    noise = jnp.exp(width**2 * (1j * c[:, None] * t - t**2 / 2))
    share = jnp.sum((waves * noise / (c[:, None] + 1j * t)).real, axis=-1) * spacing / jnp.pi
    log_tails = log_chernoff + jnp.log(jnp.maximum(share, _RESOLUTION))
    return jax.nn.logsumexp(log_tails + jnp.log(jnp.stack([1 - prior, prior])))


def _saddle_points(log_laws: Array, steps: Array, width: Array, spacing: Array) -> Array:
    """For each truth, the c that tilts the noisy mean to 0, or the least c that damps enough."""

    def halve(_: int, interval: tuple[Array, Array]) -> tuple[Array, Array]:
        low, high = interval
        c = jnp.sqrt(low * high)
        tilted = jax.nn.softmax(log_laws + c[:, None, None] * steps)
        below = jnp.sum(tilted * steps, axis=(1, 2)) + c * width**2 < 0
        return jnp.where(below, c, low), jnp.where(below, high, c)

    least = jnp.full(2, _DAMPING * spacing / (2 * jnp.pi))
    most = least + jnp.abs(steps).sum() / width**2
    return lax.fori_loop(0, _BISECTIONS, halve, (least, most))[0]


def _characteristic(laws: Array, steps: Array, spacing: Array, nodes: int) -> Array:
    """For each truth, E[exp(it * sum)] at t = (1/2, 3/2, ...) * spacing."""
    coarse = np.arange(0, nodes, _NODE_BLOCK)
    fine = np.arange(_NODE_BLOCK) + 0.5
    angles = steps[:, ::2, None] * spacing * np.concatenate([coarse, fine])
    turns = lax.complex(jnp.cos(angles), jnp.sin(angles))

    def multiply(product: Array, unit: tuple[Array, Array]) -> tuple[Array, None]:
        law, turn = unit
        # Sines are the main cost, so most are formed as products of a few.
        no, yes = (turn[:, : len(coarse), None] * turn[:, None, len(coarse) :]).reshape(2, nodes)
        return product * (law[:, :1] * no + law[:, 1:2] + law[:, 2:] * yes), None

    return lax.scan(multiply, jnp.ones((2, nodes), turns.dtype), (laws.swapaxes(0, 1), turns))[0]
