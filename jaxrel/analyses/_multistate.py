"""The analyses of a multi-state system. With a `grid`, each gives a lower and an upper bound."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from jaxrel.errors import ModelError
from jaxrel.models._multistate import MultistateModel
from jaxrel.multistate import UFunction
from jaxrel.multistate._system import importance_bounds

_AGAINST_DEMAND = ("availability", "lole", "eens")


def defaults(model: MultistateModel) -> list[str]:
    return ["distribution", "mean"] if model.demand is None else ["mean", *_AGAINST_DEMAND]


def distribution(model: MultistateModel) -> Any:
    return _measured(model, lambda u: np.column_stack([u.levels, u.probabilities]))


def mean(model: MultistateModel) -> Any:
    return _measured(model, UFunction.mean)


def against_demand(name: str, model: MultistateModel) -> Any:
    if model.demand is None:
        raise ModelError("needs a demand")
    ceiling = 1.0 if name == "availability" else np.inf  # rounding can carry a sum past 1

    def measure(u: UFunction) -> float:
        return min(getattr(u, name)(model.demand, model.durations), ceiling)

    return _measured(model, measure, rising=name == "availability")


def importance(model: MultistateModel) -> Any:
    if model.grid is None:
        return model.system.importance(model.demand, model.durations)
    return _bounds(
        model, *importance_bounds(model.system, model.grid, model.demand, model.durations)
    )


def _measured(
    model: MultistateModel, measure: Callable[[UFunction], Any], rising: bool = True
) -> Any:
    if model.grid is None:
        return measure(model.system.distribution())
    down, up = map(measure, model.system.bounds(model.grid))
    return _bounds(model, down, up) if rising else _bounds(model, up, down)


def _bounds(model: MultistateModel, lower: Any, upper: Any) -> dict[str, Any]:
    note = f"Bounds, from levels rounded to multiples of {float(model.grid or 0):g}."
    return {"lower": lower, "upper": upper, "note": note}


ANALYSES = {
    "distribution": distribution,
    "mean": mean,
    **{name: partial(against_demand, name) for name in _AGAINST_DEMAND},
    "importance": importance,
}
