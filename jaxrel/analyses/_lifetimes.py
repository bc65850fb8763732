"""The analyses that run over all time, and the lifetimes that a system's components have."""

from collections.abc import Callable
from functools import partial

import numpy as np

from jaxrel._numerics.arrays import Numbers
from jaxrel.analyses._results import ByComponent, Number
from jaxrel.analyses._table import analysis
from jaxrel.errors import ModelError, _some, _unknown
from jaxrel.laws._evaluation import Plan, probabilities
from jaxrel.laws._expressions import Expression, constant
from jaxrel.laws._lifetimes import is_restored, weibull_laws
from jaxrel.measures import _deegan_packel
from jaxrel.measures._levels import top_level
from jaxrel.measures._lifetime_laws import Life, Weibull, last_log_time
from jaxrel.measures._lifetimes import causes, mean_life, scenarios_at_once
from jaxrel.measures._properties import carrier
from jaxrel.models._components import EVERY
from jaxrel.models._system import System
from jaxrel.structures._algebra import restrict
from jaxrel.structures._monotone import check_monotone
from jaxrel.structures._structure import Structure


@analysis(System, dependence="honoured", title="Mean time to failure", unit="time")
def mttf(system: System) -> Number:
    check_monotone(system.structure)
    mean, note = _over_life(system, partial(mean_life, copula=system.copula))
    return Number(mean, says="The system's mean time to failure is {}.", note=note)


@analysis(System, dependence="honoured", title="Mean lifetime", unit="time")
def mean_lifetime(system: System) -> Number:
    top = top_level(system.structure, "a lifetime")
    area, note = _over_life(system, partial(mean_life, copula=system.copula))
    return Number(area / top, says="The system's mean lifetime is {}.", note=note)


@analysis(System, title="Barlow-Proschan importance", unit="probability of ending the system")
def barlow_proschan(system: System) -> ByComponent:
    check_monotone(system.structure)
    shares, note = _over_life(system, causes)
    return ByComponent(system.names, shares, note=note)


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


def _over_life(
    system: System, measure: Callable[[Structure, Life], Numbers]
) -> tuple[np.ndarray, str]:
    """The measure, for each scenario if there are any, and a note on lifetimes that may not end."""
    plan, lasting = _lifetimes(system)
    note = (
        f"The probability that {_some(lasting)} has failed stays below 1 for ever, as that of a "
        "MEF common cause does: its factor splits a probability, and not a rate."
    )

    def of(rows: slice, batch: tuple[int, ...]) -> np.ndarray:
        settings = system.settings_for(rows=rows)

        def law(times: np.ndarray) -> list[np.ndarray]:
            sides = probabilities(
                plan, system.names, times.reshape(-1, *[1] * len(batch)), settings
            )
            p, q = (np.broadcast_to(x, (len(times), *batch, len(system.names))) for x in sides)
            _check_rising(system.names, q[np.argsort(times)])
            return [p, q]

        return np.asarray(measure(system.structure, Life(law)))

    if not system.scenarios:
        return of(slice(None), ()), note * bool(lasting)
    count, step = len(system.scenarios), scenarios_at_once(system.structure)
    blocks = [of(slice(k, k + step), (min(step, count - k),)) for k in range(0, count, step)]
    return np.concatenate(blocks), note * bool(lasting)


def _lifetimes(system: System) -> tuple[Plan, list[str]]:
    """A law for each component, and the names of those that age but may last for ever.

    A component needs no lifetime if its state is sure, or if it cannot matter.
    """
    if (
        system.scenarios
        and system.scenarios.components
        and system.scenarios.values != "exponential"
    ):
        raise ModelError('this needs lifetimes, so scenarios must have values = "exponential"')
    events = {name: system.events[name] for name in system.names if name in system.events}
    restored = is_restored(list(events.values()))
    repaired = [name for name, event in events.items() if restored and is_restored([event])]
    laws = {name: event for name, event in events.items() if name not in repaired}
    fixed, lasting, sure = _kinds(system, laws)
    if lacking := (set(system.names) - laws.keys()) | fixed:
        needed = [name for name in carrier(restrict(system.structure, sure)) if name in lacking]
        if named := [name for name in needed if name in repaired]:
            raise ModelError(f"this needs lifetimes, but {_some(named)} can be repaired or tested")
        if needed:
            raise ModelError(f"this needs a lifetime, but none is given for {_some(needed)}")
    never = constant(0)
    return Plan(never if name in lacking else laws[name] for name in system.names), lasting


def _kinds(system: System, laws: dict[str, Expression]) -> tuple[set[str], list[str], dict]:
    """The components of a fixed probability, those that may last, and the states that are sure."""
    plan, names, times = Plan(laws.values()), np.array(list(laws)), np.exp([[-1], [1]])
    fixed, lasting, works, failed = np.zeros((4, len(laws)), bool)
    works[:] = failed[:] = True
    for rows in system.chunks():
        settings = system.settings_for(rows=rows)
        p, q = probabilities(plan, list(laws), times ** last_log_time(), settings)
        still = (q[0] == q[1]) & (p[0] == p[1])
        fixed |= (still & (p[1] > 0) & (q[1] > 0)).any(0)
        lasting |= (~still & (p[1] > 1e-9)).any(0)
        works &= (q[1] == 0).all(0)
        failed &= (p[0] == 0).all(0)
    sure = dict(zip(names[works | failed].tolist(), works[works | failed].tolist(), strict=True))
    return set(names[fixed].tolist()), names[lasting].tolist(), sure


def _check_rising(names: tuple[str, ...], q: np.ndarray) -> None:
    for *_, component in np.argwhere(np.diff(q, axis=0) < -1e-9 * q[1:])[:1]:
        raise ModelError(
            f"this needs lifetimes, but the probability that {names[component]!r} has failed "
            "falls with time"
        )
