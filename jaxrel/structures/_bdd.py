"""One module to its binary decision diagram, in OxiDD."""

import operator
import tempfile
import threading
from collections import Counter
from collections.abc import Sequence
from functools import reduce
from pathlib import Path
from typing import NamedTuple

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager

from jaxrel.structures._circuit import TRUE, Gate
from jaxrel.structures._decompose import Module
from jaxrel.structures._graph import Graph
from jaxrel.structures._limits import check_nodes, current_node_limit
from jaxrel.structures._orders import candidate_orders

_FIRST_CAP = 2**12
_GROWTH = 8
_WALKED_NODES = 64  # below this, a walk in Python is quicker than a file

_local = threading.local()


class Nodes(NamedTuple):
    """A diagram from the terminals up: 0 fails, 1 works, and row r is node r + 2."""

    leaf: np.ndarray
    hi: np.ndarray
    lo: np.ndarray
    root: int


def build(module: Module, graphs: Sequence[Graph], last: Sequence[int] = ()) -> Nodes:
    """Race the candidate orders under a growing cap. The leaves in `last` stay at the bottom."""
    node_limit = current_node_limit()
    cap = min(_FIRST_CAP, node_limit)
    while True:
        for order in candidate_orders(module, graphs):
            order = [leaf for leaf in order if leaf not in last] + list(last)
            manager = _manager(cap, len(order))
            try:
                function = _evaluate(manager, module, graphs, order)
            except MemoryError:
                continue
            return _export(manager, function, order)
        check_nodes(cap + 1)
        cap = min(cap * _GROWTH, node_limit)


def _manager(cap: int, variables: int) -> BDDManager:
    """An empty manager. Each reserves a large stack, so a thread keeps those it has made."""
    managers = _local.__dict__.setdefault("managers", {})
    if cap not in managers:
        managers[cap] = BDDManager(cap, min(cap // 4 + 1, 2**20), 1)
    manager = managers[cap]
    manager.gc()
    manager.add_vars(max(0, variables - manager.num_vars()))
    return manager


def _evaluate(
    manager: BDDManager, module: Module, graphs: Sequence[Graph], order: Sequence[int]
) -> BDDFunction:
    # Without complemented edges a negation is a copy, so a gate is built in the sense it is used.
    uses = Counter([module.root])
    for node, gate in reversed(module.gates.items()):
        for signal in (node, ~node):
            if signal in uses:
                uses.update(_arguments(gate, signal < 0))
    functions = {TRUE: manager.true(), ~TRUE: manager.false()}
    for level, leaf in enumerate(order):
        for signal, literal in ((leaf, manager.var), (~leaf, manager.not_var)):
            if signal in uses:
                functions[signal] = literal(level)
    for node, gate in module.gates.items():
        for signal in (node, ~node):
            if signal in uses:
                arguments = _arguments(gate, signal < 0)
                operands = [functions[argument] for argument in arguments]
                functions[signal] = _apply(manager, gate, signal < 0, operands, graphs)
                for argument in arguments:
                    uses[argument] -= 1
                    if not uses[argument]:
                        del functions[argument]
    return functions[module.root]


def _arguments(gate: Gate, negated: bool) -> Sequence[int]:
    if not negated or gate.op == "graph":
        return gate.args
    return (~gate.args[0], *gate.args[1:]) if gate.op == "xor" else [~arg for arg in gate.args]


def _apply(
    manager: BDDManager,
    gate: Gate,
    negated: bool,
    operands: list[BDDFunction],
    graphs: Sequence[Graph],
) -> BDDFunction:
    false, true = manager.false(), manager.true()
    if gate.op == "graph":
        graph = graphs[gate.k]
        nodes = [true if bool(value) != negated else false for value in graph.values]
        for test, (_, layer) in zip(reversed(operands), graph.layers(), strict=True):
            children = zip(graph.hi[layer].tolist(), graph.lo[layer].tolist(), strict=True)
            nodes += [test.ite(nodes[hi], nodes[lo]) for hi, lo in children]
        return nodes[graph.root]
    # From the deepest operand up, each step adds to the top of what is built and copies little.
    operands.sort(key=lambda function: -(function.node_level() or 0))
    if gate.op != "atleast":
        return reduce(
            operator.xor if gate.op == "xor" else operator.or_ if negated else operator.and_,
            operands,
        )
    k = len(operands) - gate.k + 1 if negated else gate.k
    at_least = [true] + [false] * k
    for done, operand in enumerate(operands, 1):
        for count in range(min(k, done), max(0, k - len(operands) + done - 1), -1):
            at_least[count] = operand.ite(at_least[count - 1], at_least[count])
    return at_least[k]


def _export(manager: BDDManager, function: BDDFunction, order: Sequence[int]) -> Nodes:
    if function.node_level() is None:
        none = np.zeros(0, int)
        return Nodes(none, none, none, int(function.valid()))
    small = manager.num_inner_nodes() <= _WALKED_NODES or function.node_count() <= _WALKED_NODES
    level, hi, lo = _walked(manager, function) if small else _dumped(manager, function)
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


def _dumped(manager: BDDManager, function: BDDFunction) -> np.ndarray:
    """Through a DDDMP file: two terminals, then `id level hi lo` from the deepest level up."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "diagram")
        manager.export_dddmp(path, [function], ascii=True)
        header, body = path.read_bytes().split(b".nodes\n")
    first, _, lines = body.removesuffix(b".end\n").split(b"\n", 2)
    _, support, hi, lo = np.fromstring(lines, np.int64, sep=" ").reshape(-1, 4).T
    levels = np.array(header.split(b".permids")[1].split(b"\n")[0].split(), int)
    number = np.arange(-1, len(hi) + 2)
    number[1:3] = (1, 0) if b"T" in first else (0, 1)
    return np.stack([levels[support], number[hi], number[lo]])
