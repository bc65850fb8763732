"""The analyses of a comparison: which design is the better, and in what sense."""

from jaxrel._text import shown
from jaxrel.analyses._results import Group, Result, Table, Verdict
from jaxrel.analyses._table import analysis, assumptions, defaults
from jaxrel.measures import _orders
from jaxrel.models._comparison import Comparison

# Each order's title, and what it says of the better design. Each implies those before it.
_ORDERS = {
    "st": ("Stochastic order", "is at least as reliable"),
    "hr": ("Hazard rate order", "never has the higher hazard rate"),
    "lr": ("Likelihood ratio order", "is ahead in likelihood ratio"),
}
_BETTER = {"<=": "second", ">=": "first"}
_OTHERWISE = {"==": "they are equal", "none": "neither is ahead", "unknown": "not decided"}


@analysis(Comparison, dependence="irrelevant", title="By signature")
def signature_order(model: Comparison) -> Group:
    verdicts = _orders.signature_order(model.first, model.second)
    return _reported(verdicts, "By the number of failures that it survives")


@analysis(Comparison, title="For alike components")
def iid_order(model: Comparison) -> Group:
    verdicts = _orders.iid_order(model.first, model.second)
    return _reported(verdicts, "With independent components of any one lifetime law")


@analysis(Comparison, dependence="honoured", title="For any components")
def free_order(model: Comparison) -> Group:
    verdicts = _orders.free_order(model.first, model.second, copula=model.copulas)
    return _reported(verdicts, "Whatever the components")


@analysis(Comparison, dependence="honoured", title="For the given components")
def state_order(model: Comparison) -> Group:
    p, q, (own_p, own_q) = model.p, model.q, model.second_probabilities or (None, None)
    verdicts = _orders.state_order(
        model.first, model.second, p, q=q, copula=model.copulas, second_p=own_p, second_q=own_q
    )
    return _reported(verdicts, "With the given components")


def _reported(verdicts: dict[str, _orders.Verdict], premise: str) -> Group:
    """Each order's relation. Where none is proved, a row for each counterexample that was found."""
    parts: dict[str, Result] = {}
    for order, verdict in verdicts.items():
        title, merit = _ORDERS[order]
        meanings = {sign: f"the {better} {merit}" for sign, better in _BETTER.items()} | _OTHERWISE
        parts[order] = Verdict(verdict.relation, meanings, title=title)
    if rows := [
        {"order": order, "refutes": relation, **example._asdict()}
        for order, verdict in verdicts.items()
        if verdict.relation in ("none", "unknown")
        for relation, example in verdict.counterexamples.items()
    ]:
        parts["counterexamples"] = Table(rows)
    relations = {order: verdict.relation for order, verdict in verdicts.items()}
    return Group(parts, "st", says=f"{premise}, {_conclusion(relations)}.")


def _conclusion(relations: dict[str, str]) -> str:
    if better := _BETTER.get(relations["st"]):
        hazard = relations["hr"] == relations["st"]
        merits = " and ".join(_ORDERS[order][1] for order in ("st", "hr")[: 1 + hazard])
        return f"the {better} design is the better: it {merits}"
    if relations["st"] == "==":
        return "the two designs are equally reliable"
    if relations["st"] == "unknown":
        return "it is not decided which design is the more reliable"
    return "neither design is always the more reliable"


@defaults.register
def _defaults(model: Comparison) -> list[str]:
    lifetimes = ["iid_order", "free_order"] if model.copula is None else ["free_order"]
    return ["signature_order", *lifetimes, *(["state_order"] if model.events else [])]


@assumptions.register
def _assumptions(model: Comparison) -> list[str]:
    said = ["A name that both designs use is one component."]
    if model.events:
        joined = "independent" if model.copula is None else "dependent through a copula"
        said.append(f"The given components are {joined}, at time {shown(model.time)}.")
    if model.copulas[0] is not model.copulas[1]:
        said.append("The dependence among the components differs between the two designs.")
    if model.second_probabilities:
        said.append("The second design has data of its own, which only state_order reads.")
    return said
