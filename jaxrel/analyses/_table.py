"""The table of analyses. A model has the rows of its class, and those that the class inherits."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from functools import singledispatch
from typing import Any, Literal, NamedTuple, TypeVar, Unpack

from jaxrel.analyses._results import Axis, ByComponent, Result, Words
from jaxrel.errors import ModelError, _some, _unknown
from jaxrel.models._model import Model

Compute = TypeVar("Compute", bound=Callable[..., Result])
Dependence = Literal["refused", "honoured", "irrelevant"]


class Row(NamedTuple):
    compute: Callable[[Any], Result]
    dependence: Dependence
    words: Words

    def __call__(self, model: Model) -> Result:
        if self.dependence == "refused":
            require_independence(model)
        return self.compute(model).worded(**self.words)


_ROWS: defaultdict[type, dict[str, Row]] = defaultdict(dict)
_REFUSALS: defaultdict[type, list[tuple[str, Callable[[str], bool]]]] = defaultdict(list)
_DENIALS: list[tuple[str, Callable[[str], bool], Callable[[Model], bool]]] = []


def analysis(
    owner: type[Model], name: str = "", dependence: Dependence = "refused", **words: Unpack[Words]
) -> Callable[[Compute], Compute]:
    """Make a function a row of `owner` and its subclasses, under its own name by default.

    A model with a copula is refused, unless the row says that it has `dependence` "honoured", or
    that this is "irrelevant" because it reads the structure alone.
    """

    def add(compute: Compute) -> Compute:
        _ROWS[owner][name or compute.__name__] = Row(compute, dependence, words)
        return compute

    return add


def refuse(owner: type[Model], reason: str, *names: str, but: Collection[str] = ()) -> None:
    """Deny `owner` the inherited rows of these names or, with none, all `but` some."""
    _REFUSALS[owner].append((reason, lambda name: name in names if names else name not in but))


def deny(
    applies: Callable[[Model], bool], reason: str, *names: str, but: Collection[str] = ()
) -> None:
    """As `refuse`, for the models of any class to which something `applies`."""
    _DENIALS.append((reason, lambda name: name in names if names else name not in but, applies))


def row(model: Model, name: str) -> Row:
    """The nearest row of this name among the model's classes."""
    reason = next((why for why, covers, holds in _DENIALS if covers(name) and holds(model)), None)
    for owner in type(model).__mro__:
        if found := _ROWS[owner].get(name):
            if reason:
                raise ModelError(reason, place=name)
            return found
        reason = reason or next((why for why, covers in _REFUSALS[owner] if covers(name)), None)
    what = "analysis" if model.kind == "system" else f"{model.kind} analysis"
    raise ModelError(_unknown(what, name, dict(rows(model))), place="analyses")


def rows(model: Model) -> Iterator[tuple[str, Row]]:
    """The rows that the model's class does not refuse."""
    for name in dict.fromkeys(name for owner in type(model).__mro__ for name in _ROWS[owner]):
        try:
            yield name, row(model, name)
        except ModelError:
            continue


def require_independence(model: Model) -> None:
    if getattr(model, "copula", None) is not None:
        others = (name for name, row in rows(model) if row.dependence == "honoured")
        raise ModelError(
            "takes components to be independent, so it does not apply with `dependence`; "
            f"use {_some(others)}, or an analysis of the structure alone"
        )


@singledispatch
def defaults(model: Model) -> list[str]:
    """The analyses of a model that asks for none."""
    return []


@singledispatch
def axis(model: Model) -> Axis | None:
    """What the entries of a result stand for, where a model gives several of each."""
    return None


@singledispatch
def assumptions(model: Model) -> list[str]:
    """What a reviewer has to know of the model to trust its results, in sentences."""
    return []


@singledispatch
def data(model: Model) -> ByComponent | None:
    """The input to show beside the results by component."""
    return None
