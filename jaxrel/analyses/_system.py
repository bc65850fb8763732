"""The reliability of a system, the importance of its components, and the uncertainty of both."""

from functools import partial

import numpy as np

from jaxrel._text import counted, shown
from jaxrel.analyses._availability import availability_defaults
from jaxrel.analyses._dynamic import has_first_failure, of_first_failure, ordered_modules
from jaxrel.analyses._results import (
    Axis,
    Bounds,
    ByComponent,
    Each,
    Estimate,
    Histogram,
    Number,
    Result,
    Tornado,
)
from jaxrel.analyses._sequences import sequence_defaults
from jaxrel.analyses._table import analysis, assumptions, axis, data, defaults
from jaxrel.errors import ModelError, _some
from jaxrel.laws._evaluation import constants
from jaxrel.measures._summary import Summary
from jaxrel.models import _figures
from jaxrel.models._figures import figure_of, is_instant, worths
from jaxrel.models._system import System

_IMPORTANCES = ("birnbaum", "criticality", "diagnostic", "raw", "rrw")


@analysis(System, dependence="honoured", title="Reliability", unit="probability")
def reliability(system: System) -> Number | Bounds:
    result = of_first_failure(system, "reliability", partial(_probability, "reliability"))
    if not (asked := system.settings.analyses) or "unreliability" in asked:
        return result  # the digits of that one say more
    if system.design.gates or system.design.network:  # any other may have several levels
        return result.worded(says=f"The system works{_when(system, 'at')} with probability {{}}.")
    return result.worded(says=f"The reliability{_when(system, 'at')} is {{}}.")


@analysis(System, dependence="honoured", title="Unreliability", unit="probability")
def unreliability(system: System) -> Number | Bounds:
    says = f"The unreliability{_when(system, 'at')} is {{}}."
    if system.design.gates or system.design.network:
        says = f"The system has failed{_when(system, 'by')} with probability {{}}."
    result = of_first_failure(system, "unreliability", partial(_probability, "unreliability"))
    return result.worded(says=says)


def _probability(name: str, system: System) -> Number | Bounds:
    if system.bounds:
        note = "The diagram passes the node limit, so these are guaranteed bounds."
        return Bounds(*system.bounds[name], note=note)
    if system.copula is None and not axis(system):
        return Number(getattr(system.importance, name))
    # For a batch the gradient costs several times the value, so it waits until it is asked for.
    return Number(system.level(failure=name == "unreliability"))


@analysis(System, dependence="honoured", title="Birnbaum importance", unit="dQ / dq")
def birnbaum(system: System) -> ByComponent:
    return _worth(system, "birnbaum")


@analysis(System, title="Criticality", unit="share of the risk")
def criticality(system: System) -> ByComponent:
    return _worth(system, "criticality")


@analysis(System, title="Diagnostic importance", unit="probability, given a failure")
def diagnostic(system: System) -> ByComponent:
    return _worth(system, "diagnostic")


@analysis(System, title="Risk achievement worth", unit="factor on the risk, if it has failed")
def raw(system: System) -> ByComponent:
    return _worth(system, "raw")


@analysis(System, title="Risk reduction worth", unit="divisor of the risk, if it is perfect")
def rrw(system: System) -> ByComponent:
    return _worth(system, "rrw")


def _worth(system: System, name: str) -> ByComponent:
    if is_instant(system):
        values = system.slopes if name == "birnbaum" else getattr(system.importance, name)
    elif (values := getattr(worths(system), name)) is None:
        raise ModelError(f"is a probability, and so has no meaning about {system.keys.about}")
    return ByComponent(system.names, values)


@analysis(System, dependence="honoured", title="Sensitivity")
def sensitivity(system: System) -> Tornado:
    slopes = _figures.sensitivity(system)
    values = constants([system.named[name] for name in slopes], float(np.max(system.time)))
    note = "" if slopes else "No event depends on a parameter, so sensitivity is empty."
    at, unit = dict(zip(slopes, values, strict=True)), f"d {_about(system)} / d parameter"
    return Tornado(at, np.transpose(list(slopes.values())), unit=unit, note=note)


@analysis(System, title="Uncertainty")
def uncertainty(system: System) -> Result:
    def at(time: float) -> Estimate:
        return spread(_figures.uncertainty(system, time), _about(system).replace("_", " "))

    return Each(map(at, system.time)) if isinstance(system.time, list) else at(system.time)


def _about(system: System) -> str:
    return system.keys.about or ("unavailability" if system.is_restored else "unreliability")


def spread(summary: Summary, figure: str = "unreliability") -> Estimate:
    """The statistics of a `figure` over the draws of the deviates."""
    parts: dict[str, object] = {key: x for key, x in summary.items() if key != "note"}
    quantiles = summary["quantiles"]
    parts["quantiles"] = ByComponent(quantiles, [*quantiles.values()], "quantile", ranked=False)
    bins = summary["histogram"]
    parts["histogram"] = Histogram(bins["edges"], bins["counts"], figure, unit="trials")
    low, high = (shown(quantiles[level], 3) for level in ("0.05", "0.95"))
    says = f"The {figure} has a mean of {{}}, and lies between {low} and {high} in 90% of trials."
    return Estimate(parts, "mean", says=says, note=summary.get("note", ""))


@defaults.register
def _defaults(system: System) -> list[str]:
    if system.events or system.scenarios or (system.house and not system.names):
        sequences = sequence_defaults(system)
        if ordered_modules(system) or system.bounds:
            return ["reliability", "unreliability", *sequences]
        importances = list(_IMPORTANCES) if system.copula is None else ["birnbaum"]
        if not figure_of(system).over:
            importances = [name for name in importances if name != "diagnostic"]
        first = ["reliability", "unreliability"] if has_first_failure(system) else ["availability"]
        figures = dict.fromkeys([*availability_defaults(system), *first])
        return [*figures, *sequences, *importances]
    return ["shapley", "banzhaf"]


@axis.register
def _axis(system: System) -> Axis | None:
    if system.scenarios:
        return Axis("scenarios", "scenario", system.scenarios.labels)
    time = system.time
    return Axis("times", "time", time) if isinstance(time, list) else None


@assumptions.register
def _assumptions(system: System) -> list[str]:
    size = counted(len(system.part_names), "component")
    if not (system.events or system.scenarios):
        return [f"{size}, with no failure data."]
    joined = "independent" if system.copula is None else "dependent through a copula"
    if system.keys.common_cause:
        size = f"{counted(len(system.part_names), 'event')} (each common cause is one)"
    if system.design.modules:
        joined += f" except within {_some(system.design.modules, 6)}"
    if not _is_timed(system):
        return [f"{size}, {joined}, with probabilities that do not depend on time."]
    times = system.time if isinstance(system.time, list) else [system.time]
    span = " to ".join(map(shown, sorted({min(times), max(times)})))
    said = [f"{size}, {joined}.", f"Mission time {span}, in the unit of the rates."]
    if system.is_restored:
        said.append("All work at time 0, and each has its own repair.")
    if system.is_restored or system.keys.about:
        said.append(f"Importances are about the {_about(system).replace('_', ' ')}.")
    return said


def _when(system: System, preposition: str) -> str:
    one_time = _is_timed(system) and not isinstance(system.time, list)
    return f" {preposition} time {shown(system.time)}" if one_time else ""


def _is_timed(system: System) -> bool:
    return any(event.timed for event in system.events.values())


@data.register
def _data(system: System) -> ByComponent | None:
    names = system.names
    if len(system.events) < len(names) or axis(system) or ordered_modules(system):
        return None
    return ByComponent(names, system.q, title="q", unit="probability of having failed")
