"""A circuit to a graph."""

from collections.abc import Iterable

import numpy as np

from jaxrel.diagrams._bdd import Nodes
from jaxrel.diagrams._circuit import FALSE, TRUE, Circuit
from jaxrel.diagrams._decompose import Module, decompose, index, reachable
from jaxrel.diagrams._graph import Graph, GraphBuilder, terminal_values
from jaxrel.diagrams._race import build
from jaxrel.diagrams._simplify import simplify

# Below this many gates, rewriting costs about what it saves.
_WORTH_REWRITING = 500


def compile_circuit(circuit: Circuit, root: int) -> Graph:
    """The binary graph of a signal, with a diagram for each module."""
    if len(circuit.gates) - len(circuit.names) >= _WORTH_REWRITING:
        root = simplify(circuit, root)
    return assemble(circuit, build_modules(circuit, root))


def assemble(circuit: Circuit, built: dict[int, Nodes]) -> Graph:
    """One graph from the diagrams of modules by their top gates, of which the last is the root."""
    root = next(reversed(built))
    needed = {root}
    for top, nodes in reversed(built.items()):
        if top in needed:
            needed.update(nodes.leaf.tolist())

    builder = GraphBuilder(len(circuit.names))
    var = np.zeros(max(len(circuit.gates), *built) + 1, int)
    var[: len(circuit.gates)] = [gate.k for gate in circuit.gates]
    for top, nodes in built.items():
        if top in needed:
            number = np.arange(builder.count - 2, builder.count + len(nodes.leaf))
            number[:2] = 0, 1
            builder.extend(var[nodes.leaf], number[nodes.hi], number[nodes.lo])
            var[top] = builder.size + number[nodes.root]
    return builder.graph(var[root] - builder.size)


def build_modules(circuit: Circuit, root: int) -> dict[int, Nodes]:
    """The diagram of each module under the root, by its top gate. The root's comes last."""
    top = index(root)
    modules = decompose(circuit, top) if circuit.gates[top].args else {top: Module({}, top)}
    modules[top] = modules[top]._replace(root=root)
    built: dict[int, Nodes] = {}
    constants: dict[int, int] = {}
    for top, module in modules.items():
        built[top] = build(_with_constants(module, constants), circuit.graphs)
        if not len(built[top].leaf):
            constants[top] = TRUE if built[top].root else FALSE
            constants[~top] = ~constants[top]
    return built


def _with_constants(module: Module, constants: dict[int, int]) -> Module:
    """A module that always works, or never does, is no variable of the one above it."""
    if not constants:
        return module
    gates = {
        node: gate._replace(args=tuple(constants.get(signal, signal) for signal in gate.args))
        for node, gate in module.gates.items()
    }
    return Module(gates, module.root)


def compile_levels(circuit: Circuit, levels: Iterable[tuple[float, int]]) -> Graph:
    """The flat graph of the highest value whose signal is true, else 0.

    Each value gets a variable below all components, whose one node becomes its terminal.
    """
    levels = sorted(levels)
    values = np.unique([0.0, *(value for value, _ in levels)])
    stand_in = {value: circuit.level(k) for k, value in enumerate(values.tolist())}
    root = stand_in[0.0]
    for value, works in levels:
        root = circuit.any([circuit.all([works, stand_in[value]]), circuit.all([~works, root])])
    last = list(stand_in.values())
    nodes = build(Module(reachable(circuit, root), root), circuit.graphs, last)

    k = np.array([gate.k for gate in circuit.gates])[nodes.leaf]
    count = int(np.isin(nodes.leaf, last).sum())
    reached = values[k[:count]]
    builder = GraphBuilder(len(circuit.names), terminal_values(reached))
    terminals = np.searchsorted(builder.values, reached)
    number = np.concatenate([[0, 0], terminals, builder.count + np.arange(len(k) - count)])
    builder.extend(k[count:], number[nodes.hi[count:]], number[nodes.lo[count:]])
    return builder.graph(number[nodes.root])
