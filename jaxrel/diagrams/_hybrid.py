"""A circuit past the node limit: a diagram for each module that has one, and else a plan."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxrel.diagrams._bdd import Nodes, chain
from jaxrel.diagrams._circuit import Circuit
from jaxrel.diagrams._decompose import Module, decompose, index, merged, reachable
from jaxrel.diagrams._deferred import compile_signal, rising
from jaxrel.diagrams._expand import expanded_size, in_and_or
from jaxrel.diagrams._graph import Graph, GraphBuilder
from jaxrel.diagrams._limits import (
    NodeLimitError,
    current_node_limit,
    is_node_limit_set,
    node_limit,
)
from jaxrel.diagrams._race import build
from jaxrel.diagrams._simplify import simplify
from jaxrel.diagrams._tensors._plan import SLICE_WIDTH, Plan, plan, too_costly
from jaxrel.errors import LimitError

MAX_ARGUMENTS = 2**17
_SMALL = 2**16  # nodes


class Piece(NamedTuple):
    """One module. Its variable k is `leaves[k]`: a component, or `size + m` for piece m."""

    leaves: list[int]
    form: Graph | Plan


@dataclass(frozen=True, eq=False)
class Hybrid:
    """The modules of a binary structure of `size` components, each after those within it."""

    size: int
    pieces: list[Piece]
    monotone: bool  # known to be so

    @property
    def cost(self) -> int:
        """That of all plans."""
        return sum(form.cost for _, form in self.pieces if isinstance(form, Plan))

    @property
    def graph(self) -> Graph:
        raise LimitError(
            "this needs the decision diagram, which passes the node limit; probabilities and "
            "their derivatives are found without it, by contraction"
        )


def compile_or_contract(circuit: Circuit, root: int) -> Graph | Hybrid:
    """Past the default node limit there is another way. A limit that was set is a refusal."""
    try:
        return compile_signal(circuit, root)
    except NodeLimitError:
        if is_node_limit_set():
            raise
    return hybrid(circuit, root)


def hybrid(
    circuit: Circuit, root: int, contract_all: bool = False, width: int = SLICE_WIDTH
) -> Hybrid:
    """For a signal whose diagram is known to pass the limit, or else to `contract_all` modules
    that are more than one AND.
    """
    monotone = root in rising(circuit)
    _check_size(Module(reachable(circuit, root), root), circuit.graphs, 2 * MAX_ARGUMENTS)
    root = simplify(circuit, root)
    top = index(root)
    modules = decompose(circuit, top) if circuit.gates[top].args else {top: Module({}, top)}
    modules[top] = modules[top]._replace(root=root)
    if contract_all:
        built = {top: chain(module) for top, module in modules.items()}
    else:
        built = _diagrams(modules, circuit.graphs)
    rows = {node: gate.k for node, gate in enumerate(circuit.gates) if gate.op == "input"}
    pieces = []
    for top, module in modules.items():
        leaves, form = (
            _graph_of(nodes) if (nodes := built[top]) else _planned(module, circuit.graphs, width)
        )
        pieces.append(Piece([rows[leaf] for leaf in leaves], form))
        rows[top] = len(circuit.names) + len(pieces) - 1
    return Hybrid(len(circuit.names), pieces, monotone)


def _diagrams(modules: dict[int, Module], graphs: Sequence[Graph]) -> dict[int, Nodes | None]:
    """Those that fit. The last large module is not tried if it must be the one at fault."""
    limit = current_node_limit()
    built = {top: _within(min(_SMALL, limit), module, graphs) for top, module in modules.items()}
    large = [top for top, nodes in built.items() if nodes is None]
    for top in large:
        if top != large[-1] or not all(built[other] for other in large[:-1]):
            built[top] = _within(limit, modules[top], graphs)
    return built


def _within(limit: int, module: Module, graphs: Sequence[Graph]) -> Nodes | None:
    with suppress(NodeLimitError), node_limit(limit):
        return build(module, graphs)
    return None


def _check_size(module: Module, graphs: Sequence[Graph], limit: int) -> None:
    if (size := sum(expanded_size(gate, graphs) for gate in module.gates.values())) > limit:
        raise too_costly(
            f"would take gates with {size:,} arguments, and the limit is {MAX_ARGUMENTS:,}"
        )


def _graph_of(nodes: Nodes) -> Piece:
    leaves, var = np.unique(nodes.leaf, return_inverse=True)
    builder = GraphBuilder(len(leaves))
    builder.extend(var, nodes.hi, nodes.lo)
    return Piece(leaves.tolist(), builder.graph(nodes.root))


def _planned(module: Module, graphs: list[Graph], width: int) -> Piece:
    _check_size(module, graphs, MAX_ARGUMENTS)
    own = Circuit()
    own.graphs = graphs
    signals = {leaf: own.component(str(leaf)) for leaf in module.leaves}
    root = in_and_or(own, module.gates, module.root, signals)
    leaves = {signal: leaf for leaf, signal in signals.items()}
    expanded = Module(merged(reachable(own, root)), root)
    used, form = (
        Piece(expanded.leaves, plan(expanded, width))
        if expanded.gates
        else _graph_of(build(expanded, graphs))
    )
    return Piece([leaves[signal] for signal in used], form)
