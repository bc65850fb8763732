"""The analyses of a comparison."""

from collections.abc import Callable
from typing import Any

from jaxrel.analyses._table import table
from jaxrel.errors import ModelError
from jaxrel.formats._comparison import Comparison
from jaxrel.measures._orders import Verdict, free_order, iid_order, signature_order, state_order


def _reported(verdicts: dict[str, Verdict]) -> dict[str, Any]:
    """Each order's relation. Where none is proved, a row for each counterexample that was found."""
    result: dict[str, Any] = {order: verdict.relation for order, verdict in verdicts.items()}
    if rows := [
        {"order": order, "refutes": relation, **example._asdict()}
        for order, verdict in verdicts.items()
        if verdict.relation in ("none", "unknown")
        for relation, example in verdict.counterexamples.items()
    ]:
        result["counterexamples"] = rows
    return result


def _of_independent(order: Callable) -> Callable[[Comparison], Any]:
    def analysis(model: Comparison) -> Any:
        if model._file.dependence:
            raise ModelError(
                "is about independent components, so it does not apply with `dependence`"
            )
        return _reported(order(model.first, model.second))

    return analysis


def _state_order(model: Comparison) -> Any:
    p, q = model.p, model.q
    return _reported(state_order(model.first, model.second, p, q=q, copula=model.copula))


ANALYSES = table(
    {
        "signature_order": lambda model: _reported(signature_order(model.first, model.second)),
        "iid_order": _of_independent(iid_order),
        "free_order": _of_independent(free_order),
        "state_order": _state_order,
    },
    dependent={"state_order": _state_order},
)


def defaults(model: Comparison) -> list[str]:
    lifetimes = ["iid_order", "free_order"] if model.copula is None else []
    return ["signature_order", *lifetimes, *(["state_order"] if model._components.events else [])]
