"""The `structure` table of a model file."""

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from jaxrel._names import normal_names
from jaxrel.diagrams._circuit import Circuit
from jaxrel.diagrams._compile import compile_levels
from jaxrel.errors import ModelError, _located
from jaxrel.formats._fault_tree import FaultTree, read_fault_tree
from jaxrel.formats._source import Source
from jaxrel.laws._expressions import Expression
from jaxrel.markov._tree import DynamicTree
from jaxrel.models._design import Design
from jaxrel.models._keys import Exact, Number, Section
from jaxrel.structures._build import from_table
from jaxrel.structures._network import edge_network, network_diagram, node_network
from jaxrel.structures._parts import (
    Part,
    circuit_part,
    formula_part,
    sets_part,
    structure_part,
    wire,
    with_blocks,
)
from jaxrel.structures._structure import Diagram
from jaxrel.structures._weighted import weighted

# People often number the nodes of a network, and the members of paths and cuts.
Node = Annotated[str, BeforeValidator(lambda v: str(v) if type(v) is int else v, str | int)]

# Each form's key, and the keys that go with it alone.
_FORMS = {
    "formula": (),
    "paths": (),
    "cuts": (),
    "weights": ("quota",),
    "edges": ("terminals", "directed", "nodes"),
    "links": ("terminals", "directed"),
    "table": (),
    "levels": (),
    "file": ("top", "sequences"),
    "plant": ("sequences",),
}


class StructureSection(Section):
    """A structure function, in exactly one form. A component is 1 when it works."""

    formula: str | None = Field(
        None, description="In &, |, ^, ~, atleast(k, ...), standby(...), ( )."
    )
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
    directed: bool | None = Field(
        None, description="[u, v] leads from u to v, and the first terminal must reach the others."
    )
    nodes: list[Node] | None = Field(None, description="The nodes that can fail beside `edges`.")
    table: list[Number] | None = Field(
        None, description="2^n values; the first name is the most significant bit."
    )
    levels: "list[Level] | None" = Field(
        None, min_length=1, description="The value is the highest whose structure works, else 0."
    )
    file: str | list[str] | None = Field(None, description="A Galileo file, or MEF files.")
    top: str | None = Field(None, description="The gate of `file` to analyze.")
    plant: str | Annotated[list[str], Field(min_length=1)] | None = Field(
        None, description="MEF files that each stand alone, or folders of them, as one plant."
    )
    sequences: list[str] | None = Field(
        None, min_length=1, description="The sequences that count as damage; all by default."
    )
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
            if key in ("quota", "terminals") and getattr(self, key) is None:
                raise ValueError(f"has {given[0]}, and so needs {key}")
        return self

    def describe(self, source: Source, place: str = "structure") -> Design:
        """Check the structure, and read the files that it names. `place` is its key."""
        with _located(place=place):
            if not self.blocks and (ready := self._ready_made()):
                return ready
            if not self.blocks and (model := self._mef_model(source)):
                return model
            data = _Data()
            if self.file is not None and not self.blocks:
                circuit, root = self._tree(source, self.names, data)
                if data.dynamic:
                    return data.on(Design.of_tree(circuit.names, data.dynamic))
                return data.on(Design.of_circuit(circuit, root))
            if self.levels is None:
                circuit, (root,) = wire([self._part(source, place, data)], self.names, True)
                return data.on(Design.of_circuit(circuit, root))
            parts = [
                level._part(source, f"{place}.levels[{k}]", data)
                for k, level in enumerate(self.levels)
            ]
            circuit, roots = wire(self._with_blocks(parts, source, place, data), self.names)
            levels = [(level.value, root) for level, root in zip(self.levels, roots, strict=True)]
            return data.on(Design(tuple(circuit.names), partial(_of_levels, circuit, levels)))

    def _part(self, source: Source, place: str, data: "_Data") -> Part:
        """The binary structure, for wiring with others. Adds its files' data to `data`."""
        with _located(place=place):
            (part,) = self._with_blocks([self._form(source, data)], source, place, data)
            return part._replace(names=[*normal_names(self.names), *part.names])

    def _form(self, source: Source, data: "_Data") -> Part:
        if self.formula is not None:
            return formula_part(self.formula)
        if self.paths is not None:
            return sets_part(self.paths, cuts=False)
        if self.cuts is not None:
            return sets_part(self.cuts, cuts=True)
        if ready := self._ready_made():
            return structure_part(ready.compile())
        if self.plant is not None or self.sequences is not None:
            raise ModelError("a plant and its sequences cannot be part of another structure")
        if self.file is not None:
            return circuit_part(*self._tree(source, (), data, within=True))
        raise ModelError("a structure within another must be binary, so it cannot have levels")

    def _ready_made(self) -> Design | None:
        """The forms that need no circuit."""
        if self.table is not None:
            return Design.of(from_table(self.table, self.names or None))
        if self.weights is not None:
            return Design.of(weighted(self.weights, self.quota, names=self.names))
        common = self.terminals or (), self.names, bool(self.directed)
        if self.edges is not None:
            network = edge_network(self.edges, *common, self.nodes or ())
        elif self.links is not None:
            network = node_network(self.links, *common)
        else:
            return None
        return Design(network.names, partial(network_diagram, network), network=network)

    def _mef_model(self, source: Source) -> Design | None:
        files = _beside(source, self.file)
        if self.plant is None and {file.suffix for file in files} != {".xml"}:
            if self.sequences is not None:
                raise ModelError("only MEF files have sequences")
            return None
        from jaxrel.formats._plant import mef_design, plant_design

        sequences = self.sequences and normal_names(dict.fromkeys(self.sequences))
        if self.plant is not None:
            return plant_design(_beside(source, self.plant), sequences)
        return mef_design(files, self.top, sequences, wire([], self.names)[0])

    def _tree(
        self, source: Source, names: Sequence[str], data: "_Data", within: bool = False
    ) -> tuple[Circuit, int]:
        circuit = wire([], names)[0]
        tree = read_fault_tree(_beside(source, self.file), self.top, circuit)
        if within and tree.dynamic:
            raise ModelError("a dynamic fault tree must be the whole structure, not a part of one")
        if within and (own := _own_house(tree, data)):
            folded = Design.of_circuit(circuit, tree.works).rewired(own)
            data.add(replace(tree, house={n: x for n, x in tree.house.items() if n not in own}))
            return folded.gates or (circuit, tree.works)
        data.add(tree)
        return circuit, tree.works

    def _with_blocks(
        self, parts: list[Part], source: Source, place: str, data: "_Data"
    ) -> list[Part]:
        blocks = {}
        for name, block in self.blocks.items():
            key = f"{place}.blocks.{name}"
            with _located(place=key):
                blocks[name] = (
                    formula_part(block)
                    if isinstance(block, str)
                    else block._part(source, key, data)
                )
        _check_spelling(blocks, [*parts, *blocks.values()])
        return [with_blocks(part, blocks) for part in parts]


