"""The `structure` table of a model file."""

import difflib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from jaxrel._names import normal_names
from jaxrel.diagrams._circuit import Circuit
from jaxrel.diagrams._compile import compile_levels
from jaxrel.diagrams._limits import current_node_limit
from jaxrel.errors import ModelError, _located
from jaxrel.formats._fault_tree import read_fault_tree
from jaxrel.formats._source import Source
from jaxrel.laws._expressions import Expression
from jaxrel.models._keys import Exact, Number, Section
from jaxrel.structures._build import from_table
from jaxrel.structures._network import edge_network, node_network
from jaxrel.structures._parts import (
    Part,
    circuit_part,
    formula_part,
    sets_part,
    structure_part,
    wire,
    with_blocks,
)
from jaxrel.structures._structure import Diagram, Structure, compiled
from jaxrel.structures._weighted import weighted

Events = dict[str, Expression]
# People often number the nodes of a network, and the members of paths and cuts.
Node = Annotated[str, BeforeValidator(lambda v: str(v) if type(v) is int else v, str | int)]

# Each form's key, and the keys that go with it alone.
_FORMS = {
    "formula": (),
    "paths": (),
    "cuts": (),
    "weights": ("quota",),
    "edges": ("terminals",),
    "links": ("terminals",),
    "table": (),
    "levels": (),
    "file": ("top",),
}


@dataclass(frozen=True)
class Description:
    """A structure that has been read and checked, but not yet compiled.

    `events` has the failure probabilities that fault-tree files give. `gates` is the circuit and
    its signal, where the structure is one binary circuit.
    """

    names: tuple[str, ...]
    compile: Callable[[], Structure]  # no lambda, so that a loaded model can be pickled
    events: Events = field(default_factory=dict)
    gates: tuple[Circuit, int] | None = None


