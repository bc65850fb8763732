"""Circuits that have `standby` gates, as dynamic trees."""

from collections.abc import Sequence
from functools import partial

from jaxrel.diagrams._circuit import TRUE, Circuit
from jaxrel.markov._tree import DynamicTree, Gate, postorder

_NAME_LENGTH = 60


def tree_of(circuit: Circuit, root: int) -> DynamicTree:
    """A signal's gate fails when the signal is false, and is named by its formula."""

    def inputs(signal: int) -> Sequence[int]:
        gate = circuit.gates[max(signal, ~signal)]
        if signal >= 0:
            return gate.args
        return [~arg for arg in gate.args] if gate.op in ("and", "atleast", "true") else [~signal]

    names: dict[int, str] = {}
    gates: dict[str, Gate] = {}
    taken = set(circuit.names)
    for signal in postorder([root], inputs):
        own = circuit.gates[max(signal, ~signal)]
        if own.op == "input" and signal >= 0:
            names[signal] = circuit.names[own.k]
            continue
        below = tuple(names[used] for used in inputs(signal))
        if own.op in ("and", "atleast", "true"):
            working = own.k if own.op == "atleast" else len(below)
            working = working if signal >= 0 else len(below) - working + 1
            gate = Gate("vote", below, len(below) - working + 1)
            name = _formula(working, below) if below else str(signal == TRUE).lower()
        elif signal < 0:
            gate, name = Gate("other", below, add=_negation), f"~{below[0]}"
        elif own.op == "standby":
            gate, name = Gate("spare", below), f"standby({', '.join(below)})"
        else:
            gate = Gate("other", below, add=partial(_copy, circuit, signal))
            name = f"{own.op}({', '.join(below)})"
        name = name if len(name) <= _NAME_LENGTH else f"{name[: _NAME_LENGTH - 4]}...)"
        if name in taken:
            name = f"{name} #{len(gates)}"
        taken.add(name)
        names[signal], gates[name] = name, gate
    return DynamicTree(names[root], gates)


def _formula(working: int, names: Sequence[str]) -> str:
    if working in (1, len(names)):
        return f"({(' | ' if working == 1 else ' & ').join(names)})"
    return f"atleast({working}, {', '.join(names)})"


def _negation(_: Circuit, failures: Sequence[int]) -> int:
    return ~failures[0]


def _copy(old: Circuit, signal: int, new: Circuit, failures: Sequence[int]) -> int:
    gate, works = old.gates[signal], [~fails for fails in failures]
    if gate.op == "graph":
        graph = old.graphs[gate.k]
        return ~new.embed(graph, dict(zip(graph.order, works, strict=True)))
    return ~new.like(gate, works)
