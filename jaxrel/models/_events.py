"""From what a user gives to the events of a system: independent, each with its probability."""

import math
from collections.abc import Collection, Mapping
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field, StrictBool

from jaxrel._names import normal_keys
from jaxrel.errors import ModelError, _located, _unknown
from jaxrel.laws._expressions import TIME, Expression, constant, parameter
from jaxrel.models._common_cause import CommonCause, causes
from jaxrel.models._components import EVERY, Component, Reader, failures, required
from jaxrel.models._design import Design
from jaxrel.models._dynamic import dormancies, with_modules
from jaxrel.models._keys import NonNegative, NonNegativeValue, Probability, Section, Whole
from jaxrel.models._model import DEFAULT_TIME
from jaxrel.models._parameters import Definition, Scope, house_states
from jaxrel.models._scenarios import Scenarios, cell_of

ByName = BeforeValidator(lambda table: normal_keys(table) if isinstance(table, Mapping) else table)
Times = Annotated[
    NonNegative | Annotated[list[NonNegative], Field(min_length=1)],
    Field(description="The mission time, or a list of times for curves."),
]


class CutSetsSection(Section):
    """Which minimal cut sets to list. A set must meet every key that is given."""

    most_probable: Whole | None = Field(None, ge=1, description="Only so many, the likeliest.")
    max_order: Whole | None = Field(None, ge=1, description="Only sets of at most so many.")
    min_probability: Probability | None = Field(None, description="Only sets at least so likely.")


class ComponentKeys(Section):
    """The data of binary components, in the keys that a model file and Python share."""

    time: NonNegative = DEFAULT_TIME
    components: Annotated[dict[str, Component], ByName] = Field({})
    parameters: Annotated[dict[str, Definition], ByName] = Field(
        {}, description="Numbers, deviates and house events by name; they replace a tree's own."
    )


class SystemKeys(ComponentKeys):
    time: Times = DEFAULT_TIME  # type: ignore[assignment]
    common_cause: list[CommonCause] = Field([])
    frequencies: Annotated[dict[str, NonNegativeValue], ByName] = Field(
        {}, description="How often each initiating event of a plant occurs."
    )
    about: str | None = Field(None, description="The figure that importances are about.")
    cut_sets: CutSetsSection | None = None
    arrivals: Annotated[dict[str, Component], ByName] = Field(
        {}, description='For deegan_packel_over_time: when each component arrives, or "*".'
    )
    bounds: StrictBool = Field(False, description="Past the node limit, give bounds on R and Q.")


class Resolved(NamedTuple):
    """A design whose house events are set and whose common causes are events of their own."""

    design: Design
    events: dict[str, Expression]  # of those that have data
    parameters: dict[str, Expression]
    house: dict[str, bool]
    restored: bool  # whether the user's own entries have repair or tests
    unused: list[str]  # of the given parameters


def resolve(
    design: Design,
    keys: SystemKeys,
    scenarios: Scenarios | None,
    varied: Collection[str] = (),
    excused: Collection[str] = (),
) -> Resolved:
    """A house event that is `varied`, or that scenarios vary, stays an input of the structure.

    A parameter that is `excused` is no slip if nothing uses it.
    """
    house = house_states(keys.parameters, design.house)
    varied = house.keys() & {*varied, *(scenarios.parameters if scenarios else ())}
    names = [name for name in design.names if name not in house] if house else design.names
    scope = Scope(keys.parameters, design.parameters, house)
    events = failures(names, keys.components, design.events, scope.read)
    entries = {name: _entry(name, keys.components, design) for name in events}
    members = causes(keys.common_cause, names, events, scope.read)
    dormancy = dormancies(design, keys.components, members, scope.read)
    for member, own in members.items():
        del events[member]
        events |= own
    for name in varied:
        events[name] = parameter(name, constant(house[name]))
    fixed = {name: state for name, state in house.items() if name not in varied}
    design = design.rewired({**fixed, **{name: tuple(own) for name, own in members.items()}})
    if scenarios:
        for name in scenarios.components:
            if name not in design.names:
                raise ModelError(_unknown("component", name, design.names), place="scenarios")
            events[name] = _varied(name, events.get(name), entries.get(name), scenarios, scope.read)
    with _located(place="frequencies"):  # a plant binds them, but a parameter there is no slip
        for frequency in keys.frequencies.values():
            scope.read(frequency)
    restored = any(e.is_restored if e else name in design.repaired for name, e in entries.items())
    design, events = with_modules(design, events, dormancy)
    events, parameters = scope.bound(events)
    return Resolved(design, events, parameters, house, restored, scope.unused(events, excused))


def _entry(name: str, entries: Mapping[str, Component], design: Design) -> Component | None:
    """The entry from which a component has its law, unless that is from a fault-tree file."""
    if (own := entries.get(name)) and own.has_law:
        return own
    return None if name in design.events else entries.get(EVERY)


def _varied(
    name: str, own: Expression | None, entry: Component | None, scenarios: Scenarios, read: Reader
) -> Expression:
    """The probability of a component that has a column. A rate keeps its repair and tests."""
    if own is None and np.isnan(scenarios.components[name]).any():
        required({}, [name])
    if scenarios.values != "exponential":
        if entry and entry.is_restored:
            cause = f'{name!r} is repaired or tested, so its column needs values = "exponential"'
            raise ModelError(cause, place="scenarios")
        return parameter(cell_of(name), own or constant(math.nan))
    if entry and (rate := entry.rate(read)):
        return entry.at_rate(parameter(cell_of(name), rate), read)
    if own and own.op == "exponential" and own.args[1].op == "time":
        return own.on(parameter(cell_of(name), own.args[0]), TIME)
    cell = parameter(cell_of(name), constant(-1))
    new = Expression("exponential", cell, TIME)
    if own is None or not np.isnan(scenarios.components[name]).any():
        return new
    safe = new.on(Expression("max", cell, constant(0)), TIME)
    return Expression("ite", Expression("geq", cell, constant(0)), safe, own)
