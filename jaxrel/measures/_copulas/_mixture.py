"""Copulas under which components are independent, once the value of a common factor is given.

Any expectation is then a weighted sum of those for independent components, so it costs a batch
of scenarios on the structure's own kernel, and no cancellation enters.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxrel._numerics.arrays import Numbers, frozen, is_traced, xp
from jaxrel.measures._copulas._copula import Copula
from jaxrel.measures._scenarios import sweep, value
from jaxrel.measures._terminals import level_probabilities
from jaxrel.structures._structure import Structure

# How many conditional probabilities are held at a time.
_ROOM = 2**21

# The weights of some values of the factor (values, ...), and p, q and dp/dp given each of them.
Conditional = tuple[Numbers, Numbers, Numbers, Numbers]


class Cases(NamedTuple):
    """The `values` of the factor lie along the first axis, and `given` takes some of them.

    `limits` has p, q and dp/dp in cases that have no weight, but add to the slope at an edge.
    """

    values: Numbers
    given: Callable[[Numbers], Conditional]
    limits: Sequence[tuple[Numbers, Numbers, Numbers]] = ()


class Mixture(Copula):
    """A copula that is a mixture of independent cases."""

    @abstractmethod
    def _cases(self, p: Numbers, q: Numbers) -> Cases:
        """The values of the factor, and what follows from them."""

    def _value(self, structure: Structure, p: Numbers, q: Numbers, failure: bool) -> Numbers:
        return self._mean(lambda p, q, _: value(structure, p, q, failure)[..., None], p, q)[..., 0]

    def _gradient(self, structure: Structure, p: Numbers, q: Numbers) -> Numbers:
        return self._mean(lambda p, q, slope: sweep(structure, p, q)[2] * slope, p, q)

    def _level_probabilities(self, structure: Structure, p: Numbers, q: Numbers) -> Numbers:
        given = level_probabilities(structure)
        return self._mean(lambda p, q, _: given(p, q), p, q)

    def _mean(self, quantity: Callable[..., Numbers], p: Numbers, q: Numbers) -> Numbers:
        """The mean over the factor of a vector that depends on p, q and dp/dp given the factor."""
        cases, given, limits = self._cases(p, q)

        def weighted(cases: Numbers) -> Numbers:
            """The weights are summed alongside, so that a sure event has the probability 1."""
            weights, *conditional = given(cases)
            terms = quantity(*conditional)
            terms = xp.concatenate([terms, xp.ones((*terms.shape[:-1], 1), terms.dtype)], -1)
            return (weights[..., None] * terms).sum(0)

        at_once = max(_ROOM // max(p.size, 1), 1)
        sums = _in_blocks(weighted, cases, at_once, traced=is_traced(self, p, q))
        mean = sums[..., :-1] / sums[..., -1:]
        for works, fails, slope in limits:
            mean = mean + (quantity(works, fails, slope) - quantity(*frozen((works, fails)), 0))
        return mean


def _in_blocks(total: Callable, cases: Numbers, at_once: int, traced: bool) -> Numbers:
    """A total over the cases, taken so many at a time."""
    if not traced or len(cases) <= at_once:
        return sum(total(cases[start : start + at_once]) for start in range(0, len(cases), at_once))
    whole = len(cases) - len(cases) % at_once
    blocks = jnp.reshape(cases[:whole], (-1, at_once, *cases.shape[1:]))
    result = jax.lax.map(jax.checkpoint(total), blocks).sum(0)
    return result + total(cases[whole:]) if whole < len(cases) else result


class Comonotone(Mixture):
    """C(u) = min(u): components fail in the order of their reliabilities, the weakest first."""

    def _cases(self, p: Numbers, q: Numbers) -> Cases:
        """Case k is that the k weakest components have failed, and no other."""
        order = xp.lexsort((-q, p))
        rank = xp.argsort(order)
        zero = xp.zeros((*p.shape[:-1], 1), p.dtype)
        works, fails = (
            xp.moveaxis(xp.concatenate([first, xp.take_along_axis(x, order, -1), last], -1), -1, 0)
            for x, first, last in ((p, zero, zero + 1), (q, zero + 1, zero))
        )
        weights = xp.where(works[1:] < fails[:-1], works[1:] - works[:-1], fails[:-1] - fails[1:])

        def given(failed: Numbers) -> Conditional:
            state = (rank >= failed.reshape(-1, *[1] * p.ndim)).astype(p.dtype)
            return xp.take(weights, failed, 0), state, 1 - state, 0

        return Cases(np.arange(p.shape[-1] + 1), given)

    def _gradient(self, structure: Structure, p: Numbers, q: Numbers) -> Numbers:
        """The drop in level as each component fails in its turn. A tie is a kink, with no slope."""
        cases, given, _ = self._cases(p, q)
        levels = xp.moveaxis(value(structure, *given(cases)[1:3]), 0, -1)
        order = xp.lexsort((-q, p))
        p, q = (xp.take_along_axis(x, order, -1) for x in (p, q))
        ties = (xp.diff(p) == 0) & (xp.diff(q) == 0)
        none = xp.zeros_like(p[..., :1], bool)
        tied = xp.concatenate([none, ties], -1) | xp.concatenate([ties, none], -1)
        return xp.take_along_axis(xp.where(tied, xp.nan, -xp.diff(levels)), xp.argsort(order), -1)
