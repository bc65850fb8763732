"""The analyses of a weighted voting system."""

from collections.abc import Callable

from jaxrel import voting
from jaxrel._text import counted
from jaxrel.analyses._results import Bounds, ByComponent, Estimate, Group, Number, Table, Verdict
from jaxrel.analyses._table import analysis, assumptions, defaults
from jaxrel.models._voting import VotingModel
from jaxrel.voting._design import Design


@analysis(VotingModel, title="Reliability", says="The vote is right with probability {}.")
def reliability(model: VotingModel) -> Number | Bounds:
    return _figure(model, "reliability")


@analysis(VotingModel, title="Unreliability", unit="probability")
def unreliability(model: VotingModel) -> Number | Bounds:
    return _figure(model, "unreliability")


@analysis(VotingModel, title="Rejects what is false", unit="probability")
def q00(model: VotingModel) -> Number | Bounds:
    return _figure(model, "q00")


@analysis(VotingModel, title="Accepts what is true", unit="probability")
def q11(model: VotingModel) -> Number | Bounds:
    return _figure(model, "q11")


def _figure(model: VotingModel, name: str) -> Number | Bounds:
    lower, upper = (float(getattr(score, name)) for score in model.bounds)
    if lower == upper:
        return Number(lower)
    note = "guaranteed bounds; an exact value for so many units needs weights with fewer digits"
    return Bounds(lower, upper, note=note)


@analysis(VotingModel, title="Minimal path vectors")
def min_path_vectors(model: VotingModel) -> Group:
    return _vectors(model, voting.min_path_vectors)


@analysis(VotingModel, title="Minimal cut vectors")
def min_cut_vectors(model: VotingModel) -> Group:
    return _vectors(model, voting.min_cut_vectors)


def _vectors(model: VotingModel, find: Callable) -> Group:
    def under(truth: bool) -> Table:
        rows = find(model.given_rule(), truth).tolist()
        return Table([dict(zip(model.names, row, strict=True)) for row in rows])

    return Group({"false": under(False), "true": under(True)})


@analysis(VotingModel, title="Simulation", says="The vote is right with probability {}.")
def simulation(model: VotingModel) -> Estimate:
    trials, seed = model.settings.trials, model.settings.seed
    estimate = voting.simulation(model.panel, model.given_rule(), trials=trials, seed=seed)
    alike = "the trials under each truth all ended alike, so the variance says nothing of the error"
    return Estimate(estimate._asdict(), "reliability", note="" if estimate.variance else alike)


@analysis(VotingModel, title="Heuristic weights")
def heuristic(model: VotingModel) -> Group:
    design = voting.heuristic(model.panel, symmetric=model.symmetric, ties=model.ties)
    says = "With the heuristic's weights, the vote is right with probability {}."
    return Group(_design(model, design), "reliability", says=says)


@analysis(VotingModel, title="Best weights found")
def optimum(model: VotingModel) -> Group:
    seed = model.settings.seed
    best = voting.optimum(
        model.panel, model.rule, symmetric=model.symmetric, ties=model.ties, seed=seed
    )
    parts = _design(model, best) | {
        "upper_bound": best.upper_bound,
        "least_unreliability": best.least_unreliability,
        "bound_is_exact": Verdict(best.bound_is_exact),
    }
    says = "With the best weights found, the vote is right with probability {}."
    rough = "for so many units, upper_bound and least_unreliability are estimates"
    return Group(parts, "reliability", says=says, note="" if best.bound_is_exact else rough)


def _design(model: VotingModel, design: Design) -> dict[str, object]:
    return {
        "w0": ByComponent(model.names, design.rule.w0, "unit", ranked=False, unit="weight"),
        "w1": ByComponent(model.names, design.rule.w1, "unit", ranked=False, unit="weight"),
        "threshold": design.rule.threshold,
        "reliability": design.reliability,
        "unreliability": design.unreliability,
    }


@defaults.register
def _defaults(model: VotingModel) -> list[str]:
    """Score the weights if there are any, and else find some."""
    if model.rule:
        return ["reliability", "unreliability", "q00", "q11"]
    return ["heuristic", "optimum"]


@assumptions.register
def _assumptions(model: VotingModel) -> list[str]:
    return [f"{counted(len(model.names), 'unit')}, which vote independently given the truth."]
