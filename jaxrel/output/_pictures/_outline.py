"""A fault tree's gates as a reader knows them, and the branches that lead in a large one."""

import heapq
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from jaxrel.diagrams._circuit import Circuit
from jaxrel.markov._tree import DynamicTree, postorder

MOST_ENDS = 18
MOST_INPUTS = 3  # of a gate in a large tree


class Node(NamedTuple):
    """`symbol` is "event", "true", "false", or a gate's kind; `k` is the count of a "vote"."""

    name: str
    symbol: str
    inputs: tuple[Hashable, ...] = ()
    k: int = 0


Nodes = Callable[[Hashable], Node]


def of_circuit(circuit: Circuit) -> Nodes:
    """By the signal that is true when the node occurs."""
    names = {signal: name for name, signal in reversed(circuit.labels.items())}

    def is_plain(signal: int) -> bool:
        return signal in names or (signal < 0 and circuit.gates[~signal].op == "input")

    def node(signal: Hashable) -> Node:
        assert isinstance(signal, int)
        gate, name = circuit.gates[max(signal, ~signal)], names.get(signal, "")
        if gate.op == "true":
            return Node(name, "false" if signal < 0 else "true")
        if gate.op == "input" and signal < 0:
            return Node(circuit.names[gate.k], "event")
        if gate.op == "input" or (not name and ~signal in names):
            return Node(name, "not", (~signal,))
        if gate.op in ("and", "atleast"):
            count, k = len(gate.args), gate.k or len(gate.args)
            if signal < 0:
                return _vote(name, tuple(~arg for arg in gate.args), count - k + 1)
            return _vote(name, gate.args, k)
        inputs = tuple(arg if is_plain(arg) else ~arg for arg in gate.args)
        if gate.op != "xor":
            return Node(name, "block", inputs)
        flips = sum(own != arg for own, arg in zip(inputs, gate.args, strict=True)) + (signal < 0)
        return Node(name, "xnor" if flips % 2 else "xor", inputs)

    return node


def of_dynamic(tree: DynamicTree) -> Nodes:
    """By name."""

    def node(name: Hashable) -> Node:
        if (gate := tree.gates.get(name := str(name))) is None:
            return Node(name, "event")
        if gate.kind == "vote" and not gate.inputs:
            return Node(name, "false" if gate.k else "true")
        if gate.kind == "vote":
            return _vote(name, gate.inputs, gate.k)
        kind = "pdep" if gate.chance else "block" if gate.kind == "other" else gate.kind
        return Node(name, kind, gate.inputs)

    return node


def _vote(name: str, inputs: tuple[Hashable, ...], k: int) -> Node:
    return Node(name, "or" if k == 1 else "and" if k == len(inputs) else "vote", inputs, k)


@dataclass
class Branch:
    """A node where it is drawn. A gate with no `branches` is `folded`, or `repeated`."""

    key: Hashable
    node: Node
    branches: list["Branch"] = field(default_factory=list)
    unlisted: int = 0  # of its inputs
    repeated: bool = False

    @property
    def folded(self) -> bool:
        return bool(self.node.inputs) and not self.branches

    def all(self) -> list["Branch"]:
        return [self, *(below for branch in self.branches for below in branch.all())]


def leading(nodes: Nodes, roots: Sequence[Hashable], weights: Mapping[str, float]) -> list[Branch]:
    """Open gates, those over the weightiest event first, as long as the picture stays narrow."""
    weight: dict[Hashable, float] = {}
    for key in postorder(roots, lambda key: nodes(key).inputs):
        own = nodes(key)
        weight[key] = max(map(weight.__getitem__, own.inputs), default=weights.get(own.name, 0))
    # Each input ends a branch, but for one to each gate.
    is_small = sum(len(nodes(key).inputs[1:]) for key in weight) + len(roots) <= MOST_ENDS
    tops = [Branch(key, nodes(key)) for key in roots]
    waiting = [(-math.inf, 0, k, top) for k, top in enumerate(tops)]
    opened: dict[Hashable, Branch] = {}
    ends = count = len(tops)
    while waiting:
        _, height, _, branch = heapq.heappop(waiting)
        inputs = branch.node.inputs
        places = list(range(len(inputs)))
        if not is_small and len(inputs) > MOST_INPUTS + 1:
            places = sorted(sorted(places, key=lambda k: -weight[inputs[k]])[:MOST_INPUTS])
        more = len(places) + (len(places) < len(inputs)) - 1
        if not inputs or branch.key in opened or -height > MOST_ENDS or ends + more > MOST_ENDS:
            continue
        opened[branch.key], ends = branch, ends + more
        branch.unlisted = len(inputs) - len(places)
        branch.branches = [Branch(inputs[k], nodes(inputs[k])) for k in places]
        for below in branch.branches:
            # Of two that weigh the same the lower comes first, so that a branch reaches its event.
            heapq.heappush(waiting, (-weight[below.key], height - 1, count := count + 1, below))
    for branch in (below for top in tops for below in top.all()):
        branch.repeated = branch.folded and branch.key in opened
    return tops


def events_below(nodes: Nodes, *keys: Hashable) -> set[str]:
    below = map(nodes, postorder(keys, lambda key: nodes(key).inputs))
    return {node.name for node in below if node.symbol == "event"}
