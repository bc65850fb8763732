"""The `parameters` of a model: numbers, deviates and house events, by name."""

import difflib
import math
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Discriminator,
    StrictBool,
    Tag,
    model_validator,
)

from jaxrel.errors import ModelError, _located, _unknown
from jaxrel.laws._expressions import Expression, constant, layers, parameter, rewritten
from jaxrel.models._keys import Section, Value

_LEVEL = Fraction(95, 100)
# The ways to name each deviate's arguments. A list stands for the first.
_ARGUMENTS = {
    "lognormal": ["mean error_factor", "mean error_factor level", "mu sigma"],
    "uniform": ["low high", "min max"],
    "normal": ["mean std", "mean sigma", "mean sd", "mu sigma"],
    "beta": ["alpha beta", "a b"],
    "gamma": ["shape scale", "k theta"],
}
_Arguments = list[Value] | dict[str, Value] | None


class Deviate(Section):
    """A random value. It is drawn once a trial, and stands for its mean outside `uncertainty`."""

    lognormal: dict[str, Value] | None = None
    uniform: _Arguments = None
    normal: _Arguments = None
    beta: _Arguments = None
    gamma: _Arguments = None

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        self.operation()
        return self

    def operation(self) -> tuple[str, list[Fraction | str]]:
        """The operation of expressions that it stands for, and its arguments."""
        if len(laws := [(law, given) for law, given in self if given is not None]) != 1:
            raise ValueError(f"takes one of {', '.join(_ARGUMENTS)}")
        ((law, given),) = laws
        forms = [form.split() for form in _ARGUMENTS[law]]
        if isinstance(given, list) and len(given) == 2:
            return f"{law}-deviate", given
        for keys in forms:
            if isinstance(given, dict) and given.keys() == set(keys):
                values = [given[key] for key in keys] + [_LEVEL] * (keys[-1] == "error_factor")
                return f"{law}-deviate" + f"/{len(values)}" * (law == "lognormal"), values
        raise ValueError(f"{law} takes " + ", or ".join(" and ".join(keys) for keys in forms))


def _sort(value: Any) -> str:
    tables = isinstance(value, dict | Deviate)
    return "deviate" if tables else "flag" if isinstance(value, bool) else "number"


Definition = Annotated[
    Annotated[StrictBool, Tag("flag")]
    | Annotated[Value, Tag("number")]
    | Annotated[Deviate, Tag("deviate")],
    Discriminator(_sort),
    BeforeValidator(lambda value: bool(value) if isinstance(value, np.bool) else value),
]


class Scope:
    """The parameters that a model's files define, with those that the user gives in their place."""

    def __init__(
        self,
        given: Mapping[str, bool | Fraction | str | Deviate],
        defined: Mapping[str, Expression],
        house: Collection[str],
    ) -> None:
        self._defined, self._house = defined, house
        self._given = {name: value for name, value in given.items() if name not in house}
        self._names = [*defined, *(name for name in self._given if name not in defined)]
        self._read: set[str] = set()
        self._stand_ins: dict[Expression, str] = {}
        self._own = {}
        for name, value in self._given.items():
            with _located(place=f"parameters.{name}"):
                self._own[name] = parameter(name, self._definition(value))

    def read(self, value: Fraction | str) -> Expression:
        """A number or a name as an expression, which `bound` completes."""
        if not isinstance(value, str):
            return constant(value)
        if value not in self._given and value not in self._defined:
            raise ModelError(_unknown("parameter", value, self._names))
        self._read.add(value)
        self._stand_ins[named := parameter(value, constant(math.nan))] = value
        return named

    def bound(
        self, events: Mapping[str, Expression]
    ) -> tuple[dict[str, Expression], dict[str, Expression]]:
        """The events, and all parameters, with each name standing for its final definition."""
        if not self._own and not self._stand_ins:
            return dict(events), dict(self._defined)
        final = {**self._defined, **self._own}

        def stand_in(node: Expression) -> Expression | None:
            named = node.name in self._own or node in self._stand_ins
            return final[node.name] if named and node is not final[node.name] else None

        with _located(place="parameters"):
            done = rewritten([*events.values(), *final.values()], stand_in)
        return dict(zip(events, done, strict=False)), dict(
            zip(final, done[len(events) :], strict=True)
        )

    def unused(self, events: Mapping[str, Expression], excused: Collection[str] = ()) -> list[str]:
        """The given names that no bound event depends on. One that looks misspelt is an error."""
        if not self._given:
            return []
        below = {e.name for layer in layers(events.values()) for e in layer}
        used = [name for name in self._names if name in below]
        unused = [name for name in self._given if name not in below]
        known: Sequence[str] = [*self._defined, *self._house]
        for name in unused:
            if name in self._defined or name in self._read or name in excused:
                continue
            if known or difflib.get_close_matches(name, used, n=1):
                cause = _unknown("parameter", name, dict.fromkeys([*known, *used]))
                raise ModelError(cause, place="parameters")
        return unused

    def _definition(self, value: bool | Fraction | str | Deviate) -> Expression:
        if isinstance(value, Deviate):
            op, arguments = value.operation()
            return Expression(op, *map(self.read, arguments))
        return self.read(Fraction(value) if isinstance(value, bool) else value)


def house_states(
    given: Mapping[str, bool | Fraction | str | Deviate], house: Mapping[str, bool]
) -> dict[str, bool]:
    """Whether each house event occurs."""
    for name in given.keys() & house.keys():
        if given[name] not in (0, 1):
            raise ModelError("is a house event, so true or false", place=f"parameters.{name}")
    return {name: bool(given.get(name, state)) for name, state in house.items()}


def unused_note(name: str) -> str:
    return f"No event depends on the parameter {name!r}."
