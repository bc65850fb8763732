"""A circuit whose graph is built when it is first asked for, if it is sure to fit the limit."""

from functools import cache, cached_property, reduce
from operator import and_, xor

import numpy as np

from jaxrel.diagrams._circuit import FALSE, TRUE, Circuit, Gate
from jaxrel.diagrams._compile import compile_circuit
from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._limits import current_node_limit, node_limit
from jaxrel.diagrams._monotone import vouch_monotone

# Up to this many components, a table of all states is quicker to make and to run than a diagram.
SMALL = 14


def compile_signal(circuit: Circuit, root: int) -> Graph:
    return vouched(compile_circuit(circuit, root), circuit, root)


def vouched(graph: Graph, circuit: Circuit, root: int) -> Graph:
    """The signal's graph, known to be monotone if its gates show that."""
    if root in rising(circuit):
        vouch_monotone(graph)
    return graph


class Deferred:
    """One signal of a small circuit, as the circuit is now."""

    def __init__(self, circuit: Circuit, root: int) -> None:
        self._circuit, self._root, self._limit = circuit.copy(), root, current_node_limit()

    @staticmethod
    def suits(circuit: Circuit) -> bool:
        """No gate's diagram has more nodes than there are states."""
        size, gates = len(circuit.names), len(circuit.gates)
        return size <= SMALL and gates << size < current_node_limit()

    @cached_property
    def graph(self) -> Graph:
        with node_limit(self._limit):
            return compile_signal(self._circuit.copy(), self._root)

    def table(self) -> np.ndarray:
        """The 2^n values. Each signal is an integer with one bit for each state."""
        size = len(self._circuit.names)
        signals: list[int] = []
        for gate in self._circuit.gates:
            args = [~signals[~arg] if arg < 0 else signals[arg] for arg in gate.args]
            signals.append(_inputs(size)[gate.k] if gate.op == "input" else self._bits(gate, args))
        bits = ~signals[~self._root] if self._root < 0 else signals[self._root]
        packed = (bits & (1 << 2**size) - 1).to_bytes(-(-(2**size) // 8), "little")
        return np.unpackbits(np.frombuffer(packed, np.uint8), count=2**size, bitorder="little")

    def _bits(self, gate: Gate, args: list[int]) -> int:
        if gate.op == "xor":
            return reduce(xor, args)
        if gate.op == "atleast":
            reached = [-1] + [0] * gate.k
            for arg in args:
                reached[1:] = [reached[k + 1] | reached[k] & arg for k in range(gate.k)]
            return reached[-1]
        if gate.op == "graph":
            graph, nodes = self._circuit.graphs[gate.k], [0, -1]
            for test, children in graph.children(args):
                nodes += [test & nodes[hi] | ~test & nodes[lo] for hi, lo in children]
            return nodes[graph.root]
        return reduce(and_, args, -1)


@cache
def _inputs(size: int) -> list[int]:
    """The states in which each component works. The first is the most significant bit."""
    works = np.arange(2**size) >> np.arange(size)[::-1, None] & 1
    return [int.from_bytes(row, "little") for row in np.packbits(works, 1, "little")]


def rising(circuit: Circuit) -> set[int]:
    """The signals that are built from components with no net negation."""
    found = {TRUE, FALSE}
    for node, gate in enumerate(circuit.gates):
        if gate.op in ("input", "and", "atleast") and found.issuperset(gate.args):
            found.add(node)
        elif gate.op in ("and", "atleast") and found.issuperset(~arg for arg in gate.args):
            found.add(~node)
    return found
