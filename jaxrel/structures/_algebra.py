"""New structures from old: Boolean operators, duality, restriction and composition."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from jaxrel._names import normal_keys
from jaxrel.diagrams._circuit import FALSE, TRUE, Circuit
from jaxrel.diagrams._compile import compile_levels
from jaxrel.diagrams._graph import Graph, GraphBuilder, table_of_graph
from jaxrel.diagrams._limits import MAX_TABLE_SIZE
from jaxrel.errors import LimitError, ModelError, _unknown
from jaxrel.structures._build import from_formula, from_table
from jaxrel.structures._diagram import Diagram
from jaxrel.structures._monotone import check_binary, modular_graph
from jaxrel.structures._parts import add_graph, compiled, structure_part, wire
from jaxrel.structures._structure import Structure
from jaxrel.structures._table import Table
from jaxrel.structures._weighted import Weighted

MAX_LEVELS = 2**10


def combine(operator: str, first: Structure, second: object) -> Any:
    if not isinstance(second, Structure):
        return NotImplemented
    circuit, roots = wire([structure_part(first), structure_part(second)])
    gate = {"&": circuit.all, "|": circuit.any, "^": circuit.parity}[operator]
    return compiled(circuit, gate(roots))


def negation(structure: Structure) -> Structure:
    check_binary(modular_graph(structure))
    circuit, (root,) = wire([structure_part(structure)])
    return compiled(circuit, ~root)


def equal(first: Structure, second: object) -> Any:
    if not isinstance(second, Structure):
        return NotImplemented
    if first is second:
        return True
    graphs = modular_graph(first), modular_graph(second)
    if not np.array_equal(graphs[0].values, graphs[1].values):
        return False
    if not graphs[0].is_binary and all(len(graph.order) <= MAX_TABLE_SIZE for graph in graphs):
        (names, table), (other_names, other) = map(_on_carrier, (first, second), graphs)
        return names == other_names and np.array_equal(table, other)
    circuit = Circuit()
    levels = [
        _level_signals(circuit, graph, [circuit.component(name) for name in structure.names])
        for structure, graph in zip((first, second), graphs, strict=True)
    ]
    differs = circuit.any(map(circuit.parity, zip(*levels, strict=True)))
    return modular_graph(compiled(circuit, differs)).root == 0


def dual(structure: Structure) -> Structure:
    """The structure 1 - phi(1 - x), whose paths are this one's cuts (Park's Lemma 2.9).

    With real levels, the lowest and the highest change places, as 0 and 1 do.
    """
    if isinstance(structure, Weighted):
        return structure._dual()
    graph = modular_graph(structure)
    values = graph.values[0] + (graph.values[-1] - graph.values)
    if isinstance(structure, Table):
        levels = np.searchsorted(graph.values, np.asarray(structure.values)[::-1])
        return from_table(values[levels], structure.names)
    # The dual of a composition is the composition of the duals, so modules are no exception.
    number = np.arange(len(graph), dtype=np.int32)
    number[: len(values)] = number[: len(values)][::-1].copy()
    hi, lo = number[graph.lo[number]], number[graph.hi[number]]
    mirrored = replace(graph, values=values[::-1], hi=hi, lo=lo, root=int(number[graph.root]))
    return Diagram(structure.names, mirrored)


def restrict(structure: Structure, states: Mapping[str, int]) -> Structure:
    """The structure of the other components, when these are fixed as working (1) or failed (0)."""
    _check_known(structure, states := normal_keys(states))
    for name, state in states.items():
        if state not in (0, 1):
            raise ModelError(f"the state of {name!r} is 0 or 1, not {state!r}")
    if isinstance(structure, Weighted):
        return structure._restricted(states)
    names = [name for name in structure.names if name not in states]
    if isinstance(structure, Table):
        where = [int(states[name]) if name in states else slice(None) for name in structure.names]
        stack = structure._stack_shape
        cube = structure.values.reshape(*stack, *[2] * structure.size)
        return from_table(cube[..., *where].reshape(*stack, -1), names)
    circuit = Circuit()
    signals = {name: circuit.component(name) for name in names}
    signals |= {name: TRUE if state else FALSE for name, state in states.items()}
    return _substituted(structure, circuit, signals)


def compose(outer: Structure, inner: Mapping[str, Structure | str]) -> Structure:
    """`outer`, with a binary structure or a formula in the place of each named component.

    The inner structures may share components with each other and with the outer one. If they
    share none, this is Owen's composition of games (Park's Definition 3.2).
    """
    _check_known(outer, inner := normal_keys(inner))
    circuit, signals = Circuit(), {}
    for name in outer.names:
        if name in inner:
            block = inner[name]
            part = structure_part(from_formula(block) if isinstance(block, str) else block)
            signals[name] = part.add(circuit, {own: circuit.component(own) for own in part.names})
        else:
            signals[name] = circuit.component(name)
    return _substituted(outer, circuit, signals)


def _substituted(structure: Structure, circuit: Circuit, signals: Mapping[str, int]) -> Diagram:
    graph, inputs = modular_graph(structure), [signals[name] for name in structure.names]
    if graph.is_binary:
        return compiled(circuit, add_graph(circuit, graph, inputs))
    levels = zip(graph.values.tolist(), _level_signals(circuit, graph, inputs), strict=True)
    return Diagram(circuit.names, compile_levels(circuit, levels))


def _level_signals(circuit: Circuit, graph: Graph, inputs: list[int]) -> list[int]:
    """For each value of a graph, the signal that it has this value."""
    if graph.is_binary:
        return [~(works := add_graph(circuit, graph, inputs)), works]
    if len(graph.values) > MAX_LEVELS:
        raise LimitError(
            f"the structure has {len(graph.values):,} levels; the limit here is {MAX_LEVELS:,}"
        )
    return [circuit.embed(_indicator(graph, k), inputs) for k in range(len(graph.values))]


def _indicator(graph: Graph, terminal: int) -> Graph:
    builder, number = GraphBuilder(graph.size), np.zeros(len(graph), np.int64)
    number[terminal] = 1
    for var, layer in graph.layers():
        number[layer] = builder.layer(var, number[graph.hi[layer]], number[graph.lo[layer]])
    return builder.graph(number[graph.root])


def _on_carrier(structure: Structure, graph: Graph) -> tuple[list[str], np.ndarray]:
    """The relevant components in alphabetical order, and the table over them."""
    relevant = sorted(graph.order, key=structure.names.__getitem__)
    number = np.full(graph.size + 1, -1)
    number[relevant] = range(len(relevant))
    table = table_of_graph(replace(graph, size=len(relevant), var=number[graph.var]))
    return [structure.names[var] for var in relevant], table


def _check_known(structure: Structure, names: Iterable[str]) -> None:
    for name in set(names) - set(structure.names):
        raise ModelError(_unknown("component", str(name), structure.names))
