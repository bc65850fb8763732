"""Archimedean copulas, C(u) = psi(sum of psi^-1(u_i)), where psi(t) = E exp(-t V).

Given the frailty V, component i works with probability exp(-V psi^-1(p_i)) (Marshall and Olkin,
"Families of multivariate distributions"). The factor is x = log V, and a shift is log psi^-1(p).
"""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtr
from scipy import special

from jaxrel._numerics.arrays import Numbers, float_type, frozen, xp
from jaxrel.measures._copulas import _stable
from jaxrel.measures._copulas._factor import NEGLIGIBLE, SPAN, UNDERFLOW, OneFactor

# exp(-e^y) is bounded only within pi/2 of the real axis, which limits a panel to this width.
_WIDEST = 1.5
# Away from all change, a panel takes this share of the distance to the nearest.
_GRADING = 0.6


class Archimedean(OneFactor):
    theta: Numbers

    def _link(self, x: Array, shift: Array) -> tuple[Array, Array]:
        hazard = jnp.exp(jnp.minimum(x + shift, 7))  # p underflows before that
        return jnp.exp(-hazard), -jnp.expm1(-hazard)


def _size_biased(x: Numbers, weights: Numbers) -> Numbers:
    """V over its mean: the share of a rare failure that each value of the frailty gets."""
    frailty = xp.exp(x - frozen(x).max())
    return frailty / (weights @ frailty)


def _link_width(y: Array, size: Array, pull: Numbers) -> Array:
    """The width that factors exp(-e^y) allow, against a log density that rises by `pull` at most.

    A state's probability peaks where the sum of e^y over its working components balances the pull
    of the density and of the failed components, and that sum is its curvature there.
    """
    passed = jnp.log(size + pull + 1.5 * NEGLIGIBLE) + 1
    ahead = -jnp.where(y < passed, y, -jnp.inf).max() - jnp.log(size)
    curvature = jnp.minimum(size + pull, jnp.exp(_WIDEST - ahead))
    return jnp.maximum(SPAN / jnp.sqrt(curvature + (SPAN / _WIDEST) ** 2), _GRADING * (ahead - 1))


def _hazard(p: Array, q: Array) -> Array:
    """-log p, from the smaller of the two."""
    return jnp.where(q < p, -jnp.log1p(-jnp.minimum(q, 0.75)), -jnp.log(p))


def _log_one_minus_exp(t: Array) -> Array:
    """log(1 - e^-t)."""
    return jnp.where(t < 1, jnp.log(-jnp.expm1(-t)), jnp.log1p(-jnp.exp(-jnp.maximum(t, 0.5))))


class Clayton(Archimedean):
    """psi(t) = (1 + theta t)^(-1/theta). V is gamma, with mean 1 and variance theta."""

    def _shift(self, p: Array, q: Array) -> Array:
        t = self.theta * _hazard(p, q)
        return t + _log_one_minus_exp(t) - jnp.log(self.theta)

    def _edge_slopes(self, x: Numbers, weights: Numbers) -> tuple[Numbers, Numbers]:
        return xp.stack([0 * x, _size_biased(x, weights)]), np.array([1.0, 0.0])

    def _density(self, x: Array, size: Array) -> Array:
        return jnp.exp((x - jnp.expm1(x)) / self.theta)

    def _range(self, least: Array, most: Array, size: Array) -> tuple[Array, Array]:
        def spread(depth: Numbers) -> Array:
            """How far from its mode the density has surely fallen by a factor e^depth."""
            return depth * self.theta + jnp.sqrt(2 * depth * self.theta)

        all_work = jnp.minimum(-most - jnp.log(size * self.theta), 0)
        start = jnp.maximum(all_work - spread(NEGLIGIBLE), -spread(UNDERFLOW))
        # Each failed component can add 1 to the gamma's shape, and so theta to its mean.
        return start, jnp.log1p(spread(NEGLIGIBLE + 2 * size))

    def _width(self, x: Array, shifts: Array, size: Array) -> Array:
        # The density ends as a component does, with y = x - log theta.
        y = x + jnp.append(shifts, -jnp.log(self.theta))
        return _link_width(y, size, 1 / self.theta)


