"""The files of one MEF model, to the tree under one gate or to all of its logic."""

from collections.abc import Sequence
from typing import NamedTuple

from jaxrel.diagrams._circuit import Circuit
from jaxrel.errors import ModelError, _some
from jaxrel.formats._mef._configurations import read_phases, read_restriction
from jaxrel.formats._mef._definitions import Definitions
from jaxrel.formats._mef._event_trees import read_event_trees
from jaxrel.formats._mef._gates import Gates
from jaxrel.formats._source import Source
from jaxrel.formats._tree import FaultTree
from jaxrel.laws._expressions import Expression
from jaxrel.models._plant_terms import Logic


class Contents(NamedTuple):
    logic: Logic
    events: dict[str, Expression]
    parameters: dict[str, Expression]
    house: dict[str, bool]


def read_mef(sources: Sequence[Source], top: str | None, circuit: Circuit) -> FaultTree:
    """The tree under one gate, in a model with no phases."""
    return MefModel(sources, top, circuit).tree()


class MefModel:
    """`tops` is the gate `top`, or else those that no other gate uses. Read it once."""

    def __init__(self, sources: Sequence[Source], top: str | None, circuit: Circuit) -> None:
        self._source, self._top = sources[0], top
        self._definitions = definitions = Definitions(sources)
        self._gates = gates = Gates(definitions, circuit)
        self.tops = gates.tops() if top is None else [gates.named(top, str(self._source))]
        self.alignments = definitions.above("alignment")
        starts = (
            *definitions.above("initiating-event"),
            *definitions.above("initiating-event-group"),
        )
        self.has_event_trees = any(start.element.get("event-tree") for start in starts)

    def tree(self) -> FaultTree:
        for alignment in self.alignments:
            cause = f"a structure within another cannot have phases, as {alignment.name!r} gives it"
            raise alignment.error(cause)
        if len(self.tops) > 1:
            names = _some((gate.name for gate in self.tops), most=50)
            raise self.tops[0].error(f"there are several top gates; choose one with `top`: {names}")
        logic, events, parameters, house = self.contents(event_trees=False)
        ((name, top),) = logic.tops.items()
        works = ~logic.circuit.all([top, logic.restriction])
        return FaultTree(name, works, events, parameters, house)

    def contents(self, event_trees: bool = True) -> Contents:
        """With its event trees, or else for results about the top gate alone."""
        definitions, gates = self._definitions, self._gates
        tops = {gate.name: gates.occurs(gate) for gate in self.tops}
        if self._top is None:
            gates.check_cycles()
        initiators, sequences = read_event_trees(definitions, gates) if event_trees else ({}, {})
        if not tops and not initiators:
            raise ModelError("defines no gate", str(self._source))
        if self.has_event_trees and not event_trees:
            about = f"The reliability and the importances are about the gate {_some(tops)}"
            self._source.note(f"{about}, not about the event trees.")
        phases, restriction = read_phases(definitions, gates), read_restriction(definitions, gates)
        if phases and any(event.timed for event in gates.events.values()):
            self._source.note(
                "Each phase is evaluated at the whole mission time. SCRAM takes its share of it."
            )
        logic = Logic(gates.circuit, tops, initiators, sequences, phases, restriction)
        return Contents(logic, gates.events, gates.stochastic.parameters(), gates.house)
