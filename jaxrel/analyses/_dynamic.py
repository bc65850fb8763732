"""Systems with memory: their first failure, bounds on it, and the analyses that they lack."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from jaxrel.analyses._results import Bounds, Number
from jaxrel.analyses._table import deny
from jaxrel.errors import JaxrelError, LimitError, _some
from jaxrel.laws._evaluation import Settings
from jaxrel.markov._law import depends_on_order, extreme
from jaxrel.models._figures import FIGURES, figure
from jaxrel.models._first_failure_bounds import FirstFailureBounds, without_repair
from jaxrel.models._system import System
from jaxrel.structures._monotone import check_monotone

_SCENARIOS_AT_ONCE = 16
_COUNTED_WORK = 2**18  # tests times components, past which the expected failures take too long
_SIGNATURES = ("signature", "minimal_signature", "maximal_signature", "survival_signature")
_OF_MODULES = (
    *("reliability", "unreliability", "mttf", "mean_lifetime", "uncertainty", "sensitivity"),
    *("birnbaum", "criticality", "diagnostic", "raw", "rrw", "joint_importance", "barlow_proschan"),
    *(*FIGURES, "safety_integrity", "unavailability_curve"),
)

deny(
    lambda model: isinstance(model, System) and bool(model.design.modules),
    "has no meaning with dynamic gates: whether the system has failed then depends on the order "
    "of failures, and not only on which components have failed",
    but=_OF_MODULES,
)
deny(
    lambda model: isinstance(model, System) and model.is_restored,
    "has no meaning with repair or tests: it counts the failures of components that stay failed",
    *_SIGNATURES,
)


def of_first_failure(
    system: System, name: str, plain: Callable[[System], Number | Bounds]
) -> Number | Bounds:
    """The figure `name`. `plain` gives it where there is no repair, and no choice of order."""
    if not system.is_restored:
        return _over_orders(system, name, plain)
    if system.bounds:
        return _past_the_node_limit(system, name, plain)
    _ = system.course, system.p  # so that a limit of the diagram is not taken for one of a chain
    try:
        found = _over_orders(system.until_failure, name, plain)
        found.says = _SAYS[name]
        return found
    except LimitError as error:
        note = f"These are guaranteed bounds on the first failure: {error.cause}."
    return Bounds(*_bounds(system, name), says=_SAYS[name], note=note)


_SAYS = {
    "reliability": "The system is never down with probability {}.",
    "unreliability": "The system is down at least once with probability {}.",
    "mttf": "The system's mean time to its first failure is {}.",
}


def has_first_failure(system: System) -> bool:
    """With repair, only a monotone binary structure of independent components has one."""
    if system.is_restored:
        try:
            check_monotone(system.course.structure)
        except JaxrelError:
            return False
    return True


def ordered_modules(system: System) -> list[str]:
    """The modules in which the order of dependents changes the result."""
    return [
        m for m in system.design.modules if m in system.names and depends_on_order(system.events[m])
    ]


def _over_orders(
    system: System, name: str, plain: Callable[[System], Number | Bounds]
) -> Number | Bounds:
    if not (modules := ordered_modules(system)):
        return plain(system)
    check_monotone(system.structure)
    sides = (0, 1) if name == "unreliability" else (1, 0)
    extremes = (
        {module: extreme(system.events[module], side) for module in modules} for side in sides
    )
    least, most = (plain(system.with_events(events)) for events in extremes)
    lower, upper = least.value, most.value
    if isinstance(least, Bounds):
        lower, upper = lower["lower"], upper["upper"]
    elif np.allclose(np.array(lower, float), np.array(upper, float), 1e-12, 0):
        return least
    note = (
        f"In {_some(modules)}, the order in which dependents fail or claim a spare changes the "
        "result. These are bounds over all orders."
    )
    return Bounds(lower, upper, says=least.says, note=note)


def _past_the_node_limit(
    system: System, name: str, plain: Callable[[System], Number | Bounds]
) -> Number | Bounds:
    """It has been down if it is down now, and only if it would be down without repair."""
    worst = system.with_events({n: without_repair(event) for n, event in system.events.items()})
    if name == "mttf" or not ((now := system.bounds) and (ever := worst.bounds)):
        return plain(system)
    lower, upper = (now, ever) if name == "unreliability" else (ever, now)
    note = "The diagram passes the node limit, so these are guaranteed bounds on the first failure."
    return Bounds(lower[name][0], upper[name][1], says=_SAYS[name], note=note)


def _bounds(system: System, name: str) -> np.ndarray:
    if name == "mttf":
        return _over_scenarios(system, system.remembered(_bounder).mttf)
    least, most = system.remembered(_log_reliability)
    return np.exp([least, most]) if name == "reliability" else -np.expm1([most, least]) + 0.0


def _log_reliability(system: System) -> np.ndarray:
    bounder, times = system.remembered(_bounder), np.reshape(system.time, (-1, 1))
    found = _over_scenarios(system, lambda settings: bounder.log_reliability(times, settings))
    least, most = found if isinstance(system.time, list) else found[:, 0]
    # It has been down only if it was at the start, or has gone down since.
    with suppress(JaxrelError), np.errstate(divide="ignore"):
        jumps = system.course.jumps(times.max(), system.settings_for())
        if jumps * len(system.names) * np.size(least) <= _COUNTED_WORK:
            ever = system.level(time=0.0, failure=True) + figure(system, "expected_failures")
            least = np.fmax(least, np.log1p(-np.minimum(ever, 1)))
    return np.stack([np.minimum(least, most), most])


def _bounder(system: System) -> FirstFailureBounds:
    return FirstFailureBounds(*system.blocks)


def _over_scenarios(system: System, bounds: Callable[[Settings], np.ndarray]) -> np.ndarray:
    """Bounds have a last axis, which is of length 1 if no scenario bears on them."""
    if not system.scenarios:
        return bounds({})[..., 0]
    found = []
    for start in range(0, len(system.scenarios), _SCENARIOS_AT_ONCE):
        rows = slice(start, start + _SCENARIOS_AT_ONCE)
        own = bounds(system.settings_for(rows=rows))
        found.append(np.broadcast_to(own, (*own.shape[:-1], len(system.scenarios.labels[rows]))))
    return np.concatenate(found, axis=-1)
