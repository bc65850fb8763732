"""Measures over a system's whole life."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxrel._numerics.arrays import Numbers, as_floats, is_traced, xp
from jaxrel._numerics.panels import integrate
from jaxrel.errors import LimitError, ModelError
from jaxrel.measures._copulas._copula import Copula
from jaxrel.measures._lifetime_laws import Weibull, at_log_times, checked_laws, mesh
from jaxrel.measures._scenarios import as_result, sweep, value
from jaxrel.structures._monotone import check_monotone
from jaxrel.structures._structure import Structure

_LAST = 700  # the logarithm of a time that a float can still hold


def barlow_proschan(structure: Structure, lifetimes: Any) -> Float[Array, "... n"]:
    """The probability that each component's failure is the one that fails the system.

    It is the integral of Birnbaum importance over dF_i (Park's (5.22)). `lifetimes` is a
    `Weibull`, or constant rates: an array (..., n), one number, or a mapping by name. A mapping
    or list may also give each component a `Weibull` of its own.
    """

    def causes(laws: Weibull, s: np.ndarray) -> Numbers:
        p, q, density = at_log_times(laws, s)
        return sweep(structure, p, q)[2] * density

    check_monotone(structure)
    return _for_each(structure, lifetimes, partial(_integral, causes), (structure.size,))


def mttf(structure: Structure, lifetimes: Any) -> Float[Array, "..."]:
    """The mean time to failure: the integral of R over time. It may be infinite."""
    check_monotone(structure)
    return area_under_level(structure, lifetimes, copula=None)


def area_under_level(structure: Structure, lifetimes: Any, copula: Copula | None) -> Array:
    """The integral over time of the expected level, which is 0 once all components have failed."""
    level = partial(value if copula is None else copula._value, structure, failure=False)

    def survival(laws: Weibull, s: np.ndarray) -> Numbers:
        p, q, _ = map(as_floats, at_log_times(laws, s))
        times = np.exp(np.minimum(s, _LAST))[:, None]
        if copula is not None:  # which would take long to resolve survivors that add nothing
            p = np.where(p * times < _negligible_time(laws), 0, p)
        works = level(p, q)
        if not is_traced(works) and (works := np.asarray(works))[s > _LAST].any():
            raise LimitError(f"the system's life can pass the limit of {np.exp(_LAST):.0e}")
        return works[:, None] * times

    def area(laws: Weibull) -> Numbers:
        immortal = 1.0 * np.isinf(_known(laws).scale)
        if value(structure, immortal, 1 - immortal) > 0:
            return np.inf
        # Before the mesh begins nothing fails, so that stretch adds its length times the level.
        return _integral(survival, laws)[0] + survival(laws, mesh(_known(laws))[:1])[0, 0]

    return _for_each(structure, lifetimes, area, ())


def _negligible_time(laws: Weibull) -> float:
    return min(1e-6 * np.exp(mesh(laws)[0]), 1e-16 * laws.scale.min())


def _for_each(structure: Structure, lifetimes: Any, measure: Callable, shape: tuple) -> Array:
    """Each scenario gets the times that suit its own laws."""
    laws = checked_laws(structure, lifetimes)
    batch = laws.scale.shape[:-1]
    results = [measure(Weibull(laws.shape[k], laws.scale[k])) for k in np.ndindex(batch)]
    return as_result(xp.asarray(results).reshape(batch + shape))


def _integral(function: Callable[[Weibull, np.ndarray], Numbers], laws: Weibull) -> Numbers:
    """Over all log times. A derivative is taken at the nodes that were found for the value."""
    known = _known(laws)
    rule = integrate(partial(function, known), mesh(known))
    return rule.weights @ function(laws, rule.nodes) if is_traced(laws) else rule.integrals


def _known(laws: Weibull) -> Weibull:
    if is_traced(laws) and is_traced(laws := jax.lax.stop_gradient(laws)):
        raise ModelError(
            "the times of the integral are chosen from the lifetimes, so these may be "
            "differentiated but not traced by jit or vmap; give an array (..., n) for a batch"
        )
    return Weibull(*map(np.asarray, laws))
