"""The analyses of a multi-state system. With a `grid`, each gives a lower and an upper bound."""

from collections.abc import Callable, Mapping

import numpy as np

from jaxrel._text import counted, shown
from jaxrel.analyses._results import Bounds, ByComponent, Group, Number, Result, Table
from jaxrel.analyses._table import analysis, assumptions, defaults
from jaxrel.errors import ModelError
from jaxrel.models._multistate import MultistateModel
from jaxrel.multistate import UFunction
from jaxrel.multistate._system import importance_bounds

_LAW = ("level", "probability")


@analysis(MultistateModel, title="Distribution of the level")
def distribution(model: MultistateModel) -> Result:
    return _measured(
        model, lambda u: Table(np.column_stack([u.levels, u.probabilities]), _LAW, plot=_LAW)
    )


@analysis(MultistateModel, title="Mean level", says="The system's mean level is {}.")
def mean(model: MultistateModel) -> Result:
    return _measured(model, lambda u: Number(u.mean()))


@analysis(MultistateModel, title="Availability", unit="probability")
def availability(model: MultistateModel) -> Result:
    # Rounding can carry a sum past 1.
    result = _measured(model, lambda u: Number(min(u.availability(*_demand(model)), 1.0)))
    return result.worded(says="The system meets the demand with probability {}.")


@analysis(MultistateModel, title="Loss of load expectation", unit="time")
def lole(model: MultistateModel) -> Result:
    return _measured(model, lambda u: Number(u.lole(*_demand(model))), rising=False)


@analysis(MultistateModel, title="Expected energy not supplied")
def eens(model: MultistateModel) -> Result:
    return _measured(model, lambda u: Number(u.eens(*_demand(model))), rising=False)


@analysis(MultistateModel, title="Importance")
def importance(model: MultistateModel) -> Result:
    if model.grid is None:
        return _changes(model.system.importance(model.demand, model.durations))
    ends = importance_bounds(model.system, model.grid, model.demand, model.durations)
    return _bounds(model, *map(_changes, ends))


def _changes(measures: Mapping[str, Mapping[str, object]]) -> Group:
    return Group(
        {
            measure: ByComponent(change, [*change.values()], unit=f"change in {measure}")
            for measure, change in measures.items()
        }
    )


def _demand(model: MultistateModel) -> tuple[object, object]:
    if model.demand is None:
        raise ModelError("needs a demand")
    return model.demand, model.durations


def _measured(
    model: MultistateModel, measure: Callable[[UFunction], Result], rising: bool = True
) -> Result:
    if model.grid is None:
        return measure(model.system.distribution())
    down, up = map(measure, model.system.bounds(model.grid))
    return _bounds(model, down, up) if rising else _bounds(model, up, down)


def _bounds(model: MultistateModel, lower: Result, upper: Result) -> Bounds:
    note = f"Bounds, from levels rounded to multiples of {float(model.grid or 0):g}."
    return Bounds(lower, upper, note=note)


@defaults.register
def _defaults(model: MultistateModel) -> list[str]:
    if model.demand is None:
        return ["distribution", "mean"]
    return ["mean", "availability", "lole", "eens"]


@assumptions.register
def _assumptions(model: MultistateModel) -> list[str]:
    said = ["The components are independent."]
    if model.demand is not None:
        levels = np.asarray(model.demand, float)
        peak, several = shown(float(levels.max())), f"{counted(levels.size, 'level')}, up to "
        said.append(f"The demand is {several * (levels.size > 1)}{peak}.")
    return said
