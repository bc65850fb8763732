"""The modules of a graph, and a graph as gates of a circuit."""

from collections.abc import Sequence

import numpy as np

from jaxrel.diagrams._circuit import FALSE, TRUE, Circuit
from jaxrel.diagrams._graph import Graph, GraphBuilder
from jaxrel.errors import LimitError, ModelError

MAX_LEVELS = 2**10


def module_roots(graph: Graph) -> list[int]:
    """The root of each module, ascending, and last that of the graph.

    A module's nodes lie side by side, and end with its root.
    """
    return [*np.unique(graph.var[graph.var >= graph.size] - graph.size).tolist(), graph.root]


def layers_by_module(graph: Graph) -> dict[int, list[tuple[int, slice]]]:
    """Each module's layers, under its root. A constant has none."""
    roots, modules, layers = set(module_roots(graph)), {}, []
    for var, nodes in graph.layers():
        layers.append((var, nodes))
        if nodes.start in roots:
            modules[nodes.start], layers = layers, []
    return modules


def module_graph(graph: Graph, layers: list[tuple[int, slice]]) -> Graph:
    """One module as a flat graph, whose component k is the variable of layer k."""
    builder, nodes = GraphBuilder(len(layers)), slice(layers[0][1].start, layers[-1][1].stop)
    children = np.stack([graph.hi[nodes], graph.lo[nodes]])
    builder.extend(
        np.repeat(np.arange(len(layers)), [layer.stop - layer.start for _, layer in layers]),
        *np.where(children < 2, children, children - nodes.start + 2),
    )
    return builder.graph(builder.count - 1)


def check_binary(graph: Graph) -> None:
    if not graph.is_binary:
        raise ModelError(
            "this needs a binary structure, with values 0 and 1, "
            f"but the levels here run from {graph.values[0]:g} to {graph.values[-1]:g}"
        )


def add_graph(circuit: Circuit, graph: Graph, signals: Sequence[int]) -> int:
    """The signal of a binary graph. Each module is a gate of its own, and so stays a module."""
    check_binary(graph)
    inputs = dict(enumerate(signals))
    for root, layers in layers_by_module(graph).items():
        tested = [inputs[var] for var, _ in layers]
        inputs[graph.size + root] = circuit.embed(module_graph(graph, layers), tested)
    return inputs.get(graph.size + graph.root, TRUE if graph.root else FALSE)


def level_signals(circuit: Circuit, graph: Graph, inputs: list[int]) -> list[int]:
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
