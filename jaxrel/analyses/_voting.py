"""The analyses of a weighted voting system."""

from collections.abc import Callable

import numpy as np

from jaxrel import voting
from jaxrel._text import counted, shown
from jaxrel.analyses._results import (
    Bounds,
    ByComponent,
    Estimate,
    Group,
    Items,
    Number,
    Table,
    Verdict,
)
from jaxrel.analyses._table import analysis, assumptions, defaults
from jaxrel.errors import ModelError
from jaxrel.models._voting import VotingModel
from jaxrel.voting._design import Design
from jaxrel.voting._independence import contradiction
from jaxrel.voting._panel import RATES

_METHODS = {
    "logistic": "logistic regression on the votes",
    "smoothed": "descent on the smoothed failures of the log",
    "independent": "the optimum for independent units",
}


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


@analysis(VotingModel, title="Frequencies of wrong votes and abstentions")
def rates(model: VotingModel) -> Group:
    table = np.column_stack([getattr(model.panel, rate) for rate in RATES])
    rows = (ByComponent(RATES, row, "rate", ranked=False) for row in table)
    return Group(dict(zip(model.names, rows, strict=True)))


@analysis(VotingModel, title="Weights fitted to the log")
def fit(model: VotingModel) -> Estimate:
    if (log := model.log) is None:
        raise ModelError("needs a log of votes, as `votes = { file, truth }`")
    found = voting.fit(
        log.votes,
        log.truth,
        prior=log.prior,
        symmetric=model.symmetric,
        ties=model.sought_ties,
        seed=model.settings.seed,
    )
    parts = _weights(model, found.rule) | {
        "reliability": found.reliability,
        "interval": Items(found.interval, title="95% interval"),
        "method": Verdict(found.method, _METHODS),
    }
    low, high = (shown(float(end), 4) for end in found.interval)
    says = (
        "With the fitted weights, the vote is right on new cases with probability {} "
        f"(cross-validated; 95% interval {low} to {high})."
    )
    return Estimate(parts, "reliability", says=says)


@analysis(VotingModel, title="Heuristic weights")
def heuristic(model: VotingModel) -> Group:
    design = voting.heuristic(model.panel, symmetric=model.symmetric, ties=model.sought_ties)
    says = f"With the heuristic's weights, {_claim(model)}"
    note = contradiction(model.log, design.rule) if model.log else ""
    return Group(_design(model, design), "reliability", says=says, note=note)


@analysis(VotingModel, title="Best weights found")
def optimum(model: VotingModel) -> Group:
    seed = model.settings.seed
    best = voting.optimum(
        model.units, model.rule, symmetric=model.symmetric, ties=model.ties, seed=seed
    )
    parts = _design(model, best) | {
        "upper_bound": best.upper_bound,
        "least_unreliability": best.least_unreliability,
        "bound_is_exact": Verdict(best.bound_is_exact),
    }
    rough = "for so many units, upper_bound and least_unreliability are estimates"
    note = "; ".join(filter(None, [best.note, "" if best.bound_is_exact else rough]))
    says = f"With the best weights found, {_claim(model)}"
    return Group(parts, "reliability", says=says, note=note)


def _claim(model: VotingModel) -> str:
    condition = ", if the units vote independently" if model.log else ""
    return f"the vote is right with probability {{}}{condition}."


def _design(model: VotingModel, design: Design) -> dict[str, object]:
    figures = {"reliability": design.reliability, "unreliability": design.unreliability}
    if model.log:
        figures["logged_unreliability"] = model.log.unreliability(design.rule)
    return _weights(model, design.rule) | figures


def _weights(model: VotingModel, rule: voting.Rule) -> dict[str, object]:
    return {
        "w0": ByComponent(model.names, rule.w0, "unit", ranked=False, unit="weight"),
        "w1": ByComponent(model.names, rule.w1, "unit", ranked=False, unit="weight"),
        "threshold": rule.threshold,
    }


@defaults.register
def _defaults(model: VotingModel) -> list[str]:
    """Score the weights if there are any, and else find some."""
    if model.rule:
        return ["reliability", "unreliability", "q00", "q11"]
    return ["fit", "optimum", "rates"] if model.log else ["heuristic", "optimum"]


@assumptions.register
def _assumptions(model: VotingModel) -> list[str]:
    units = counted(len(model.names), "unit")
    prior = (
        f"The proposition is true with probability {shown(np.asarray(model.panel.prior).item())}."
    )
    if not model.log:
        return [f"{units}, which vote independently given the truth.", prior]
    return [
        f"{units}, logged in {len(model.log.truth):,} cases, which stand for new ones and are "
        "independent of each other.",
        prior,
        "All analyses but `fit` and `rates` take the units to vote independently given the truth.",
    ]