class Gumbel(Archimedean):
    """psi(t) = exp(-t^(1/theta)). V is positive stable."""

    @property
    def _excess(self) -> Numbers:
        """theta - 1, but not so small that the density is too narrow for floats."""
        least = float(np.finfo(float_type()).eps) ** 0.5
        return xp.where(self.theta - 1 < least, least, self.theta - 1)

    @property
    def _is_dependent(self) -> Numbers:
        return self.theta > 1

    def _shift(self, p: Array, q: Array) -> Array:
        return self.theta * jnp.log(_hazard(p, q))

    def _density(self, x: Array, size: Array) -> Array:
        return _stable.density(x, self._excess)

    def _with_atoms(self, x: Numbers, weights: Numbers, size: int) -> tuple[Numbers, Numbers]:
        """Where the excess was raised, an atom at V = 1 makes psi right to first order again."""
        share = (self.theta - 1) / self._excess
        return xp.append(x, 0), xp.append(share * weights, 1 - share)

    def _range(self, least: Array, most: Array, size: Array) -> tuple[Array, Array]:
        k = self._excess
        start = _stable.onset(k) - k * math.log(UNDERFLOW)
        return start, jnp.maximum(-least, 0) + jnp.log(size) + NEGLIGIBLE * (1 + k)

    def _width(self, x: Array, shifts: Array, size: Array) -> Array:
        k = self._excess
        z = (x - _stable.onset(k)) / k
        depth = jnp.exp(-z)  # the density is about exp(-depth) below its onset
        bend = jnp.maximum(SPAN / jnp.sqrt(depth + (SPAN / _WIDEST) ** 2), _GRADING * z)
        tail = 10 * (1 + k)  # above, the density falls as exp(-x / theta)
        return jnp.minimum(jnp.minimum(k * bend, tail), _link_width(x + shifts, size, depth / k))


class Frank(Archimedean):
    """psi(t) = -log(1 - c e^-t) / theta, with c = 1 - e^-theta. P(V = j) = c^j / (j theta).

    The sum over j can be e^theta terms long. A smooth window splits it into its first terms and a
    rest that varies slowly in j, and so equals its integral (Poisson's summation formula).
    """

    _BLUR = 1.5  # the window's standard deviation; the formula errs by exp(-2 (pi blur)^2)
    _REACH = 8.5 * _BLUR

    @property
    def _log_decay(self) -> Array:
        """log(-log c)."""
        return _log_hazard(-jnp.asarray(self.theta))

    @classmethod
    def _middle(cls, size: Numbers) -> Numbers:
        """The window's, past the j at which a bump of width j / sqrt(n) spans several terms."""
        return 4 + 2 * size**0.5 + cls._REACH

    def _shift(self, p: Array, q: Array) -> Array:
        theta, log_c = self.theta, _log_one_minus_exp(jnp.asarray(self.theta))
        log_ratio = _log_one_minus_exp(theta * p) - log_c  # psi^-1(p) is minus this
        log_rest = _log_one_minus_exp(theta * q) - log_c - theta * p  # of 1 less that ratio
        return jnp.where(
            log_ratio < -1,
            jnp.log(-jnp.minimum(log_ratio, -0.5)),
            _log_hazard(jnp.minimum(log_rest, -0.25)),
        )

    def _edge_slopes(self, x: Numbers, weights: Numbers) -> tuple[Numbers, Numbers]:
        """A component that works against the odds has met the least frailty, V = 1."""
        least = x == 0
        return xp.stack([least / (weights @ least), _size_biased(x, weights)]), np.zeros(2)

    def _density(self, x: Array, size: Array) -> Array:
        window = ndtr((jnp.exp(jnp.minimum(x, 20)) - self._middle(size)) / self._BLUR)
        return window * jnp.exp(-jnp.exp(x + self._log_decay))

    def _with_atoms(self, x: Numbers, weights: Numbers, size: int) -> tuple[Numbers, Numbers]:
        middle = self._middle(size)
        j = np.arange(1, middle + self._REACH)
        atoms = (-xp.expm1(-self.theta)) ** j / j * special.ndtr((middle - j) / self._BLUR)
        return xp.append(x, np.log(j)), xp.append(weights, atoms)

    def _range(self, least: Array, most: Array, size: Array) -> tuple[Array, Array]:
        start = jnp.log(self._middle(size) - self._REACH)
        return start, jnp.maximum(jnp.log(2 * (NEGLIGIBLE + size)) - self._log_decay, start + 1)

    def _width(self, x: Array, shifts: Array, size: Array) -> Array:
        width = _link_width(x + jnp.append(shifts, self._log_decay), size, 1)
        windowed = x < jnp.log(self._middle(size) + self._REACH)
        window = jnp.where(windowed, jnp.log1p(SPAN * self._BLUR * jnp.exp(-x)), jnp.inf)
        return jnp.minimum(width, window)


def _log_hazard(log_q: Array) -> Array:
    """log(-log(1 - q)), for a q that may be too small to be a float."""
    tiny = log_q < -NEGLIGIBLE
    return jnp.where(tiny, log_q, jnp.log(-_log_one_minus_exp(-jnp.where(tiny, -1, log_q))))
