"""The analyses of a system."""

from collections.abc import Callable
from typing import Any

from jaxrel.analyses import _games, _levels
from jaxrel.analyses._results import by_name
from jaxrel.analyses._table import table
from jaxrel.formats._system import System
from jaxrel.measures._scenarios import value

_IMPORTANCES = ("birnbaum", "criticality", "diagnostic", "raw", "rrw")


def _probability(name: str) -> Callable[[System], Any]:
    def analysis(system: System) -> Any:
        if system._bounds:
            lower, upper = system._bounds[name]
            note = "The diagram passes the node limit, so these are guaranteed bounds."
            return {"lower": lower, "upper": upper, "note": note}
        if system.p.ndim == 1:
            return getattr(system._importance, name)
        # For a batch the gradient costs several times the value, so it waits until it is asked for.
        return value(system.structure, system.p, system.q, failure=name == "unreliability")

    return analysis


def _importance(name: str) -> Callable[[System], Any]:
    return lambda system: by_name(system._description.names, getattr(system._importance, name))


def _uncertainty(system: System) -> Any:
    from jaxrel.measures._uncertainty import uncertainty

    file, events = system._file, system._components.events_of(system._description.names)

    def at(time: float) -> Any:
        return uncertainty(system.structure, events, time, file.trials, file.seed)

    return list(map(at, file.time)) if isinstance(file.time, list) else at(file.time)


_INDEPENDENT: dict[str, Callable[[System], Any]] = {
    "reliability": _probability("reliability"),
    "unreliability": _probability("unreliability"),
    **{name: _importance(name) for name in _IMPORTANCES},
    "uncertainty": _uncertainty,
    **_games.ANALYSES,
    **_levels.ANALYSES,
}

ANALYSES = table(_INDEPENDENT, dependent=_levels.DEPENDENT)


def defaults(system: System) -> list[str]:
    if system._components.events or system._scenarios:
        if system._bounds:
            return ["reliability", "unreliability"]
        importances = _IMPORTANCES if system.copula is None else ["birnbaum"]
        return ["reliability", "unreliability", *importances]
    return ["shapley", "banzhaf"]


def axes(system: System) -> dict[str, list]:
    """What the entries of a result stand for, where each result is a list."""
    if system._scenarios:
        return {"scenarios": system._scenarios.labels}
    return {"times": system._file.time} if isinstance(system._file.time, list) else {}
