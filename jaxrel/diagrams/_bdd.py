"""One module to its binary decision diagram, in OxiDD."""

import operator
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager

from jaxrel.diagrams._circuit import FALSE, TRUE, Gate
from jaxrel.diagrams._decompose import Module, index
from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._limits import check_nodes
from jaxrel.diagrams._managers import export

_WALKED_NODES = 64  # below this, a walk in Python is quicker than a file

# Yields between operations, so that a race can go on with another order.
Work = Generator[None, None, BDDFunction]
Trim = Callable[[BDDFunction], BDDFunction]


class Nodes(NamedTuple):
    """A diagram from the terminals up: 0 fails, 1 works, and row r is node r + 2."""

    leaf: np.ndarray
    hi: np.ndarray
    lo: np.ndarray
    root: int


def lone_vote(module: Module) -> tuple[int, tuple[int, ...]] | None:
    """k and the signals, if the module is one AND or vote of distinct leaves, or its negation."""
    gate = module.gates.get(index(module.root))
    if len(module.gates) != 1 or gate is None or gate.op not in ("and", "atleast"):
        return None
    leaves = set(map(index, gate.args))
    if TRUE in leaves or len(leaves) < len(gate.args):
        return None
    return gate.k if gate.op == "atleast" else len(leaves), gate.args


def chain(module: Module) -> Nodes | None:
    """The diagram of a `lone_vote`, as most modules are, written down directly; else None."""
    if not (vote := lone_vote(module)):
        return None
    k, signals = vote[0], vote[1][::-1]
    check_nodes(k * (len(signals) - k + 1))
    lost = int(module.root < 0)
    if k == len(signals):  # in Python, which is quicker over the few leaves of most
        onward = [1 - lost, *range(2, k + 1)]
        hi = [lost if signal < 0 else node for signal, node in zip(signals, onward, strict=True)]
        lo = [node if signal < 0 else lost for signal, node in zip(signals, onward, strict=True)]
        return Nodes(np.array(list(map(index, signals))), np.array(hi), np.array(lo), k + 1)
    return _vote_nodes(k, signals, lost)


def _vote_nodes(k: int, signals: Sequence[int], lost: int) -> Nodes:
    # A layer has a node for each number of votes that may still be needed, from `least` up.
    layers, least, below, count = [], 1, np.arange(0), 2
    for left, signal in enumerate(signals, 1):
        needed = np.arange(max(1, k - len(signals) + left), min(k, left) + 1) - least + 1
        children = np.concatenate([[1 - lost], below, [lost]], dtype=np.int32)
        sides = children[needed - 1], children[needed]
        leaf = np.full(len(needed), index(signal), np.int32)
        layers.append((leaf, *(sides[::-1] if signal < 0 else sides)))
        least, below = least - 1 + needed[0], np.arange(count, count := count + len(needed))
    leaf, hi, lo = map(np.concatenate, zip(*layers, strict=True))
    return Nodes(leaf, hi, lo, count - 1)


class Recipe:
    """The signals to build for a module, each after its arguments.

    Without complemented edges a negation is a copy, so a gate is built in the sense it is used.
    """

    def __init__(self, module: Module, graphs: Sequence[Graph]) -> None:
        self.root = module.root
        self.graphs = graphs
        self.uses = Counter([module.root])
        self.signals: list[tuple[int, Gate, Sequence[int]]] = []
        for node, gate in reversed(module.gates.items()):
            if gate.op == "atleast":
                check_nodes(gate.k * (len(gate.args) - gate.k + 1))
            for signal in (node, ~node):
                if signal in self.uses:
                    self.signals.append((signal, gate, _arguments(gate, signal < 0)))
                    self.uses.update(self.signals[-1][2])
        self.signals.reverse()

    def steps(
        self, manager: BDDManager, order: Sequence[int], trim: Trim = lambda function: function
    ) -> Iterator[BDDFunction | None]:
        """None after each piece of work, and at last the module's function.

        `trim` may replace the result of each AND and OR.
        """
        uses = dict(self.uses)
        functions = {TRUE: manager.true(), FALSE: manager.false()}
        for level, leaf in enumerate(order):
            for signal, literal in ((leaf, manager.var), (~leaf, manager.not_var)):
                if signal in uses:
                    functions[signal] = literal(level)
        for signal, gate, arguments in self.signals:
            operands = [functions[argument] for argument in arguments]
            functions[signal] = yield from self._apply(manager, gate, signal < 0, operands, trim)
            for argument in arguments:
                uses[argument] -= 1
                if not uses[argument]:
                    del functions[argument]
        yield functions[self.root]

    def _apply(
        self,
        manager: BDDManager,
        gate: Gate,
        negated: bool,
        operands: list[BDDFunction],
        trim: Trim,
    ) -> Work:
        if gate.op == "graph":
            return (yield from _embedded(manager, self.graphs[gate.k], negated, operands))
        if gate.op == "select":  # never negated, as it is the root
            result = operands[-1]
            for place in reversed(range(gate.k)):
                result = operands[place].ite(operands[gate.k + place], result)
            return result
        # From the deepest operand up, each step adds to the top of what is built and copies little.
        operands.sort(key=lambda function: -(function.node_level() or 0))
        if gate.op == "atleast":
            k = len(operands) - gate.k + 1 if negated else gate.k
            return (yield from _at_least(manager, k, operands))
        combine = operator.xor if gate.op == "xor" else operator.or_ if negated else operator.and_
        result = operands[0]
        for operand in operands[1:]:
            result = trim(combine(result, operand))
            yield None
        return result


def _arguments(gate: Gate, negated: bool) -> Sequence[int]:
    if not negated or gate.op == "graph":
        return gate.args
    return (~gate.args[0], *gate.args[1:]) if gate.op == "xor" else [~arg for arg in gate.args]


def _at_least(manager: BDDManager, k: int, operands: Sequence[BDDFunction]) -> Work:
    at_least = [manager.true()] + [manager.false()] * k
    for done, operand in enumerate(operands, 1):
        for count in range(min(k, done), max(0, k - len(operands) + done - 1), -1):
            at_least[count] = operand.ite(at_least[count - 1], at_least[count])
        yield None
    return at_least[k]


def _embedded(
    manager: BDDManager, graph: Graph, negated: bool, operands: Sequence[BDDFunction]
) -> Work:
    nodes = [
        manager.true() if bool(value) != negated else manager.false() for value in graph.values
    ]
    for test, children in graph.children(operands):
        nodes += [test.ite(nodes[hi], nodes[lo]) for hi, lo in children]
        yield None
    return nodes[graph.root]


def nodes_of(manager: BDDManager, function: BDDFunction, order: Sequence[int]) -> Nodes:
    if function.node_level() is None:
        none = np.zeros(0, int)
        return Nodes(none, none, none, int(function.valid()))
    small = manager.num_inner_nodes() <= _WALKED_NODES or function.node_count() <= _WALKED_NODES
    level, hi, lo = _walked(manager, function) if small else export(manager, [function])[:3]
    return Nodes(np.array(order)[level], hi, lo, len(level) + 1)


def _walked(manager: BDDManager, function: BDDFunction) -> np.ndarray:
    found, stack = {}, [function]
    while stack:
        node = stack.pop()
        if node not in found and (children := node.cofactors()):
            found[node] = (node.node_level() or 0, *children)
            stack += children
    nodes = sorted(found, key=lambda node: -found[node][0])
    number = {node: k for k, node in enumerate([manager.false(), manager.true(), *nodes])}
    return np.array(
        [(level, number[hi], number[lo]) for level, hi, lo in map(found.__getitem__, nodes)]
    ).T
