"""Diagrams that imply a function too large to build: its likely states, and none that are not its.

A circuit of AND and OR over literals is monotone in its gates. So if every gate's diagram is cut
down to a subset of itself, the top's is a subset too, whatever was cut.
"""

from collections.abc import Iterator

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager

from jaxrel.diagrams._bdd import Nodes, Recipe, nodes_of
from jaxrel.diagrams._circuit import Circuit, Gate
from jaxrel.diagrams._compile import assemble
from jaxrel.diagrams._decompose import Module, decompose, index, reachable
from jaxrel.diagrams._expand import in_and_or
from jaxrel.diagrams._graph import Graph, runs
from jaxrel.diagrams._limits import NodeLimitError, current_node_limit, node_limit
from jaxrel.diagrams._managers import empty_manager
from jaxrel.diagrams._orders import candidate_orders
from jaxrel.diagrams._race import build
from jaxrel.diagrams._simplify import simplify

_EXACT_MODULE = 2**14  # nodes
_FIRST_SIZE, _GROWTH = 64, 4


def subsets(
    circuit: Circuit, root: int, p: np.ndarray, q: np.ndarray
) -> Iterator[tuple[int, Graph]]:
    """Ever larger graphs that imply the signal (marked 1) or its negation (marked 0).

    p and q, by component, say which states are worth keeping. The graphs of each side go on until
    they have taken as many nodes as the node limit allows.
    """
    root = simplify(circuit, in_and_or(circuit, reachable(circuit, root), root))
    odds = {node: (p[g.k], q[g.k]) for node, g in enumerate(circuit.gates) if g.op == "input"}
    built: dict[int, Nodes] = {}
    gates: dict[int, Gate] = {}
    top = index(root)
    for node, module in (decompose(circuit, top) if circuit.gates[top].args else {}).items():
        inner = {index(signal) for gate in module.gates.values() for signal in gate.args}
        if node != top and inner.isdisjoint(gates) and (nodes := _if_small(module)):
            built[node] = nodes
            weights = _weights(nodes, odds)
            odds[node] = (
                _values(nodes, weights, 1)[nodes.root],
                _values(nodes, weights, 0)[nodes.root],
            )
        else:
            gates |= module.gates
    order = [leaf for leaf in next(candidate_orders(Module(gates, top), [])) if leaf]
    for side, signal in enumerate((~root, root)):
        pruner = _Pruner(order, odds)
        recipe, size, exact = Recipe(Module(gates, signal), []), _FIRST_SIZE, False
        while not exact and pruner.made * _GROWTH < current_node_limit():
            try:
                nodes, exact = pruner.build(recipe, size)
            except MemoryError:
                break
            yield side, assemble(circuit, {**built, top: nodes})
            size *= _GROWTH


def _if_small(module: Module) -> Nodes | None:
    try:
        with node_limit(_EXACT_MODULE):
            nodes = build(module, [])
    except NodeLimitError:
        return None
    return nodes if len(nodes.leaf) else None


class _Pruner:
    """Builds diagrams in which no intermediate result grows far past a size."""

    def __init__(self, order: list[int], odds: dict[int, tuple[float, float]]) -> None:
        self.order, self.odds, self.made = order, odds, 0
        self.manager = empty_manager(BDDManager, current_node_limit(), len(order))
        self.level = {leaf: level for level, leaf in enumerate(order)}

    def build(self, recipe: Recipe, size: int) -> tuple[Nodes, bool]:
        """The diagram, and whether nothing had to be cut."""
        exact = True

        def trim(function: BDDFunction) -> BDDFunction:
            nonlocal exact
            if function.node_count() <= 2 * size:
                return function
            exact = False
            return self._pruned(nodes_of(self.manager, function, self.order), size)

        self.manager.gc()
        *_, function = recipe.steps(self.manager, self.order, trim)
        assert function is not None
        self.made += self.manager.num_inner_nodes()
        return nodes_of(self.manager, function, self.order), exact

    def _pruned(self, nodes: Nodes, size: int) -> BDDFunction:
        """Keep the nodes through which the most probability reaches 1; the others become 0."""
        weights = _weights(nodes, self.odds)
        mass = (_reach(nodes, weights) * _values(nodes, weights, 1))[2:]
        kept = np.sort(np.argpartition(-mass, size)[:size])
        false = self.manager.false()
        functions = {1: self.manager.true()}
        columns = (column[kept].tolist() for column in nodes[:3])
        for row, leaf, hi, lo in zip(kept.tolist(), *columns, strict=True):
            test = self.manager.var(self.level[leaf])
            functions[row + 2] = test.ite(functions.get(hi, false), functions.get(lo, false))
        return functions.get(nodes.root, false)


def _weights(
    nodes: Nodes, odds: dict[int, tuple[float, float]]
) -> list[tuple[slice, float, float]]:
    """Each layer's rows, with the probabilities of its two edges."""
    return [(rows, *odds[int(nodes.leaf[rows.start])]) for rows in runs(nodes.leaf)]


def _values(nodes: Nodes, weights: list, terminal: int) -> np.ndarray:
    values = np.zeros(len(nodes.leaf) + 2)
    values[terminal] = 1
    for rows, p, q in weights:
        values[2:][rows] = p * values[nodes.hi[rows]] + q * values[nodes.lo[rows]]
    return values


def _reach(nodes: Nodes, weights: list) -> np.ndarray:
    reach = np.zeros(len(nodes.leaf) + 2)
    reach[nodes.root] = 1
    for rows, p, q in reversed(weights):
        np.add.at(reach, nodes.hi[rows], p * reach[2:][rows])
        np.add.at(reach, nodes.lo[rows], q * reach[2:][rows])
    return reach
