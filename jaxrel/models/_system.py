"""A system: a structure, the data of its components, and the parameters in those data."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar, cast

import numpy as np
from jax import Array
from jaxtyping import ArrayLike, Float

from jaxrel._names import labelled, normal_keys
from jaxrel._numerics.arrays import Numbers, as_floats, is_traced, library, xp
from jaxrel._text import counted, shown
from jaxrel.diagrams._deferred import Deferred
from jaxrel.diagrams._limits import DEFAULT_NODE_LIMIT, NodeLimitError, node_limit
from jaxrel.errors import JaxrelError, LimitError, ModelError, _some, _unknown
from jaxrel.laws._evaluation import Plan, Setting, constants, plain_values, probabilities
from jaxrel.laws._expressions import Expression, constant, layers
from jaxrel.measures._copulas._copula import Copula
from jaxrel.measures._course import Course
from jaxrel.measures._importance import Importance
from jaxrel.measures._scenarios import as_result, value
from jaxrel.measures._small import MAX_SIZE, SmallImportance, small_importances
from jaxrel.models._components import EVERY, LAWS, Component, required
from jaxrel.models._design import Design
from jaxrel.models._events import SystemKeys, resolve
from jaxrel.models._first_failure import Block, blocks
from jaxrel.models._keys import validate
from jaxrel.models._model import DEFAULT_TIME, Listing, Model, Settings
from jaxrel.models._parameters import unused_note
from jaxrel.models._scenarios import Scenarios
from jaxrel.structures._structure import Structure

Values = Mapping[str, ArrayLike]
Found = TypeVar("Found")
_CHUNK = 2**22  # probabilities


class System(Model):
    """A structure or a formula, with the keys of a model file as keywords.

    `p` and `q` are in the order of `names`, in the shape (n,), or (times, n) or (scenarios, n).
    """

    kind: ClassVar[str] = "system"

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
    def structure(self) -> Structure:
        with node_limit(self._node_limit):
            return self.design.structure

    @property
    def _node_limit(self) -> int | None:
        """Bounds are the quick answer, so they come before any other way past the node limit."""
        return self.settings.node_limit or (DEFAULT_NODE_LIMIT if self.keys.bounds else None)

    @property
    def parameters(self) -> dict[str, float]:
        """The values of the parameters that no other defines, and of the house events that are set.

        A deviate stands for its mean.
        """
        known = self._resolved.parameters
        free = {name: e for name, e in known.items() if not e.timed and not _is_derived(e)}
        house = {n: float(x) for n, x in self._resolved.house.items() if n in self.keys.parameters}
        return dict(zip(free, constants(list(free.values())), strict=True)) | house

    @property
    def p(self) -> np.ndarray:
        return self._probabilities[0]

    @property
    def q(self) -> np.ndarray:
        return self._probabilities[1]

    def unreliability(
        self, parameters: Values | None = None, time: ArrayLike | None = None
    ) -> Float[Array, "..."]:
        """The probability of having failed by `time`, with `parameters` in the place of its own.

        Arrays among them broadcast together. `jit`, `vmap` and `grad` work in both. With repair,
        it is that of the first failure, and a `LimitError` if a run would give only bounds.
        """
        return self.opened(parameters).until_failure.unavailability(parameters, time)

    def unavailability(
        self, parameters: Values | None = None, time: ArrayLike | None = None
    ) -> Float[Array, "..."]:
        """The probability of being down at `time`. Without repair, this is `unreliability`."""
        return as_result(self.opened(parameters).level(parameters, time, failure=True))

    def mean_unavailability(
        self, parameters: Values | None = None, time: ArrayLike | None = None
    ) -> Float[Array, "..."]:
        """The mean of `unavailability` from 0 to `time`: the PFDavg of a safety function.

        `grad` works in all arguments; `jit` and `vmap` in all but the time and the test intervals.
        """
        system = self.opened(parameters)
        end, settings = self._time(time), system.settings_for(parameters)
        return as_result(system.course.mean(Course.down, end, settings))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self._copy())  # as compiled functions cannot be pickled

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

    def level(
        self, parameters: Values | None = None, time: ArrayLike | None = None, failure: bool = False
    ) -> Numbers:
        """The multilinear extension R at the components' probabilities, or with `failure` Q."""

        def of(p: Numbers, q: Numbers) -> Numbers:
            if self.copula is None:
                return value(self.structure, p, q, failure)
            measure = self.copula.unreliability if failure else self.copula.reliability
            return measure(self.structure, p=p, q=q)

        if self.scenarios and parameters is None and time is None:
            return np.concatenate([of(*self.probabilities(rows=rows)) for rows in self.chunks()])
        return of(*self.probabilities(parameters, time))

    @cached_property
    def importance(self) -> Importance | SmallImportance:
        if self._is_small:
            return _small_importances([self])[0]
        p, q = self._probabilities  # first, as bad data is quicker to find than a diagram to build
        return Importance(self.structure, p, q)

    @property
    def slopes(self) -> np.ndarray:
        """The Birnbaum importances, with or without a copula."""
        if self.copula is None:
            return self.importance.birnbaum
        return np.asarray(self.copula.birnbaum(self.structure, p=self.p, q=self.q))

    @cached_property
    def course(self) -> Course:
        if self.copula is not None:
            raise ModelError("a figure over time takes components to be independent")
        events = required(self.events, self.names)
        return Course(self.structure, events)

    @cached_property
    def blocks(self) -> tuple[list[Block], Block]:
        """The blocks in series that are restored, and the rest."""
        return blocks(self.course.structure, self.events)

    @cached_property
    def until_failure(self) -> Self:
        """The system without repair that fails when this one first does."""
        if not self.is_restored:
            return self
        wiring: dict[str, tuple[str, ...]] = {}
        events = {}
        for block in self.blocks[0]:
            if isinstance(block.law, LimitError):
                raise LimitError(block.law.cause)
            wiring |= dict.fromkeys(block.events, (block.name,))
            events[block.name] = block.law
        idle = set(self.names) - wiring.keys() - self.blocks[1].events.keys()
        other = self.with_events(events | dict.fromkeys(idle, constant(0)))
        other._resolved = other._resolved._replace(
            design=self.design.rewired(wiring), restored=False
        )
        return other

    def with_events(self, events: Mapping[str, Expression]) -> Self:
        """The system in which these components have other probabilities."""
        other = self._copy()
        other._resolved = self._resolved._replace(events={**self.events, **events})
        return other

    @cached_property
    def bounds(self) -> dict[str, tuple[np.ndarray, np.ndarray]] | None:
        """Bounds on reliability and unreliability, if the model takes them and they are needed."""
        if not self.keys.bounds or self.copula or not self.design.gates:
            return None
        p, q = self._probabilities
        with suppress(NodeLimitError):
            _ = self.structure
            return None
        from jaxrel.measures._bounds import bounds

        with node_limit(self.settings.node_limit):
            works, fails = bounds(*self.design.gates, p, q)
        return {"reliability": works, "unreliability": fails}

    def opened(self, parameters: Values | None) -> Self:
        """The system in which the house events among these parameters are components."""
        given = labelled({} if parameters is None else parameters)
        varied = tuple(name for name in self.house if name in given)
        return self.remembered(type(self)._open, varied) if varied else self

    def _open(self, varied: Sequence[str]) -> Self:
        other = self._copy()
        other._resolve(self.keys, varied, excused=self.keys.parameters)
        return other

    def borrow(self, other: Model | None) -> None:
        """Take the diagram of an earlier model, if it has the same gates."""
        if isinstance(other, System) and other._node_limit == self._node_limit:
            self.design.borrow(other.design)

    def remembered(self, function: Callable[..., Found], *args: Hashable) -> Found:
        """`function(self, *args)`, computed once for all the analyses that need it."""
        if (key := (function, *args)) not in self._memory:
            self._memory[key] = function(self, *args)
        return self._memory[key]

    def _listing(self) -> Listing:
        q: dict[str, float] = {}
        with suppress(JaxrelError):
            q = (
                {}
                if self.scenarios
                else dict(zip(self.names, np.atleast_2d(self.q)[-1].tolist(), strict=True))
            )
        read = self.given_design.events
        entries = (
            (n, self.keys.components.get(n) if n in read else self.entry(n))
            for n in self.given_design.names
        )
        return ("component", "data", "q"), ((n, str(x or ""), q.get(n, "")) for n, x in entries)

    @cached_property
    def _memory(self) -> dict[tuple, Any]:
        return {}

    @property
    def _is_small(self) -> bool:
        """Whether it is a few gates at one point, whose table is quicker than their diagram."""
        gates = self.design.gates
        plain = not (self.scenarios or self.copula or self._node_limit or type(self) is not System)
        if not (plain and gates and isinstance(self.time, float)):
            return False
        return 0 < len(self.events) == len(self.names) <= MAX_SIZE and Deferred.suits(gates[0])

    @cached_property
    def _probabilities(self) -> tuple[np.ndarray, np.ndarray]:
        if known := self._is_small and plain_values(
            self.events, self.names, cast(float, self.time)
        ):
            return known
        p, q = self.probabilities()
        return np.array(p), np.array(q)  # which a caller may write to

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


def compute_together(models: Iterable[Model]) -> None:
    """Find the `importance` of the small systems among the models, by one stack for each size."""
    by_size = defaultdict(list)
    for model in models:
        if isinstance(model, System) and model._is_small and "_probabilities" in vars(model):
            by_size[len(model.names)].append(model)
    for systems in by_size.values():
        for system, importance in zip(systems, _small_importances(systems), strict=True):
            vars(system)["importance"] = importance


def _small_importances(systems: Sequence[System]) -> list[SmallImportance]:
    tables = [Deferred(*system.design.gates).table() for system in systems if system.design.gates]
    p, q = np.array([system._probabilities for system in systems]).swapaxes(0, 1)
    return small_importances(np.array(tables), p, q)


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
