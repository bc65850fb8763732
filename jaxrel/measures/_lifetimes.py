"""Measures over a system's whole life: integrals over the logarithm of time, for any lifetimes."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import Array
from jax.tree_util import Partial
from jaxtyping import Float

from jaxrel._numerics.arrays import Numbers, as_floats, float_type, frozen, is_traced, xp
from jaxrel._numerics.integrals import Integrand, by_rise, by_width, integrate
from jaxrel.errors import LimitError
from jaxrel.measures._copulas._copula import Copula
from jaxrel.measures._lifetime_laws import Hazards, Life, checked_laws, last_log_time
from jaxrel.measures._many import for_many
from jaxrel.measures._scenarios import as_result, sweep, value
from jaxrel.structures._monotone import check_monotone
from jaxrel.structures._structure import Structure

Lives = Life | Hazards

_PANELS = 16
_UNLIKELY = 1e-21  # until some component has failed with this probability, nothing has happened
_SHARED = 2**8  # so many components, of one scenario or of several, share their panels


@for_many(stacked=True)
def barlow_proschan(structure: Structure, lifetimes: Any) -> Float[Array, "... n"]:
    """The probability that each component's failure is the one that fails the system.

    It is the integral of Birnbaum importance over dF_i (Park's (5.22)). `lifetimes` is a
    `Weibull`, or constant rates: an array (..., n), one number, or a mapping by name. A mapping
    or list may also give each component a `Weibull` of its own.
    """
    check_monotone(structure)
    return over_scenarios(causes, structure, lifetimes)


@for_many(stacked=True)
def mttf(structure: Structure, lifetimes: Any) -> Float[Array, "..."]:
    """The mean time to failure: the integral of R over time. It may be infinite."""
    check_monotone(structure)
    return over_scenarios(mean_life, structure, lifetimes)


def over_scenarios(measure: Callable, structure: Structure, lifetimes: Any) -> Array:
    """A few scenarios at a time, so that each gets panels that suit its own laws."""
    if isinstance(lifetimes, Life):
        return as_result(measure(structure, lifetimes))
    laws = checked_laws(structure, lifetimes)
    batch = np.broadcast_shapes(laws.rate.shape[:-1], structure._stack_shape)
    if structure._stack_shape or not batch:
        laws = Hazards(*(x.reshape((1,) * (len(batch) + 1 - x.ndim) + x.shape) for x in laws))
        return as_result(measure(structure, laws))
    count, at_once = int(np.prod(batch)), scenarios_at_once(structure)
    laws = Hazards(*(x.reshape(count, structure.size) for x in laws))
    if is_traced(frozen(laws)) or not count:
        results = jax.lax.map(partial(measure, structure), laws, batch_size=at_once)
    else:
        blocks = (Hazards(*(x[k : k + at_once] for x in laws)) for k in range(0, count, at_once))
        results = xp.concatenate([measure(structure, block) for block in blocks])
    return as_result(results.reshape(batch + results.shape[1:]))


def scenarios_at_once(structure: Structure) -> int:
    return max(_SHARED // max(structure.size, 1), 1)


def mean_life(structure: Structure, lives: Lives, copula: Copula | None = None) -> Numbers:
    """The integral over time of the expected level. It is infinite if that settles above 0."""
    last, probes = min(last_log_time(), lives.reach), _probes(lives)
    mesh = xp.clip(_mesh(lives), -last, last)
    level = Partial(_level, structure, lives, copula, mesh[0])
    late, earlier, final = frozen(frozen(level)(np.array([[last, *probes[-2:]]]).T))[:, 0]
    area = _integral(Partial(_area, level, mesh[0]), lives, mesh)[..., 0]
    endless = (final > 0) & (earlier - final <= 1e-9 * final)
    too_long = ~endless & (late * np.exp(last) > 1e-12 * frozen(area))
    if not is_traced(too_long) and too_long.any():
        raise LimitError(f"the system's life can pass the limit of {np.exp(last):.0e}")
    return xp.where(endless, np.inf, xp.where(too_long, np.nan, area))


def causes(structure: Structure, lives: Lives) -> Numbers:
    """The Barlow-Proschan index. Components that are down from the start fail in a random order."""
    mesh = _mesh(lives)
    return _integral(Partial(_causes, structure, lives, mesh[0]), lives, mesh)


def _integral(integrand: Integrand, lives: Lives, mesh: Numbers) -> Numbers:
    """One more unit of log time, before the mesh, stands for all the time until then."""
    return integrate(integrand, xp.append(mesh[0] - 1, mesh), compiled=isinstance(lives, Hazards))


def _probes(lives: Lives) -> np.ndarray:
    """Log times at which to look for where the laws change."""
    side = np.append(np.arange(8, 700, 8.0), 700 * 2.0 ** np.arange(22))
    side = np.append(side[side < lives.reach - 1], lives.reach)
    return np.concatenate([-side[::-1], [0], side])


def _mesh(lives: Lives) -> Numbers:
    """Log times from before any law changes to after all have settled."""
    probes, rounding = _probes(lives), 4 * np.finfo(float_type()).eps
    p, q = (x.reshape(len(probes), -1) for x in frozen(frozen(lives).at(probes)))
    begun = (q - q[0] > _UNLIKELY).any(1)
    going = ((p - p[-1] > rounding * p[-1]) | (q[-1] - q > rounding * q[-1])).any(1)
    start = xp.maximum(xp.argmax(begun) - 1, 0)
    end = xp.maximum(xp.where(going, np.arange(len(probes)), 0).max(), start) + 1
    return xp.interp(xp.linspace(start, end, _PANELS + 1), np.arange(len(probes)), probes)


def _at(lives: Lives, s: Numbers) -> list[Numbers]:
    return [as_floats(x).reshape(s.shape + x.shape[1:]) for x in lives.at(s.ravel())]


def _level(
    structure: Structure, lives: Lives, copula: Copula | None, start: Numbers, s: Numbers
) -> Numbers:
    p, q = _at(lives, s)
    if copula is None:
        return value(structure, p, q)
    # A copula would take long to resolve survivors that add nothing.
    gone = (frozen(p).T < 1e-16 * xp.exp(xp.minimum(start - s, 0)).T).T
    p, q = xp.where(gone, 0, p), xp.where(gone, 1, q)
    level = partial(copula._value, structure, failure=False)
    # A traced copula has one rule of a fixed size for all its points, so these must be alike.
    return jax.vmap(level)(p, q) if is_traced(structure, copula, p) else level(p, q)


def _area(level: Callable[[Numbers], Numbers], start: Numbers, s: Numbers) -> Numbers:
    """Before the start nothing fails, so that stretch adds its length times the level."""
    since = xp.maximum(s, start)
    return by_width(s, (xp.asarray(level(since)).T * xp.exp(since).T).T)[..., None]


def _causes(structure: Structure, lives: Lives, start: Numbers, s: Numbers) -> Numbers:
    """In the unit of s before the start, each q rises evenly from 0 to its first value."""
    p, q = _at(lives, xp.maximum(s, start))
    spared = (q.T * xp.clip(start - s, 0, 1).T).T
    p, q = p + spared, q - spared
    rising = xp.where(q[:, -1:] < p[:, :1], q, -p)  # whichever is the more precise
    return by_rise(sweep(structure, p, q)[2], rising)
