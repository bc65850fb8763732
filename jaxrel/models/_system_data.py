"""The data of a system: its keys, and the probabilities of its events that follow from them."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
from jaxtyping import ArrayLike

from jaxrel._names import labelled, normal_keys
from jaxrel._numerics.arrays import Numbers, as_floats, is_traced, library, xp
from jaxrel._text import counted, shown
from jaxrel.errors import ModelError, _some, _unknown
from jaxrel.laws._evaluation import Plan, Setting, constants, probabilities
from jaxrel.laws._expressions import Expression, layers
from jaxrel.measures._copulas._copula import Copula
from jaxrel.models._components import EVERY, LAWS, Component, required
from jaxrel.models._design import Design
from jaxrel.models._events import SystemKeys, resolve
from jaxrel.models._keys import validate
from jaxrel.models._model import DEFAULT_TIME, Model, Settings
from jaxrel.models._parameters import unused_note
from jaxrel.models._scenarios import Scenarios
from jaxrel.structures._structure import Structure

Values = Mapping[str, ArrayLike]
Found = TypeVar("Found")
_CHUNK = 2**22  # probabilities


class SystemData(Model):
    """All of a `System` that needs no diagram."""

    keys: SystemKeys
    copula: Copula | None
    scenarios: Scenarios | None
    given_design: Design

    def __init__(
        self,
        structure: Structure | str | Design,
        components: Mapping[Any, Mapping[str, Any] | Component] | None = None,
        *,
        parameters: Mapping[str, Any] | None = None,
        time: float | Sequence[float] = DEFAULT_TIME,
        copula: Copula | None = None,
        scenarios: Scenarios | None = None,
        settings: Settings | None = None,
        notes: Sequence[str] = (),
        **keys: Any,
    ) -> None:
        super().__init__(settings=settings or Settings())
        keys |= {"components": components or {}, "parameters": parameters or {}, "time": time}
        vars(self).update(given_design=Design.of(structure), copula=copula, scenarios=scenarios)
        self._own_notes = tuple(notes)
        self._resolve(_validated(keys))

    def __repr__(self) -> str:
        values = [f"{name} = {shown(x)}" for name, x in self.parameters.items()]
        times = np.size(self.time)
        parts = [
            f"{counted(len(self.names), 'component')} ({_some(self.names, 6)})",
            f"{counted(len(values), 'parameter')} ({_some(values, 6)})" if values else "",
            counted(len(self.scenarios), "scenario") if self.scenarios else "",
            "a copula" if self.copula else "",
            counted(times, "time") if isinstance(self.time, list) else f"time {shown(self.time)}",
        ]
        return f"<{type(self).__name__} of {', '.join(filter(None, parts))}>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self._copy())  # as compiled functions cannot be pickled

    def replace(self, **keys: Any) -> Self:
        """A new system with these keywords. `components` and `parameters` are merged by name."""
        other = self._copy()
        vars(other).update({key: keys.pop(key) for key in ("copula", "scenarios") if key in keys})
        entries = normal_keys(keys.get("components") or {})
        keys["components"] = self.keys.components | {
            name: self._amended(name, entry) for name, entry in entries.items()
        }
        new = labelled(keys.get("parameters", {}))
        keys["parameters"] = self.keys.parameters | new
        other._resolve(_validated(dict(self.keys) | keys), excused=self.keys.parameters)
        self._check_parameters([name for name in other._resolved.unused if name in new])
        return other

    @property
    def names(self) -> tuple[str, ...]:
        return self.design.names

    @property
    def time(self) -> float | list[float]:
        return self.keys.time

    @property
    def parameters(self) -> dict[str, float]:
        """The values of the parameters that no other defines, and of the house events that are set.

        A deviate stands for its mean.
        """
        known = self._resolved.parameters
        free = {name: e for name, e in known.items() if not e.timed and not _is_derived(e)}
        house = {n: float(x) for n, x in self._resolved.house.items() if n in self.keys.parameters}
        return dict(zip(free, constants(list(free.values())), strict=True)) | house

    # What follows serves the analyses, and is no part of the public interface.

    @property
    def design(self) -> Design:
        """With house events set, and common causes as events of their own."""
        return self._resolved.design

    @property
    def part_names(self) -> list[str]:
        """As `names`, with its events in the place of each dynamic module."""
        return [part for name in self.names for part in self.design.modules.get(name, [name])]

    @property
    def events(self) -> dict[str, Expression]:
        """The probability of having failed, of each component that has one."""
        return self._resolved.events

    @property
    def named(self) -> dict[str, Expression]:
        """All parameters, as expressions."""
        return self._resolved.parameters

    @property
    def house(self) -> dict[str, bool]:
        return self._resolved.house

    @property
    def is_restored(self) -> bool:
        """Whether an entry of `components` has repair or tests."""
        return self._resolved.restored

    @property
    def types(self) -> dict[str, str]:
        entries = ((name, self.entry(name)) for name in self.names)
        return {name: entry.type for name, entry in entries if entry and entry.type is not None}

    def entry(self, name: str) -> Component | None:
        return self.keys.components.get(name, self.keys.components.get(EVERY))

    @cached_property
    def plan(self) -> Plan:
        return Plan(required(self.events, self.names).values())

    def settings_for(
        self, parameters: Values | None = None, rows: slice = slice(None)
    ) -> dict[str, Setting]:
        """What these parameters, and those rows of the scenarios, set."""
        settings = self.scenarios.settings(rows) if self.scenarios else {}
        given = labelled({} if parameters is None else parameters)
        if not isinstance(given, Mapping):
            raise ModelError("parameters should be a mapping from names to values")
        self._check_parameters(given)
        return settings | {n: Setting(x := as_floats(v), 1 - x) for n, v in given.items()}

    def probabilities(
        self,
        parameters: Values | None = None,
        time: ArrayLike | None = None,
        rows: slice = slice(None),
    ) -> tuple[Numbers, Numbers]:
        """p and q, in the shape (..., n). The time, parameters and scenarios broadcast together."""
        time, settings = self._time(time), self.settings_for(parameters, rows)
        p, q = probabilities(self.plan, self.names, time, settings, library(time, settings))
        if self.scenarios:  # even if none of its columns matters
            shape = np.broadcast_shapes(p.shape, (len(self.scenarios.labels[rows]), 1))
            return xp.broadcast_to(p, shape), xp.broadcast_to(q, shape)
        return p, q

    def chunks(self) -> Iterator[slice]:
        """Rows of the scenarios that are few enough for all their probabilities to be held."""
        step = max(_CHUNK // max(len(self.names), 1), 1)
        for start in range(0, len(self.scenarios) if self.scenarios else 1, step):
            yield slice(start, start + step)

    def with_events(self, events: Mapping[str, Expression]) -> Self:
        """The system in which these components have other probabilities."""
        other = self._copy()
        other._resolved = self._resolved._replace(events={**self.events, **events})
        return other

    def opened(self, parameters: Values | None) -> Self:
        """The system in which the house events among these parameters are components."""
        given = labelled({} if parameters is None else parameters)
        varied = tuple(name for name in self.house if name in given)
        return self.remembered(type(self)._open, varied) if varied else self

    def _open(self, varied: Sequence[str]) -> Self:
        other = self._copy()
        other._resolve(self.keys, varied, excused=self.keys.parameters)
        return other

    def remembered(self, function: Callable[..., Found], *args: Hashable) -> Found:
        """`function(self, *args)`, computed once for all the analyses that need it."""
        if (key := (function, *args)) not in self._memory:
            self._memory[key] = function(self, *args)
        return self._memory[key]

    @cached_property
    def _memory(self) -> dict[tuple, Any]:
        return {}

    def _time(self, time: ArrayLike | None) -> Numbers:
        time = as_floats(self.time if time is None else time)
        if not is_traced(time) and not (time >= 0).all():
            raise ModelError("the time should be 0 or more")
        return time

    def _resolve(
        self, keys: SystemKeys, varied: Sequence[str] = (), excused: Mapping[str, Any] | None = None
    ) -> None:
        if self.scenarios and isinstance(keys.time, list):
            raise ModelError("scenarios take one time, not a list", place="time")
        self._resolved = resolve(self.given_design, keys, self.scenarios, varied, excused or ())
        if self.copula and self.design.modules:
            raise ModelError("a copula cannot join the components of a system with dynamic gates")
        unused = map(unused_note, self._resolved.unused)
        vars(self).update(keys=keys, notes=(*self._own_notes, *unused))

    def _copy(self) -> Self:
        """Without what has been computed, which a change would outdate."""
        other = object.__new__(type(self))
        for name, x in vars(self).items():
            if not isinstance(getattr(type(self), name, None), cached_property):
                vars(other)[name] = x
        return other

    def _amended(self, name: str, entry: Any) -> Any:
        """An entry that has no law of its own, such as a new `mttr`, adds to the old one."""
        old = self.entry(name)
        if old is None or not isinstance(entry, Mapping) or entry.keys() & set(LAWS):
            return entry
        return {key: x for key, x in old if x is not None} | dict(entry)

    def _check_parameters(self, names: Sequence[str] | Mapping[str, Any]) -> None:
        for name in names:
            if name not in self.named and name not in self.house:
                raise ModelError(_unknown("parameter", name, [*self.named, *self.house]))


def _validated(keys: Mapping[str, Any]) -> SystemKeys:
    entries = keys["components"]
    if entries and isinstance(entries, dict) and set(map(type, entries.values())) == {Component}:
        checked = _validated({**keys, "components": {}})  # as pydantic would check each again
        vars(checked)["components"] = normal_keys(entries)
        return checked
    if is_traced(keys):
        raise ModelError("a number is traced; pass it as a parameter of `unreliability` instead")
    time = np.asarray(keys["time"]).tolist() if np.ndim(keys["time"]) else keys["time"]
    return validate(SystemKeys, {**keys, "time": time, "parameters": labelled(keys["parameters"])})


def _is_derived(parameter: Expression) -> bool:
    below = parameter.args[0]
    return bool(below.height) and any(layer[0].name for layer in layers([below]))
