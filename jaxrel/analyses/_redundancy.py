"""The analyses of a redundancy problem. With a `grid`, each gives a lower and an upper bound."""

from collections.abc import Callable
from typing import Any

from jaxrel.errors import _located
from jaxrel.models._multistate import RedundancyModel
from jaxrel.multistate import Redundancy


def defaults(model: RedundancyModel) -> list[str]:
    return ["optimum"] if model.problem._limits or model.problem._target else ["front"]


def optimum(model: RedundancyModel) -> Any:
    bounded = "cost" if model.problem._target else "reliability"
    return _solved(model, lambda problem: vars(problem.optimum()), bounded)


def front(model: RedundancyModel) -> Any:
    return _solved(model, lambda problem: list(map(vars, problem.front())), "reliability")


def _solved(model: RedundancyModel, solve: Callable[[Redundancy], Any], bounded: str) -> Any:
    if not model.grid:
        return solve(model.problem)
    with _located(place="with resources rounded to the grid"):
        dear, cheap = map(solve, model.problem.bounds(model.grid))
    lower, upper, safe = (cheap, dear, "upper") if bounded == "cost" else (dear, cheap, "lower")
    note = f"Bounds on the {bounded}, from rounded resources. Only {safe} is sure to be feasible."
    return {"lower": lower, "upper": upper, "note": note}


ANALYSES = {"optimum": optimum, "front": front}
