"""Descriptions of structures that can be wired together before anything is compiled."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from jaxrel._names import normal_name, normal_names
from jaxrel.diagrams._circuit import Circuit
from jaxrel.diagrams._formula import add_formula, parse_formula
from jaxrel.diagrams._modular import add_graph
from jaxrel.errors import ModelError, _located, _some
from jaxrel.structures._structure import Diagram, Structure, compiled, modular_graph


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


def wire(
    parts: Sequence[Part], names: Iterable[str] = (), standby: bool = False
) -> tuple[Circuit, list[int]]:
    """One circuit of all the parts, and the signal of each. `names` come first."""
    circuit = Circuit()
    wanted = [*normal_names(names), *(name for part in parts for name in part.names)]
    signals = {name: circuit.component(name) for name in wanted}
    roots = [part.add(circuit, signals) for part in parts]
    if not standby and circuit.has_standby:
        raise ModelError(
            "standby depends on the order of failures, so it makes no structure function; "
            "use it in the formula of a binary system, as in jr.System(formula, components)"
        )
    return circuit, roots


def diagram_of(part: Part, names: Iterable[str] = ()) -> Diagram:
    circuit, (root,) = wire([part], names)
    return compiled(circuit, root)
