"""A system's whole life, from the lifetimes of its components. It traces in the settings."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from jax.tree_util import Partial

from jaxrel._numerics.arrays import Numbers, is_traced, library, xp
from jaxrel.errors import ModelError, _some
from jaxrel.laws._evaluation import Plan, Settings, probabilities
from jaxrel.laws._expressions import Expression, constant
from jaxrel.laws._lifetimes import is_restored
from jaxrel.measures._levels import top_level
from jaxrel.measures._lifetime_laws import Life, last_log_time
from jaxrel.measures._lifetimes import causes, mean_life, scenarios_at_once
from jaxrel.measures._properties import carrier
from jaxrel.models._system import System
from jaxrel.structures._algebra import restrict
from jaxrel.structures._monotone import check_monotone
from jaxrel.structures._structure import Structure


class Lifetimes(NamedTuple):
    """A law for each component, and the names of those that age but may last for ever."""

    plan: Plan
    lasting: list[str]


def mttf(system: System, settings: Settings) -> Numbers:
    check_monotone(system.structure)
    return _over_life(partial(mean_life, copula=system.copula), system, settings)


def mean_lifetime(system: System, settings: Settings) -> Numbers:
    top = top_level(system.structure, "a lifetime")
    return _over_life(partial(mean_life, copula=system.copula), system, settings) / top


def barlow_proschan(system: System, settings: Settings) -> Numbers:
    check_monotone(system.structure)
    return _over_life(causes, system, settings)


def _over_life(
    measure: Callable[[Structure, Life], Numbers], system: System, settings: Settings
) -> Numbers:
    """A few scenarios or draws at a time, so that each gets panels that suit its own laws."""
    plan, names = system.remembered(lifetimes).plan, system.names
    batch = np.broadcast_shapes(*map(np.shape, jax.tree.leaves(settings)))

    def law(settings: Settings, times: Numbers) -> tuple[Numbers, Numbers]:
        times = times.reshape(-1, *[1] * len(batch))
        p, q = probabilities(plan, names, times, settings, library(times, settings))
        if not is_traced(q):
            _check_rising(names, q[np.argsort(times.ravel())])
        return p, q

    def of(rows: slice) -> Numbers:
        own = jax.tree.map(lambda x: x[rows] if np.ndim(x) else x, settings)
        found = measure(system.structure, Life(Partial(law, own)))
        # Each row gets a result, even if none of the settings matters.
        return xp.broadcast_to(found, (len(range(batch[0])[rows]), *found.shape[1:]))

    if not batch:
        return measure(system.structure, Life(Partial(law, settings)))
    step = scenarios_at_once(system.structure)
    return xp.concatenate([of(slice(k, k + step)) for k in range(0, batch[0], step)])


def lifetimes(system: System) -> Lifetimes:
    """A component needs no lifetime if its state is sure, or if it cannot matter."""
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
    fixed -= system.design.initial
    if lacking := (set(system.names) - laws.keys()) | fixed:
        needed = [name for name in carrier(restrict(system.structure, sure)) if name in lacking]
        if named := [name for name in needed if name in repaired]:
            raise ModelError(f"this needs lifetimes, but {_some(named)} can be repaired or tested")
        if needed:
            raise ModelError(f"this needs a lifetime, but none is given for {_some(needed)}")
    plan = Plan(constant(0) if name in lacking else laws[name] for name in system.names)
    return Lifetimes(plan, lasting)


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
