"""Descriptions of structures that can be wired together before anything is compiled."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from jaxrel._names import normal_name, normal_names
from jaxrel.diagrams._circuit import FALSE, TRUE, Circuit
from jaxrel.diagrams._compile import compile_circuit
from jaxrel.diagrams._formula import add_formula, parse_formula
from jaxrel.diagrams._graph import Graph, GraphBuilder
from jaxrel.errors import ModelError, _located, _some
from jaxrel.structures._diagram import Diagram
from jaxrel.structures._monotone import known_monotone, layers_by_module, modular_graph
from jaxrel.structures._structure import Structure


class Part(NamedTuple):
    """A binary structure over `names`. `add` puts it in a circuit, given a signal for each name."""

    names: Sequence[str]
    add: Callable[[Circuit, Mapping[str, int]], int]


def formula_part(text: str) -> Part:
    steps = parse_formula(text)
    names = list(dict.fromkeys(step.text for step in steps if step.kind == "name"))
    return Part(names, lambda circuit, signals: add_formula(circuit, steps, signals.__getitem__))


def sets_part(sets: Iterable[Iterable[str]], cuts: bool) -> Part:
    lists = []
    for members in sets:
        if isinstance(members, str):
            raise ModelError(f"each set is a list of names, such as [{members!r}]")
        lists.append(list(map(normal_name, members)))

    def add(circuit: Circuit, signals: Mapping[str, int]) -> int:
        outer, inner = (circuit.all, circuit.any) if cuts else (circuit.any, circuit.all)
        return outer([inner([signals[name] for name in members]) for members in lists])

    return Part(list(dict.fromkeys(name for members in lists for name in members)), add)


def circuit_part(other: Circuit, root: int) -> Part:
    def add(circuit: Circuit, signals: Mapping[str, int]) -> int:
        return circuit.include(other, root, [signals[name] for name in other.names])

    return Part(other.names, add)


def structure_part(structure: Structure) -> Part:
    def add(circuit: Circuit, signals: Mapping[str, int]) -> int:
        if not (graph := modular_graph(structure)).is_binary:
            raise ModelError("a structure within another must be binary, with values 0 and 1")
        return add_graph(circuit, graph, [signals[name] for name in structure.names])

    return Part(structure.names, add)


def add_graph(circuit: Circuit, graph: Graph, signals: Sequence[int]) -> int:
    """The signal of a binary graph. Each module is a gate of its own, and so stays a module."""
    inputs = dict(enumerate(signals))
    for root, layers in layers_by_module(graph).items():
        builder, first = GraphBuilder(len(layers)), layers[0][1].start - 2
        children = np.stack([graph.hi[first + 2 : root + 1], graph.lo[first + 2 : root + 1]])
        widths = [layer.stop - layer.start for _, layer in layers]
        builder.extend(
            np.repeat(np.arange(len(layers)), widths),
            *np.where(children < 2, children, children - first),
        )
        tested = [inputs[var] for var, _ in layers]
        inputs[graph.size + root] = circuit.embed(builder.graph(root - first), tested)
    return inputs.get(graph.size + graph.root, TRUE if graph.root else FALSE)


def with_blocks(part: Part, blocks: Mapping[str, Part]) -> Part:
    """The part, with each name that is a block standing for that block, there and in the others."""
    if not blocks:
        return part
    needs = {
        name: [used for used in block.names if used in blocks] for name, block in blocks.items()
    }
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        raise ModelError(f"the blocks form a cycle: {_some(error.args[1])}") from None
    names: dict[str, None] = {}
    waiting = list(reversed(part.names))
    while waiting:
        if (name := waiting.pop()) not in names:
            names[name] = None
            waiting += reversed(blocks[name].names) if name in blocks else ()

    def add(circuit: Circuit, signals: Mapping[str, int]) -> int:
        signals = dict(signals)
        for name in order:
            if name in names:
                with _located(place=f"blocks.{name}"):
                    signals[name] = blocks[name].add(circuit, signals)
        return part.add(circuit, signals)

    return Part([name for name in names if name not in blocks], add)


def wire(parts: Sequence[Part], names: Iterable[str] = ()) -> tuple[Circuit, list[int]]:
    """One circuit of all the parts, and the signal of each. `names` come first."""
    circuit = Circuit()
    wanted = [*normal_names(names), *(name for part in parts for name in part.names)]
    signals = {name: circuit.component(name) for name in wanted}
    return circuit, [part.add(circuit, signals) for part in parts]


def diagram_of(part: Part, names: Iterable[str] = ()) -> Diagram:
    circuit, (root,) = wire([part], names)
    return compiled(circuit, root)


def compiled(circuit: Circuit, root: int) -> Diagram:
    diagram = Diagram(circuit.names, compile_circuit(circuit, root))
    return known_monotone(diagram) if root in _rising(circuit) else diagram


def _rising(circuit: Circuit) -> set[int]:
    """The signals that are built from components with no net negation."""
    rising = {TRUE, FALSE}
    for node, gate in enumerate(circuit.gates):
        if gate.op in ("input", "and", "atleast") and rising.issuperset(gate.args):
            rising.add(node)
        elif gate.op in ("and", "atleast") and rising.issuperset(~arg for arg in gate.args):
            rising.add(~node)
    return rising
