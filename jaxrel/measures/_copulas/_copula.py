"""Dependent components: what every survival copula offers."""

from abc import abstractmethod
from typing import Any

import equinox as eqx
from jax import Array
from jaxtyping import Float

from jaxrel._numerics.arrays import Numbers
from jaxrel.errors import ModelError
from jaxrel.measures._many import for_many_in_method
from jaxrel.measures._scenarios import as_result, probabilities
from jaxrel.structures._structure import Structure


class Copula(eqx.Module):
    """A survival copula C: a set of components all work with probability C(their p, else 1).

    Make one with `copula`. Its parameter is a leaf, so `jit`, `vmap` and `grad` reach it. The
    methods take `p` and `q` as `jaxrel.reliability` does.
    """

    @for_many_in_method
    def reliability(
        self, structure: Structure, p: Any = None, *, q: Any = None
    ) -> Float[Array, "..."]:
        """R, or the expected level: Navarro and Spizzichino's aggregation function (3.5)."""
        return as_result(self._value(structure, *_inputs(structure, p, q), failure=False))

    @for_many_in_method
    def unreliability(
        self, structure: Structure, q: Any = None, *, p: Any = None
    ) -> Float[Array, "..."]:
        """Q = 1 - R; for a named copula, to full relative precision."""
        return as_result(self._value(structure, *_inputs(structure, p, q), failure=True))

    @for_many_in_method
    def birnbaum(
        self, structure: Structure, p: Any = None, *, q: Any = None
    ) -> Float[Array, "... n"]:
        """dR/dp_i, from the one side where p_i is 0 or 1. It is NaN where R has a kink."""
        return as_result(self._gradient(structure, *_inputs(structure, p, q)))

    @abstractmethod
    def _value(self, structure: Structure, p: Numbers, q: Numbers, failure: bool) -> Numbers:
        """R, or with `failure` Q, for p and q of shape (..., n)."""

    @abstractmethod
    def _gradient(self, structure: Structure, p: Numbers, q: Numbers) -> Numbers:
        """dR/dp, in the shape (..., n)."""

    @abstractmethod
    def _level_probabilities(self, structure: Structure, p: Numbers, q: Numbers) -> Numbers:
        """The probability of each level that some state has, in the last axis."""


def check_copula(copula: object) -> None:
    if not isinstance(copula, Copula | None):
        raise ModelError(f"a copula is made by jaxrel.copula; {copula!r} is not one")


def _inputs(structure: Structure, p: Any, q: Any) -> tuple[Numbers, Numbers]:
    if structure._stack_shape:
        raise ModelError("a copula takes one structure; use jax.vmap over a stack")
    return probabilities(structure, p, q)