class StructureSection(Section):
    """A structure function, in exactly one form. A component is 1 when it works."""

    formula: str | None = Field(None, description="In &, |, ^, ~, atleast(k, ...) and brackets.")
    blocks: "dict[str, str | StructureSection]" = Field(
        {}, description="Names that stand for a formula or another structure."
    )
    paths: list[list[Node]] | None = Field(None, description="Sets whose working is enough.")
    cuts: list[list[Node]] | None = Field(None, description="Sets whose failure is enough.")
    weights: dict[str, Exact] | None = Field(
        None, min_length=1, description="Each player's weight; it works when they reach the quota."
    )
    quota: Exact | None = Field(None, description="The least working weight that is enough.")
    edges: dict[str, list[Node]] | None = Field(
        None, description="A network whose edges can fail: each one's name and two nodes."
    )
    links: list[list[Node]] | None = Field(
        None, description="A network whose nodes can fail: the pairs that are linked."
    )
    terminals: list[Node] | None = Field(None, description="The nodes that must be connected.")
    table: list[Number] | None = Field(
        None, description="2^n values; the first name is the most significant bit."
    )
    levels: "list[Level] | None" = Field(
        None, min_length=1, description="The value is the highest whose structure works, else 0."
    )
    file: str | list[str] | None = Field(None, description="A Galileo file, or MEF files.")
    top: str | None = Field(None, description="The gate of `file` to analyze.")
    names: list[str] = Field([], description="Components in order, even if they are ignored.")

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = [key for key in _FORMS if getattr(self, key) is not None]
        if len(given) != 1:
            found = f", but has {' and '.join(given)}" if given else ""
            raise ValueError(f"needs exactly one of {', '.join(_FORMS)}{found}")
        for form, keys in _FORMS.items():
            for key in keys:
                if getattr(self, key) is not None and key not in _FORMS[given[0]]:
                    raise ValueError(f"{key} goes with {form}, not with {given[0]}")
        for key in _FORMS[given[0]]:
            if key != "top" and getattr(self, key) is None:
                raise ValueError(f"has {given[0]}, and so needs {key}")
        return self

    def describe(self, source: Source, place: str = "structure") -> Description:
        """Check the structure, and read the files that it names. `place` is its key."""
        with _located(place=place):
            if not self.blocks and (ready := self._ready_made()):
                return ready
            if self.file is not None and not self.blocks:
                return _describe_circuit(*self._tree(source, self.names))
            events: Events = {}
            if self.levels is None:
                circuit, (root,) = wire([self._part(source, place, events)], self.names)
                return _describe_circuit(circuit, root, events)
            parts = [
                level._part(source, f"{place}.levels[{k}]", events)
                for k, level in enumerate(self.levels)
            ]
            circuit, roots = wire(self._with_blocks(parts, source, place, events), self.names)
            levels = [(level.value, root) for level, root in zip(self.levels, roots, strict=True)]
            return Description(tuple(circuit.names), partial(_of_levels, circuit, levels), events)

    def _part(self, source: Source, place: str, events: Events) -> Part:
        """The binary structure, for wiring with others. Adds its files' events to `events`."""
        with _located(place=place):
            (part,) = self._with_blocks([self._form(source, events)], source, place, events)
            return part._replace(names=[*normal_names(self.names), *part.names])

    def _form(self, source: Source, events: Events) -> Part:
        if self.formula is not None:
            return formula_part(self.formula)
        if self.paths is not None:
            return sets_part(self.paths, cuts=False)
        if self.cuts is not None:
            return sets_part(self.cuts, cuts=True)
        if ready := self._ready_made():
            return structure_part(ready.compile())
        if self.file is not None:
            circuit, root, own = self._tree(source, ())
            _merge_events(events, own)
            return circuit_part(circuit, root)
        raise ModelError("a structure within another must be binary, so it cannot have levels")

    def _ready_made(self) -> Description | None:
        """The forms that need no circuit."""
        if self.table is not None:
            table = from_table(self.table, self.names or None)
            return Description(table.names, partial(_as_it_is, table))
        if self.weights is not None:
            game = weighted(self.weights, self.quota, names=self.names)
            return Description(game.names, partial(_as_it_is, game))
        if self.edges is not None:
            network = edge_network(self.edges, self.terminals or (), self.names)
        elif self.links is not None:
            network = node_network(self.links, self.terminals or (), self.names)
        else:
            return None
        return Description(network.names, network.diagram)

    def _tree(self, source: Source, names: Sequence[str]) -> tuple[Circuit, int, Events]:
        circuit = Circuit()
        for name in normal_names(names):
            circuit.component(name)
        files = [self.file] if isinstance(self.file, str) else self.file or []
        tree = read_fault_tree([source.beside(file) for file in files], self.top, circuit)
        return circuit, tree.works, tree.events

    def _with_blocks(
        self, parts: list[Part], source: Source, place: str, events: Events
    ) -> list[Part]:
        blocks = {}
        for name, block in self.blocks.items():
            key = f"{place}.blocks.{name}"
            with _located(place=key):
                blocks[name] = (
                    formula_part(block)
                    if isinstance(block, str)
                    else block._part(source, key, events)
                )
        _check_spelling(blocks, [*parts, *blocks.values()])
        return [with_blocks(part, blocks) for part in parts]


class Level(StructureSection):
    """A value, and the structure that must work for the system to reach it."""

    value: Number


def _describe_circuit(circuit: Circuit, root: int, events: Events) -> Description:
    gates = circuit, root
    return Description(tuple(circuit.names), partial(_compiled_or_last, *gates), events, gates)


def _as_it_is(structure: Structure) -> Structure:
    return structure


def _of_levels(circuit: Circuit, levels: list[tuple[float, int]]) -> Diagram:
    return Diagram(circuit.names, compile_levels(circuit, levels))


_last: dict[tuple, Diagram] = {}


def _compiled_or_last(circuit: Circuit, root: int) -> Diagram:
    """Files that follow each other in a batch often differ in their data alone."""
    key = (*circuit.names, *circuit.gates, *circuit.graphs, root, current_node_limit())
    if (diagram := _last.get(key)) is None:
        _last.clear()
        _last[key] = diagram = compiled(circuit, root)
    return diagram


def _merge_events(events: Events, more: Events) -> None:
    for name, expression in more.items():
        known = events.setdefault(name, expression)
        if known.origin != expression.origin and known.pair[0] != expression.pair[0]:
            raise expression.error(f"{name!r} already has a probability, in {known.origin[0]}")


def _check_spelling(blocks: Mapping[str, Part], users: Sequence[Part]) -> None:
    """A misspelt block would pass for a component, and take the data of "*"."""
    used = {name for user in users for name in user.names} if blocks else set()
    for unused in blocks.keys() - used:
        if near := difflib.get_close_matches(unused, used - blocks.keys(), n=1, cutoff=0.75):
            raise ModelError(f"the block {unused!r} is not used; is {near[0]!r} meant to be it?")