class Level(StructureSection):
    """A value, and the structure that must work for the system to reach it."""

    value: Number


def _beside(source: Source, files: str | list[str] | None) -> list[Source]:
    return [source.beside(file) for file in ([files] if isinstance(files, str) else files or [])]


def _of_levels(circuit: Circuit, levels: list[tuple[float, int]]) -> Diagram:
    return Diagram(circuit.names, compile_levels(circuit, levels))


@dataclass
class _Data:
    """What the fault-tree files of one structure give beside their gates."""

    events: dict[str, Expression] = field(default_factory=dict)
    parameters: dict[str, Expression] = field(default_factory=dict)
    house: dict[str, bool] = field(default_factory=dict)
    repaired: frozenset[str] = frozenset()
    initial: frozenset[str] = frozenset()
    dynamic: DynamicTree | None = None

    def add(self, tree: FaultTree) -> None:
        for name, expression in tree.events.items():
            known = self.events.setdefault(name, expression)
            if known.origin != expression.origin and known.pair[0] != expression.pair[0]:
                raise expression.error(f"{name!r} already has a probability, in {known.origin[0]}")
        self.parameters = tree.parameters | self.parameters
        self.house |= tree.house
        self.repaired |= tree.repaired
        self.initial |= tree.initial
        self.dynamic = tree.dynamic

    def on(self, design: Design) -> Design:
        design = replace(design, events=self.events, parameters=self.parameters)
        return replace(design, house=self.house, repaired=self.repaired, initial=self.initial)


def _own_house(tree: FaultTree, data: _Data) -> dict[str, bool]:
    """The house events that another file has set otherwise. They stay this file's own."""
    return {
        name: state for name, state in tree.house.items() if data.house.get(name, state) != state
    }


def _check_spelling(blocks: Mapping[str, Part], users: Sequence[Part]) -> None:
    """A misspelt block would pass for a component, and take the data of "*"."""
    used = {name for user in users for name in user.names} if blocks else set()
    for unused in blocks.keys() - used:
        if near := difflib.get_close_matches(unused, used - blocks.keys(), n=1, cutoff=0.75):
            raise ModelError(f"the block {unused!r} is not used; is {near[0]!r} meant to be it?")
