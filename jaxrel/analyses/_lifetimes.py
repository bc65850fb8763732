"""The lifetimes of a system's components, for the analyses that run over all time."""

import numpy as np

from jaxrel.errors import ModelError, _some, _unknown
from jaxrel.laws._lifetimes import weibull_law, weibull_laws
from jaxrel.measures._lifetime_laws import Weibull
from jaxrel.models._components import EVERY
from jaxrel.models._system import System


def lifetimes(system: System) -> Weibull:
    """Arrays (n,), or (scenarios, n) if scenarios give rates."""
    names, events = system.names, system.events
    if (
        system.scenarios
        and system.scenarios.components
        and system.scenarios.values != "exponential"
    ):
        raise ModelError('this needs lifetimes, so scenarios must have values = "exponential"')
    settings = system.settings_for()
    shape, scale = weibull_laws([events.get(name) for name in names], settings)
    if missing := [name for name, x in zip(names, scale.T, strict=True) if np.isnan(x).any()]:
        raise ModelError(
            f"this needs a lifetime, exponential or weibull, but none is given for {_some(missing)}"
        )
    return Weibull(shape, scale)


def arrivals(system: System) -> Weibull:
    names, given = system.names, system.keys.arrivals
    for name in given.keys() - {*names, EVERY}:
        raise ModelError(_unknown("component", name, names), place="arrivals")
    laws = {name: (law := entry.failure()) and weibull_law(law) for name, entry in given.items()}
    own = [laws.get(name, laws.get(EVERY)) for name in names]
    if missing := [name for name, law in zip(names, own, strict=True) if not law]:
        raise ModelError(f"arrivals has no exponential or weibull law for {_some(missing)}")
    return Weibull(*np.array(own, float).reshape(-1, 2).T)
