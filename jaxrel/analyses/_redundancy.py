"""The analyses of a redundancy problem. With a `grid`, each gives a lower and an upper bound."""

from collections.abc import Callable

from jaxrel._text import shown
from jaxrel.analyses._results import Bounds, ByComponent, Group, Result, Table
from jaxrel.analyses._table import analysis, assumptions, defaults
from jaxrel.errors import _located
from jaxrel.models._multistate import RedundancyModel
from jaxrel.multistate import Redundancy


@analysis(RedundancyModel, title="Best design")
def optimum(model: RedundancyModel) -> Result:
    return _solved(model, _optimum, "cost" if model.problem._target else "reliability")


@analysis(RedundancyModel, title="Designs that no other beats")
def front(model: RedundancyModel) -> Result:
    return _solved(model, _front, "reliability")


def _optimum(problem: Redundancy) -> Group:
    design = problem.optimum()
    usage, units = design.usage, design.units
    parts = vars(design) | {
        "usage": ByComponent(usage, [*usage.values()], "resource", ranked=False),
        "units": ByComponent(units, [*units.values()], "subsystem", ranked=False, unit="units"),
    }
    uses = ", ".join(f"{resource} {shown(amount)}" for resource, amount in usage.items())
    says = f"The best design works with probability {{}}{f', at {uses}' if uses else ''}."
    return Group(parts, "reliability", says=says)


def _front(problem: Redundancy) -> Table:
    return Table(list(map(vars, problem.front())), plot=("usage", "reliability"), marks="dots")


def _solved(model: RedundancyModel, solve: Callable[[Redundancy], Result], bounded: str) -> Result:
    if not model.grid:
        return solve(model.problem)
    with _located(place="with resources rounded to the grid"):
        dear, cheap = map(solve, model.problem.bounds(model.grid))
    lower, upper, safe = (cheap, dear, "upper") if bounded == "cost" else (dear, cheap, "lower")
    note = f"Bounds on the {bounded}, from rounded resources. Only {safe} is sure to be feasible."
    return Bounds(lower, upper, note=note)


@defaults.register
def _defaults(model: RedundancyModel) -> list[str]:
    return ["optimum"] if model.problem._limits or model.problem._target else ["front"]


@assumptions.register
def _assumptions(model: RedundancyModel) -> list[str]:
    return ["The subsystems are in series, and their units are independent."]
