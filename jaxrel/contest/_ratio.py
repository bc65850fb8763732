"""The ratio contest over one component, in log-odds.

With efforts t and T a component survives with p = t^m / (t^m + T^m), Hausken's (1), so its
log-odds are m log(t / T). They keep both p and q precise, and have a value where efforts vanish.

Throughout the package, a first axis of length 2 holds the defender and then the attacker. The
games of a batch lie along the last axis, where the arithmetic vectorizes.
"""

from typing import NamedTuple

import jax
import numpy as np

from jaxrel._numerics.arrays import Numbers, float_type, is_traced, xp

# Log-odds at which the lesser probability has underflowed to 0.
CERTAIN = 750.0


class Terms(NamedTuple):
    """The unit costs, of shape (2, n, ...), and the intensities, of shape (n, ...)."""

    costs: Numbers
    intensity: Numbers

    def odds(self) -> Numbers:
        """The log-odds under equal stakes, where the first-order conditions give t / T = C / c."""
        defense, attack = xp.log(self.costs)
        return xp.clip(self.intensity * (attack - defense), -CERTAIN, CERTAIN)

    def spending(self, odds: Numbers, stakes: Numbers) -> Numbers:
        """Each player's first-order condition, c t = m p q stake, or t = 0 for a negative stake.

        A stake is the derivative of the player's payoff by its chance of winning the component.
        """
        p, q = chances(odds)
        return self.intensity * p * q * xp.where(stakes < 0, 0, stakes)


def chances(odds: Numbers) -> tuple[Numbers, Numbers]:
    """p and q, each to full precision. Both branches are smooth, for derivatives at even odds."""
    ratio = xp.exp(xp.where(odds > 0, -odds, odds))
    greater = 1 / (1 + ratio)
    lesser = ratio * greater
    return xp.where(odds > 0, greater, lesser), xp.where(odds > 0, lesser, greater)


def rounding(size: Numbers) -> Numbers:
    """A bound on the rounding error in sums of terms of this size."""
    return 64 * np.finfo(float_type()).eps * size


def denoised(x: Numbers, error: Numbers) -> Numbers:
    """x, but 0 where it is within its error of 0, as its sign decides things. Keeps derivatives."""
    noise = xp.where(abs(x) <= error, x, 0)
    return x - (jax.lax.stop_gradient(noise) if is_traced(noise) else noise)
