"""The analyses of a weighted voting system."""

from collections.abc import Callable
from functools import partial
from typing import Any

from jaxrel import voting
from jaxrel.models._voting import VotingModel
from jaxrel.voting._design import Design


def _figure(name: str, model: VotingModel) -> Any:
    lower, upper = (float(getattr(score, name)) for score in model.bounds)
    if lower == upper:
        return lower
    note = "guaranteed bounds; an exact value for so many units needs weights with fewer digits"
    return {"lower": lower, "upper": upper, "note": note}


def _vectors(find: Callable, model: VotingModel) -> dict[str, Any]:
    return {
        key: [
            dict(zip(model.names, row, strict=True))
            for row in find(model.given_rule(), truth).tolist()
        ]
        for key, truth in (("false", False), ("true", True))
    }


def _simulation(model: VotingModel) -> dict[str, Any]:
    estimate = voting.simulation(
        model.panel, model.given_rule(), trials=model.settings.trials, seed=model.settings.seed
    )
    if estimate.variance:
        return estimate._asdict()
    note = "the trials under each truth all ended alike, so the variance says nothing of the error"
    return {**estimate._asdict(), "note": note}


def _heuristic(model: VotingModel) -> dict[str, Any]:
    return _design(model, voting.heuristic(model.panel, symmetric=model.symmetric, ties=model.ties))


def _optimum(model: VotingModel) -> dict[str, Any]:
    best = voting.optimum(
        model.panel,
        model.rule,
        symmetric=model.symmetric,
        ties=model.ties,
        seed=model.settings.seed,
    )
    result = {
        **_design(model, best),
        "upper_bound": best.upper_bound,
        "least_unreliability": best.least_unreliability,
        "bound_is_exact": best.bound_is_exact,
    }
    if not best.bound_is_exact:
        result["note"] = "for so many units, upper_bound and least_unreliability are estimates"
    return result


def _design(model: VotingModel, design: Design) -> dict[str, Any]:
    return {
        "w0": dict(zip(model.names, design.rule.w0, strict=True)),
        "w1": dict(zip(model.names, design.rule.w1, strict=True)),
        "threshold": design.rule.threshold,
        "reliability": design.reliability,
        "unreliability": design.unreliability,
    }


ANALYSES: dict[str, Callable[[VotingModel], Any]] = {
    **{name: partial(_figure, name) for name in ("reliability", "unreliability", "q00", "q11")},
    "min_path_vectors": partial(_vectors, voting.min_path_vectors),
    "min_cut_vectors": partial(_vectors, voting.min_cut_vectors),
    "simulation": _simulation,
    "heuristic": _heuristic,
    "optimum": _optimum,
}


def defaults(model: VotingModel) -> list[str]:
    """Score the weights if there are any, and else find some."""
    return (
        ["reliability", "unreliability", "q00", "q11"] if model.rule else ["heuristic", "optimum"]
    )
