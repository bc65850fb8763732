"""The lifetimes of a system's components, for the analyses that run over all time."""

import numpy as np

from jaxrel._numerics.arrays import ratio
from jaxrel.errors import ModelError, _some, _unknown
from jaxrel.formats._components import EVERY
from jaxrel.formats._system import System
from jaxrel.laws._lifetimes import weibull_law
from jaxrel.measures._lifetime_laws import Weibull


def lifetimes(system: System) -> Weibull:
    """Arrays (n,), or (scenarios, n) if scenarios give rates."""
    names, events = system._description.names, system._components.events
    laws = [weibull_law(events[name]) if name in events else None for name in names]
    shape, scale = np.array([law or (1, np.nan) for law in laws], float).reshape(-1, 2).T
    if system._scenarios:
        rates = _scenario_rates(system)
        own = np.isnan(rates)
        shape, scale = np.where(own, shape, 1), np.where(own, scale, ratio(1, rates))
    if missing := [name for name, x in zip(names, scale.T, strict=True) if np.isnan(x).any()]:
        raise ModelError(
            f"this needs a lifetime, exponential or weibull, but none is given for {_some(missing)}"
        )
    return Weibull(shape, scale)


def arrivals(system: System) -> Weibull:
    names, given = system._description.names, system._file.arrivals
    for name in given.keys() - {*names, EVERY}:
        raise ModelError(_unknown("component", name, names), place="arrivals")
    laws = {name: (law := entry.failure()) and weibull_law(law) for name, entry in given.items()}
    own = [laws.get(name, laws.get(EVERY)) for name in names]
    if missing := [name for name, law in zip(names, own, strict=True) if not law]:
        raise ModelError(f"arrivals has no exponential or weibull law for {_some(missing)}")
    return Weibull(*np.array(own, float).reshape(-1, 2).T)


def _scenario_rates(system: System) -> np.ndarray:
    """Scenarios hold probabilities at the mission time, from which a rate follows."""
    cells, section, time = system._scenarios, system._file.scenarios, system._file.time
    if not (cells and section and section.values == "exponential"):
        raise ModelError('this needs lifetimes, so scenarios must have values = "exponential"')
    if not time or (cells.p < np.finfo(float).tiny).any():
        raise ModelError("with scenarios, this needs a time above 0 that components can survive")
    with np.errstate(divide="ignore"):
        return abs(np.where(cells.q < 0.5, np.log1p(-cells.q), np.log(cells.p))) / time
