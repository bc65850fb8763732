"""Between a structure of several levels and the binary structures that make it up."""

import math
import numbers
from collections.abc import Iterable, Mapping

import numpy as np

from jaxrel.diagrams._compile import compile_levels
from jaxrel.diagrams._graph import Graph, GraphBuilder
from jaxrel.errors import ModelError, _located
from jaxrel.structures._parts import Part, formula_part, structure_part, wire
from jaxrel.structures._structure import Diagram, Structure


def from_levels(levels: Mapping[float, str | Structure], *, names: Iterable[str] = ()) -> Diagram:
    """The structure whose level is the highest with a formula or structure that works, else 0."""
    if not isinstance(levels, Mapping) or not levels:
        raise ModelError("levels map each of one or more values to a formula or a structure")
    parts: list[Part] = []
    for value, level in levels.items():
        if not isinstance(value, numbers.Real) or not math.isfinite(value):
            raise ModelError(f"a level is a finite number, not {value!r}")
        with _located(place=f"level {value}"):
            parts.append(formula_part(level) if isinstance(level, str) else structure_part(level))
    circuit, roots = wire(parts, names)
    graph = compile_levels(circuit, zip(map(float, levels), roots, strict=True))
    return Diagram(circuit.names, graph)


def at_least(graph: Graph, level: float) -> Graph:
    """The binary graph that works where a flat graph has this level or a higher one."""
    builder = GraphBuilder(graph.size)
    nodes = np.zeros(len(graph), int)
    nodes[: len(graph.values)] = graph.values >= level
    for var, layer in graph.layers():
        nodes[layer] = builder.layer(var, nodes[graph.hi[layer]], nodes[graph.lo[layer]])
    return builder.graph(nodes[graph.root])
