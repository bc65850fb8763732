"""Tables of analyses in which no row can ignore `dependence`."""

from collections.abc import Callable, Mapping
from typing import Any

from jaxrel.errors import ModelError, _some

Rows = Mapping[str, Callable[[Any], Any]]

# All that a row for independent components may read of a model with a copula.
_STRUCTURAL = frozenset({"structure", "first", "second", "_file", "_description", "_types"})


def table(independent: Rows, dependent: Rows) -> dict[str, Callable[[Any], Any]]:
    """The table that takes a row from `dependent` if the model has a copula.

    Any other row then sees the model without its probabilities. So an analysis of the structure
    alone runs as ever, and one that would take components to be independent is refused.
    """

    def row(name: str) -> Callable[[Any], Any]:
        def analysis(model: Any) -> Any:
            if model.copula is None:
                return independent[name](model)
            if name in dependent:
                return dependent[name](model)
            return independent[name](_WithoutProbabilities(model, dependent))

        return analysis

    return {name: row(name) for name in independent}


class _WithoutProbabilities:
    def __init__(self, model: Any, dependent: Rows) -> None:
        self._model, self._dependent = model, dependent

    def __getattr__(self, name: str) -> Any:
        if name in _STRUCTURAL:
            return getattr(self._model, name)
        raise ModelError(
            "takes components to be independent, so it does not apply with `dependence`; "
            f"use {_some(self._dependent)}, or an analysis of the structure alone"
        )
