"""The law of x = log V, for the positive stable V with E exp(-t V) = exp(-t^(1 / (1 + k))).

By Kanter's representation ("Stable densities under change of scale and total variation
inequalities"), x = B(U) - k log E, with U uniform on (0, pi) and E exponential. So the density of
x is an integral over U of positive terms. It is taken in t, where U = pi (1 - e^-t).
"""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxrel._numerics.quadrature import gauss_legendre

# Panels end where E has risen by this much from its least value, and at these t.
_RISES = np.exp([-36, -24, -14, -7, -3, -0.5, 1.2, 2.6, 3.7])
_FIXED = np.array([0, 0.7, 2, 4.5, 9, 18, 36])
# Before the first rise the integrand grows as exp(t / k), so panels end these many k earlier too.
_EARLIER = np.array([6, 16, 34])
_NODES = 12


def onset(k: Array) -> Array:
    """B(0), the least value of B."""
    return -k * jnp.log1p(1 / k) - jnp.log1p(k)


def density(x: Array, k: Array) -> Array:
    """The density at each of a vector of x."""
    edges = _edges(*lax.stop_gradient((x, k)))
    nodes, weights = gauss_legendre(_NODES)
    widths = jnp.diff(edges)[..., None]
    t = edges[:, :-1, None] + widths * nodes
    log_e = jnp.minimum((_kanter(t, k) - x[:, None, None]) / k, 7)
    return (widths * weights * jnp.exp(log_e - jnp.exp(log_e) - t)).sum((1, 2)) / k


def _kanter(t: Array, k: Array) -> Array:
    """B = log sin(a U) + k log sin(b U) - (1 + k) log sin U, with a = 1 / (1 + k) = 1 - b."""
    t = jnp.maximum(t, 1e-30)
    u, rest = -jnp.expm1(-t), jnp.exp(-jnp.minimum(t, 700))  # U / pi, and 1 less that

    def sine(a: Array | float, b: Array | float) -> Array:
        """sin(a U), from the nearer of its zeros."""
        return jnp.sin(jnp.pi * jnp.minimum(a * u, b + a * rest))

    a, b = 1 / (1 + k), k / (1 + k)
    whole = sine(1, 0)
    return jnp.log(sine(a, b) / whole) + k * jnp.log(sine(b, a) / whole)


def _edges(x: Array, k: Array) -> Array:
    """The panels in t for each x. B rises, so bisection finds where it takes a value."""
    goals = jnp.logaddexp(onset(k) / k, x[:, None] / k + np.log(_RISES)) * k

    def halve(step: Array, below: Array) -> Array:
        middle = below + 1024 * 0.5**step
        return jnp.where(_kanter(middle, k) < goals, middle, below)

    # The integrand is about k / (1 + k) wide in t, or a twentieth of that far below the onset.
    steps = (20 + jnp.log2(1 + 1 / k)).astype(int)
    found = lax.fori_loop(1, steps, halve, jnp.zeros_like(goals))
    others = jnp.minimum(_FIXED, found[:, -1:]), jnp.maximum(found[:, :1] - k * _EARLIER, 0)
    return jnp.sort(jnp.concatenate([found, *others], 1))
