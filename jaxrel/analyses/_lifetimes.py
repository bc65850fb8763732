"""The analyses that run over all time."""

import numpy as np

from jaxrel.analyses._dynamic import of_first_failure
from jaxrel.analyses._results import Bounds, ByComponent, Number
from jaxrel.analyses._table import analysis
from jaxrel.errors import ModelError, _some, _unknown
from jaxrel.laws._expressions import Expression
from jaxrel.laws._lifetimes import weibull_laws
from jaxrel.measures import _deegan_packel
from jaxrel.measures._lifetime_laws import Weibull
from jaxrel.models import _life
from jaxrel.models._components import EVERY
from jaxrel.models._system import System


@analysis(System, dependence="honoured", title="Mean time to failure", unit="time")
def mttf(system: System) -> Number | Bounds:
    result = of_first_failure(system, "mttf", _mean_life)
    return result.worded(says="The system's mean time to failure is {}.")


def _mean_life(system: System) -> Number:
    return Number(_life.mttf(system, system.settings_for()), note=_note(system))


@analysis(System, dependence="honoured", title="Mean lifetime", unit="time")
def mean_lifetime(system: System) -> Number:
    mean = _life.mean_lifetime(system, system.settings_for())
    return Number(mean, says="The system's mean lifetime is {}.", note=_note(system))


@analysis(System, title="Barlow-Proschan importance", unit="probability of ending the system")
def barlow_proschan(system: System) -> ByComponent:
    shares = _life.barlow_proschan(system, system.settings_for())
    return ByComponent(system.names, shares, note=_note(system))


@analysis(System, title="Deegan-Packel index over time", unit="share of the power")
def deegan_packel_over_time(system: System) -> ByComponent:
    given = system.keys.arrivals
    for name in given.keys() - {*system.names, EVERY}:
        raise ModelError(_unknown("component", name, system.names), place="arrivals")
    comings = {name: entry.failure() for name, entry in given.items()}
    stays = _weibull(system, "components", [system.events.get(name) for name in system.names])
    arrivals = [comings.get(name, comings.get(EVERY)) for name in system.names]
    index = _deegan_packel.deegan_packel_over_time(
        system.structure, system.time, _weibull(system, "arrivals", arrivals), stays
    )
    return ByComponent(system.names, index)


def _weibull(system: System, key: str, laws: list[Expression | None]) -> Weibull:
    shape, scale = weibull_laws(laws, system.settings_for())
    if missing := [
        name for name, x in zip(system.names, scale.T, strict=True) if np.isnan(x).any()
    ]:
        raise ModelError(f"{key} has no exponential or weibull law for {_some(missing)}")
    return Weibull(shape, scale)


def _note(system: System) -> str:
    lasting = system.remembered(_life.lifetimes).lasting
    # A dynamic module may well never fail, and that needs no warning.
    if lasting := [name for name in lasting if name not in system.design.initial]:
        return (
            f"The probability that {_some(lasting)} has failed stays below 1 for ever. So does "
            "that of a MEF common cause, whose factor splits a probability and not a rate."
        )
    return ""
