"""Reliability, and the importance of each component to it."""

from functools import cached_property
from typing import Any

import numpy as np
from jax import Array, lax
from jaxtyping import Float

from jaxrel._numerics.arrays import Numbers, is_traced, ratio, xp
from jaxrel.measures._many import for_many
from jaxrel.measures._scenarios import as_given, as_result, careful_sweep, probabilities, value
from jaxrel.structures._structure import Structure

# A difference that falls below this share of its terms has lost too many digits.
_CANCELLED = 1e-3


class Importance:
    """The measures at one p and q, of shape (..., n). All come from one sweep."""

    def __init__(self, structure: Structure, p: Numbers, q: Numbers) -> None:
        self._structure, self._p, self._q = structure, p, q
        self.reliability, self.unreliability, self.birnbaum = careful_sweep(structure, p, q)
        self._risk = self.unreliability[..., None]

    @property
    def criticality(self) -> Numbers:
        return ratio(self.birnbaum * self._q, self._risk)

    @property
    def diagnostic(self) -> Numbers:
        return ratio(self._q * self.given_failed, self._risk)

    @property
    def raw(self) -> Numbers:
        return ratio(self.given_failed, self._risk)

    @property
    def rrw(self) -> Numbers:
        return ratio(self._risk, self.given_working)

    @property
    def given_working(self) -> Numbers:
        return self._given(1, self._risk - self._q * self.birnbaum)

    @cached_property
    def given_failed(self) -> Numbers:
        return self._given(0, self._risk + self._p * self.birnbaum)

    def _given(self, state: int, by_linearity: Numbers) -> Numbers:
        """Q with each component in turn put in a state, summed afresh where linearity cancels."""
        size = self._structure.size
        cancelled = abs(by_linearity) < _CANCELLED * abs(self._risk)

        def afresh(component: Numbers) -> Numbers:
            pinned = xp.arange(size) == component
            p, q = xp.where(pinned, state, self._p), xp.where(pinned, 1 - state, self._q)
            return value(self._structure, p, q, failure=True)

        if is_traced(cancelled):  # one component at a time, or memory would grow with n squared

            def where_needed(k: Array) -> Array:
                return lax.cond(cancelled[..., k].any(), afresh, lambda k: by_linearity[..., k], k)

            direct = xp.moveaxis(lax.map(where_needed, xp.arange(size)), 0, -1)
        elif cancelled.any():
            redone = np.flatnonzero(cancelled.reshape(-1, size).any(0))
            place = np.minimum(np.searchsorted(redone, np.arange(size)), len(redone) - 1)
            direct = afresh(redone.reshape(-1, *[1] * cancelled.ndim))
            direct = xp.moveaxis(direct, 0, -1)[..., place]
        else:
            return by_linearity
        return xp.where(cancelled, direct, by_linearity)


@for_many(stacked=True)
def reliability(structure: Structure, p: Any = None, *, q: Any = None) -> Float[Array, "..."]:
    """R, the probability that the system works; for real levels, its expected level.

    Here and in every measure, `p` holds the components' probabilities of working and `q` those of
    failing. Give the one that is small, or both. Each is an array (..., n), one number for all
    components, or a mapping by name.
    """
    return as_result(value(structure, *as_given(structure, p, q)))


@for_many(stacked=True)
def unreliability(structure: Structure, q: Any = None, *, p: Any = None) -> Float[Array, "..."]:
    """Q = 1 - R, to full relative precision."""
    return as_result(value(structure, *as_given(structure, p, q), failure=True))


@for_many(stacked=True)
def birnbaum(structure: Structure, p: Any = None, *, q: Any = None) -> Float[Array, "... n"]:
    """dR/dp_i, the gradient of the multilinear extension."""
    return as_result(careful_sweep(structure, *as_given(structure, p, q))[2])


@for_many(stacked=True)
def criticality(structure: Structure, p: Any = None, *, q: Any = None) -> Float[Array, "... n"]:
    """birnbaum_i q_i / Q: the share of failures that repairing i alone would end."""
    return as_result(_importance(structure, p, q).criticality)


@for_many(stacked=True)
def diagnostic(structure: Structure, p: Any = None, *, q: Any = None) -> Float[Array, "... n"]:
    """q_i Q(i failed) / Q: the probability that i has failed, given that the system has."""
    return as_result(_importance(structure, p, q).diagnostic)


@for_many(stacked=True)
def raw(structure: Structure, p: Any = None, *, q: Any = None) -> Float[Array, "... n"]:
    """Risk achievement worth, Q(i failed) / Q."""
    return as_result(_importance(structure, p, q).raw)


@for_many(stacked=True)
def rrw(structure: Structure, p: Any = None, *, q: Any = None) -> Float[Array, "... n"]:
    """Risk reduction worth, Q / Q(i works)."""
    return as_result(_importance(structure, p, q).rrw)


def _importance(structure: Structure, p: Any, q: Any) -> Importance:
    return Importance(structure, *probabilities(structure, p, q))
