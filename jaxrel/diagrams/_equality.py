"""Whether two graphs over named components have the same value in every state."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxrel.diagrams._circuit import Circuit
from jaxrel.diagrams._compile import compile_circuit
from jaxrel.diagrams._graph import Graph, table_of_graph
from jaxrel.diagrams._limits import MAX_TABLE_SIZE
from jaxrel.diagrams._modular import level_signals

Named = tuple[Sequence[str], Graph]


def are_equal(first: Named, second: Named) -> bool:
    graphs = first[1], second[1]
    if not np.array_equal(graphs[0].values, graphs[1].values):
        return False
    if not graphs[0].is_binary and all(len(graph.order) <= MAX_TABLE_SIZE for graph in graphs):
        (names, table), (other_names, other) = _on_carrier(*first), _on_carrier(*second)
        return names == other_names and np.array_equal(table, other)
    circuit = Circuit()
    levels = [
        level_signals(circuit, graph, [circuit.component(name) for name in names])
        for names, graph in (first, second)
    ]
    differs = circuit.any(map(circuit.parity, zip(*levels, strict=True)))
    return compile_circuit(circuit, differs).root == 0


def _on_carrier(names: Sequence[str], graph: Graph) -> tuple[list[str], np.ndarray]:
    """The relevant components in alphabetical order, and the table over them."""
    relevant = sorted(graph.order, key=names.__getitem__)
    number = np.full(graph.size + 1, -1)
    number[relevant] = range(len(relevant))
    table = table_of_graph(replace(graph, size=len(relevant), var=number[graph.var]))
    return [names[var] for var in relevant], table
