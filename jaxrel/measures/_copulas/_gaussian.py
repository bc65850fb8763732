"""The Gaussian copula in which all pairs have one correlation."""

import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import ndtr, ndtri

from jaxrel._numerics.arrays import Numbers
from jaxrel.measures._copulas._factor import NEGLIGIBLE, SPAN, UNDERFLOW, OneFactor

_FARTHEST = (2 * UNDERFLOW) ** 0.5
_TAIL = (2 * NEGLIGIBLE) ** 0.5


class Gaussian(OneFactor):
    """Component i works if sqrt(rho) x + sqrt(1 - rho) e_i < ndtri(p_i); x and e_i are normal."""

    rho: Numbers

    @property
    def _loading(self) -> Array:
        # The root has no slope at 0, but R has one: take it from just above.
        rho = self.rho + lax.stop_gradient(jnp.maximum(1e-18 - self.rho, 0))
        return jnp.sqrt(rho / (1 - rho))

    @property
    def _is_dependent(self) -> Numbers:
        return self.rho > 0

    def _shift(self, p: Array, q: Array) -> Array:
        return jnp.where(q < p, 1, -1) * ndtri(jnp.where(q < p, q, p)) / jnp.sqrt(1 - self.rho)

    def _link(self, x: Array, shift: Array) -> tuple[Array, Array]:
        y = self._loading * x + shift
        return ndtr(-y), ndtr(y)

    def _density(self, x: Array, size: Array) -> Array:
        return jnp.exp(-(x**2) / 2)

    def _range(self, least: Array, most: Array, size: Array) -> tuple[Array, Array]:
        def reach(shift: Array) -> Array:
            """Past the last peak: where all have changed, or the density outweighs them."""
            distance, a = jnp.maximum(4 - shift, 0), self._loading
            peak = distance * jnp.minimum(1 / a, size * a)
            return jnp.minimum(peak + _TAIL / (1 + peak / _TAIL) + 1, _FARTHEST) + _TAIL / 4

        return -reach(-most), reach(least)

    def _width(self, x: Array, shifts: Array, size: Array) -> Array:
        a = self._loading
        y = a * x + shifts
        zone = _TAIL + _FARTHEST / jnp.maximum(a, 1)
        gap = jnp.where(y < zone, -y - zone, jnp.inf).min() / a
        changing = SPAN / jnp.sqrt(1 + a**2 * (size + 2))
        return jnp.minimum(jnp.maximum(gap, changing), SPAN / (1 + abs(x) / SPAN))
