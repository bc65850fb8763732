"""A circuit to modules: parts that share no component, so that each gets a diagram of its own."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from jaxrel.diagrams._circuit import Circuit, Gate

Gates = dict[int, Gate]


class Module(NamedTuple):
    """Gates, each after its arguments. Any other argument is a leaf: an input or a module."""

    gates: Gates
    root: int

    @property
    def leaves(self) -> list[int]:
        used = {index(signal) for gate in self.gates.values() for signal in gate.args}
        return sorted(used - self.gates.keys())


def index(signal: int) -> int:
    return ~signal if signal < 0 else signal


def postorder(gates: Mapping[int, Gate], roots: Sequence[int]) -> Iterator[int]:
    """The gates and leaves under the roots, once each, depth first."""
    seen: set[int] = set()
    stack = [(-1, iter(roots))]
    while stack:
        for signal in stack[-1][1]:
            node = ~signal if signal < 0 else signal
            if node not in seen:
                seen.add(node)
                if node in gates:
                    stack.append((node, iter(gates[node].args)))
                    break
                yield node
        else:
            node = stack.pop()[0]
            if stack:
                yield node


def reachable(circuit: Circuit, root: int) -> Gates:
    gates = {node: gate for node, gate in enumerate(circuit.gates) if gate.args}
    return _under(gates, [root])


def decompose(circuit: Circuit, root: int) -> dict[int, Module]:
    """The modules under a gate by their top gates, each after the modules within it."""
    gates = merged(reachable(circuit, root))
    gates = _grouped(gates, root, len(circuit.gates))
    tops = _independent(gates, root)
    inner = {node: gate for node, gate in gates.items() if node not in tops}
    return {
        top: Module({**_under(inner, gate.args), top: gate}, top)
        for top, gate in gates.items()
        if top in tops
    }


def _under(gates: Gates, roots: Sequence[int]) -> Gates:
    return {node: gates[node] for node in postorder(gates, roots) if node in gates}


def count_uses(gates: Gates) -> Counter[int]:
    return Counter([~s if s < 0 else s for gate in gates.values() for s in gate.args])


def merged(gates: Gates) -> Gates:
    """Merge each AND into the AND above it, if nothing else uses it."""
    uses = count_uses(gates)
    inner = {
        signal
        for gate in gates.values()
        if gate.op == "and"
        for signal in gate.args
        if signal in gates and gates[signal].op == "and" and uses[signal] == 1
    }
    kept = {}
    for node, gate in gates.items():
        if node in inner:
            continue
        if gate.op == "and":
            args: dict[int, None] = {}
            stack = list(reversed(gate.args))
            while stack:
                if (signal := stack.pop()) in inner:
                    stack += reversed(gates[signal].args)
                else:
                    args[signal] = None
            gate = Gate("and", tuple(args))
        kept[node] = gate
    return kept


def _grouped(gates: Gates, root: int, fresh: int) -> Gates:
    """Give independent signals that always meet in the same ANDs an AND of their own."""
    tops = _independent(gates, root)
    parents = defaultdict(list)
    for node, gate in gates.items():
        for signal in gate.args:
            parents[signal].append(node)
    groups = defaultdict(list)
    for signal, users in parents.items():
        alone = index(signal) in tops or index(signal) not in gates
        if alone and signal and ~signal not in parents and all(gates[u].op == "and" for u in users):
            groups[tuple(users)].append(signal)
    gates = dict(gates)
    stand_in: dict[int, int] = {}
    for group_users, members in groups.items():
        if len(members) > 1 and (group_users[1:] or len(members) < len(gates[group_users[0]].args)):
            gates[fresh] = Gate("and", tuple(members))
            stand_in |= dict.fromkeys(members, fresh)
            fresh += 1
    for node in {user for signal in stand_in for user in parents[signal]}:
        args = dict.fromkeys(stand_in.get(signal, signal) for signal in gates[node].args)
        gates[node] = Gate("and", tuple(args))
    return _under(gates, [root])


def _independent(gates: Gates, root: int) -> set[int]:
    """The gates whose descendants are reached through them alone.

    Dutuit and Rauzy, "A linear-time algorithm to find modules of fault trees": in a depth-first
    walk, all visits to those descendants fall between entering the gate and leaving it.
    """
    first, last, left = {}, {}, {}
    clock = 0
    stack = [(-1, iter([root]))]
    while stack:
        for signal in stack[-1][1]:
            node = ~signal if signal < 0 else signal
            last[node] = clock = clock + 1
            if node not in first:
                first[node] = clock
                if node in gates:
                    stack.append((node, iter(gates[node].args)))
                    break
        else:
            left[stack.pop()[0]] = clock
    tops = set()
    for node, gate in gates.items():
        children = [~signal if signal < 0 else signal for signal in gate.args]
        earliest, latest = (
            min(map(first.__getitem__, children)),
            max(map(last.__getitem__, children)),
        )
        if first[node] < earliest and latest <= left[node]:
            tops.add(node)
        first[node], last[node] = min(first[node], earliest), max(last[node], latest)
    return tops
