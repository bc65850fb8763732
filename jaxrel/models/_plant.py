"""A plant: initiating events, their event trees, and the fault trees that those ask about."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from jax import Array
from jaxtyping import ArrayLike, Float

from jaxrel._names import labelled
from jaxrel._numerics.arrays import Numbers, check_known
from jaxrel._text import counted
from jaxrel.errors import ModelError, _some
from jaxrel.laws._evaluation import Plan
from jaxrel.measures._scenarios import as_result
from jaxrel.models._design import Design
from jaxrel.models._event_trees import Chart, chart, paths
from jaxrel.models._events import SystemKeys
from jaxrel.models._parameters import unused_note
from jaxrel.models._plant_design import PlantDesign
from jaxrel.models._plant_flags import FlagEvents
from jaxrel.models._plant_sequences import Sequences
from jaxrel.models._plant_sums import Sum, by_name, spread_over
from jaxrel.models._plant_terms import ONE, gate_terms
from jaxrel.models._system import System
from jaxrel.models._system_data import Values
from jaxrel.structures._forest import MAX_WEIGHT


class Plant(System):
    """What `load` gives for MEF files with event trees or several top gates.

    Its methods take `parameters` and a `time` as `System.unreliability` does, and `jit`, `vmap`
    and `grad` work in both. With an alignment, each gives the mean over the phases.
    """

    def __repr__(self) -> str:
        sequences = {(term.initiator, term.name) for term in self.ends.terms}
        sizes = {
            "initiating event": len(self.ends.frequencies),
            "sequence": len(sequences),
            "top gate": sum(len(logic.tops) for logic in self.design.logics),
            "basic event": len(self.names),
        }
        return f"<Plant of {', '.join(counted(n, what) for what, n in sizes.items() if n)}>"

    def frequency(
        self, parameters: Values | None = None, time: ArrayLike | None = None
    ) -> Float[Array, "..."]:
        """The sum of frequency times probability over the sequences that count."""
        plant, parameters = self._for(parameters)
        return as_result(plant.risk.batched(plant.risk.total, parameters, time))

    def sequences(
        self, parameters: Values | None = None, time: ArrayLike | None = None
    ) -> dict[str, dict[str, Float[Array, "..."]]]:
        """Each sequence's probability given its initiating event; NaN past the node limit."""
        plant, parameters = self._for(parameters)
        found = by_name(plant.risk.terms, plant.risk.batched(plant.risk.values, parameters, time))
        return {
            event: {name: as_result(x) for name, x in own.items()} for event, own in found.items()
        }

    def gates(
        self, parameters: Values | None = None, time: ArrayLike | None = None
    ) -> dict[str, Float[Array, "..."]]:
        """The probability of each gate that no other gate uses; NaN past the node limit."""
        plant, parameters = self._for(parameters)
        found = by_name(plant.tops.terms, plant.tops.batched(plant.tops.values, parameters, time))
        return {name: as_result(x) for name, x in found[""].items()}

    @cached_property
    def event_trees(self) -> dict[str, Chart]:
        """The forks after each initiating event, with branches and links written out."""
        return {
            name: chart([(path.states, end.name) for end, path in paths(event, self.ends.holds)])
            for logic in self.design.logics
            for name, event in logic.initiators.items()
        }

    # What follows serves the analyses, and is no part of the public interface.

    @property
    def design(self) -> PlantDesign:
        design = super().design
        assert isinstance(design, PlantDesign)
        return design

    @cached_property
    def risk(self) -> Sum:
        """The frequency, as a sum over the sequences."""
        if not self.ends.terms:
            raise ModelError(
                "the model has no initiating event with an event tree; choose a gate with `top`"
            )
        return Sum(self, self.design.forests, self.flags, self.ends.terms, self.ends.weights())

    @cached_property
    def tops(self) -> Sum:
        if not (terms := [term for logic in self.design.logics for term in gate_terms(logic)]):
            raise ModelError("the model has no gate")
        return Sum(self, self.design.forests, self.flags, terms, [ONE] * len(terms))

    @cached_property
    def flags(self) -> FlagEvents:
        return FlagEvents(self.events)

    def rates(self, parameters: Values | None, time: ArrayLike | None, rows: slice) -> Numbers:
        """The frequency of each initiating event, in the last axis."""
        plan, names = Plan(self.ends.frequencies.values()), list(self.ends.frequencies)
        values = plan(self._time(time), self.settings_for(parameters, rows))[0]
        for *where, k in np.argwhere(~(values >= 0) | (values > MAX_WEIGHT))[:1]:
            cause = f"the frequency of {names[k]!r} is {float(values[*where, k])!r}"
            raise plan.roots[k].error(f"{cause}, outside [0, {MAX_WEIGHT:,.0f}]")
        return spread_over(self, values, rows)

    def chunks(self) -> Iterator[slice]:
        for rows in super().chunks():
            yield from self.flags.runs(self.settings_for(rows=rows), rows)

    def _for(self, parameters: Values | None) -> tuple["Plant", Values | None]:
        """The plant that has the paths and the house events for these parameters, and the rest."""
        if self.copula is not None:
            raise ModelError(
                "a plant takes its events to be independent, so it has no `dependence`"
            )
        given = labelled({} if parameters is None else parameters)
        if not isinstance(given, Mapping):
            raise ModelError("parameters should be a mapping from names to values")
        if steering := {name: x for name, x in given.items() if name in self.ends.steering}:
            check_known(f"{_some(steering)}, on which a condition depends,", steering)
            if any(np.ndim(x) for x in steering.values()):
                raise ModelError(f"a condition depends on {_some(steering)}, which takes one value")
            plant = self.replace(parameters={name: float(x) for name, x in steering.items()})
            return plant._for({name: x for name, x in given.items() if name not in steering})
        return self.opened(parameters), parameters

    def _resolve(
        self, keys: SystemKeys, varied: Sequence[str] = (), excused: Mapping[str, Any] | None = None
    ) -> None:
        super()._resolve(keys, varied, excused)
        if keys.about not in (None, "frequency"):
            raise ModelError("a plant's importances are about its frequency", place="about")
        self.ends = ends = Sequences(self.design, self.named, keys.frequencies)
        for name in ends.steering.intersection(self.scenarios.parameters if self.scenarios else ()):
            cause = f"a condition in an event tree depends on {name!r}, so scenarios cannot vary it"
            raise ModelError(cause, place="scenarios")
        used = set(map(unused_note, ends.parameters())) if self._resolved.unused else ()
        vars(self).update(notes=(*(note for note in self.notes if note not in used), *ends.notes))


def system_of(design: Design, **keys: Any) -> System:
    """A plant if that is what the design is, and else a plain system."""
    is_plant = isinstance(design, PlantDesign) and not design.is_gate
    system = (Plant if is_plant else System)(design, **keys)
    if system.keys.frequencies:
        _ = plant_of(system).risk  # so that a slip in them is found at once
    return system


def plant_of(system: System) -> Plant:
    """The whole of the MEF model of which a system is one gate, with the same data."""
    return system if isinstance(system, Plant) else system.remembered(_whole)


def _whole(system: System) -> Plant:
    if (whole := system.given_design.whole) is None:
        raise ModelError("this needs MEF files, as `structure.file` or `structure.plant`")
    keys: dict[str, Any] = dict(system.keys, about=None)
    return Plant(
        whole(), copula=system.copula, scenarios=system.scenarios, settings=system.settings, **keys
    )
