"""Votes, parities and embedded diagrams, written with AND and OR alone."""

from collections.abc import Mapping, Sequence
from functools import reduce

from jaxrel.diagrams._circuit import FALSE, TRUE, Circuit, Gate
from jaxrel.diagrams._decompose import Gates
from jaxrel.diagrams._graph import Graph


def in_and_or(
    circuit: Circuit, gates: Gates, root: int, leaves: Mapping[int, int] | None = None
) -> int:
    """Add the gates to the circuit, with the given signals for their leaves, and give the root."""
    new = dict(leaves or {})
    new |= {~leaf: ~signal for leaf, signal in new.items()}
    for node, gate in gates.items():
        new[node] = _expanded(circuit, gate, [new.get(signal, signal) for signal in gate.args])
        new[~node] = ~new[node]
    return new.get(root, root)


def expanded_size(gate: Gate, graphs: Sequence[Graph]) -> int:
    """About how many arguments the gate has when it is written so."""
    if gate.op == "graph":
        return 6 * len(graphs[gate.k])
    if gate.op == "atleast":
        return 4 * len(gate.args) * min(gate.k, len(gate.args) + 1 - gate.k)
    return len(gate.args) * (6 if gate.op == "xor" else 1)


def _expanded(circuit: Circuit, gate: Gate, args: list[int]) -> int:
    def choice(test: int, hi: int, lo: int) -> int:
        return circuit.any([circuit.all([test, hi]), circuit.all([~test, lo])])

    if gate.op == "xor":
        return reduce(lambda odd, arg: choice(arg, ~odd, odd), args)
    if gate.op == "atleast":
        if (dual := len(args) + 1 - gate.k) < gate.k:  # it is shorter to count those that are false
            return ~_expanded(circuit, gate._replace(k=dual), [~arg for arg in args])
        at_least = [TRUE] + [FALSE] * gate.k
        for arg in args:
            more = [circuit.all([arg, fewer]) for fewer in at_least]
            at_least[1:] = map(circuit.any, zip(more, at_least[1:], strict=False))
        return at_least[-1]
    if gate.op == "graph":
        graph, nodes = circuit.graphs[gate.k], [FALSE, TRUE]
        for test, children in graph.children(args):
            nodes += [choice(test, nodes[hi], nodes[lo]) for hi, lo in children]
        return nodes[graph.root]
    return circuit.all(args)
