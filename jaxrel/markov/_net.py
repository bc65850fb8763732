"""A dynamic module as a net of numbered nodes, free of names and of values.

At any moment a node is open, or has fired, or never will. An event or a gate fires when it fails.
Modules that differ only in their rates have equal nets, and so share one chain.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

from jaxrel.errors import ModelError
from jaxrel.laws._expressions import Expression
from jaxrel.markov._chain import ONE, Arguments
from jaxrel.markov._clocks import Clock, is_constant
from jaxrel.markov._tree import RESTRICTIONS, SILENT, DynamicTree, postorder


class Node(NamedTuple):
    """| kind | inputs | fires |
    |---|---|---|
    | event | its previous phase, if `k`; then the nodes that activate it | at its `rate` |
    | vote, pand, por | its inputs | as the gate does; `k` is a vote's count, or strictness |
    | slot | a unit | while a spare gate holds the unit; it is open while the unit is free |
    | spare | its slots | when it has none left |
    | fdep | a dependent, then any trigger | never; it fails the dependent, with the chance `rate` |
    | seq, mutex | its inputs, two for "seq" | never; it is open while it may hinder a failure |

    `rate` and `dormancy` number the factors of the chain, and are None for a factor of 0.
    """

    kind: str
    inputs: tuple[int, ...] = ()
    k: int = 0
    rate: int | None = None
    dormancy: int | None = None


class Net(NamedTuple):
    """Each node but an event comes after its inputs."""

    nodes: tuple[Node, ...]
    top: int


def net_of(
    tree: DynamicTree,
    members: Sequence[str],
    clocks: Mapping[str, Clock],
    waiting: Mapping[str, list[str]],
    dormancy: Mapping[str, Expression],
) -> tuple[Net, list[Expression]]:
    """The net of a module, whose root is its last member, and the expressions of its factors."""
    builder = _Builder(tree, waiting)
    gates = {name: tree.gates[name] for name in members if name in tree.gates}
    _check_claims(tree, [name for name, gate in gates.items() if gate.kind == "spare"])
    signals = [name for name in members if name not in gates or gates[name].kind not in SILENT]
    for name in tree.below(*reversed(signals)):
        if name in gates:
            builder.add_gate(name)
        else:
            builder.add_event(name, clocks[name], dormancy.get(name))
    for name, gate in gates.items():
        if gate.kind in RESTRICTIONS:
            builder.add_restriction(name)
        elif gate.kind == "fdep":
            builder.add_dependency(name)
    builder.add_activation()
    return Net(tuple(builder.nodes), builder.number[members[-1]]), builder.arguments.expressions


class _Builder:
    def __init__(self, tree: DynamicTree, waiting: Mapping[str, list[str]]) -> None:
        self.nodes: list[Node] = []
        self.number: dict[str, int] = {}
        self.arguments = Arguments()
        self._tree, self._waiting = tree, waiting
        self._slots: dict[str, list[tuple[str, int]]] = defaultdict(list)  # of each unit
        self._sleepers: list[tuple[str, int]] = []  # the phases whose rate depends on activation

    def add_event(self, name: str, clock: Clock, share: Expression | None) -> None:
        rate, dormancy = self.arguments.factor(clock.rate), None
        sleeps = rate is not None and name in self._waiting and not is_constant(share, 1)
        if sleeps:
            dormancy = self.arguments.factor(share)
        before: tuple[int, ...] = ()
        for _ in range(clock.phases):
            before = (self._add(Node("event", before, len(before), rate, dormancy)),)
            self._sleepers += [(name, before[0])] * sleeps
        self.number[name] = before[0]
        if (chance := self.arguments.factor(clock.at_start)) is not None:
            self._add(Node("fdep", before, rate=chance))

    def add_gate(self, name: str) -> None:
        gate = self._tree.gates[name]
        inputs = [self.number[used] for used in gate.inputs]
        if gate.kind == "spare":
            inputs = [self._add(Node("slot", (unit,))) for unit in inputs]
            for unit, slot in zip(gate.inputs, inputs, strict=True):
                self._slots[unit].append((name, slot))
        elif gate.kind not in ("vote", "pand", "por"):
            raise ModelError(f"{name!r} is not made of AND, OR and voting gates, as a chain needs")
        self.number[name] = self._add(Node(gate.kind, tuple(inputs), gate.k or int(gate.strict)))

    def add_restriction(self, name: str) -> None:
        gate = self._tree.gates[name]
        inputs = tuple(self.number[used] for used in gate.inputs)
        for group in pairwise(inputs) if gate.kind == "seq" else [inputs]:
            self._add(Node(gate.kind, group))

    def add_dependency(self, name: str) -> None:
        gate = self._tree.gates[name]
        trigger, *dependents = (self.number[used] for used in gate.inputs if used in self.number)
        chance = self.arguments.factor(gate.chance) if gate.chance else ONE
        if chance is None:
            return
        if chance != ONE and len(gate.inputs) > 2:  # one draw decides for all the dependents
            drawn = self._add(Node("event"))
            self._add(Node("fdep", (drawn, trigger), rate=chance))
            trigger, chance = drawn, ONE
        for dependent in dependents:
            self._add(Node("fdep", (dependent, trigger), rate=chance))

    def add_activation(self) -> None:
        """A unit is active from the moment when an active gate holds it. Plain votes say that."""

        def outer(unit: str) -> list[str]:
            return [u for gate, _ in self._slots[unit] for u in self._waiting.get(gate, ())]

        active: dict[str, int] = {}
        for unit in postorder(
            [u for name, _ in self._sleepers for u in self._waiting[name]], outer
        ):
            ways = []
            for gate, slot in self._slots[unit]:
                holders = self._waiting.get(gate, ())
                ways += [self._add(Node("vote", (slot, active[u]), 2)) for u in holders] or [slot]
            active[unit] = self._add(Node("vote", tuple(ways), 1))
        for name, phase in self._sleepers:
            inputs = (*self.nodes[phase].inputs, *(active[u] for u in self._waiting[name]))
            self.nodes[phase] = self.nodes[phase]._replace(inputs=inputs)

    def _add(self, node: Node) -> int:
        self.nodes.append(node)
        return len(self.nodes) - 1


def _check_claims(tree: DynamicTree, spares: Sequence[str]) -> None:
    """Two gates must never want one unit in the same step, as nothing would say which gets it."""
    for first, second in combinations(spares, 2):
        ours, theirs = tree.inputs(first), tree.inputs(second)
        if ours[0] == theirs[0]:
            raise ModelError(f"the spare gates {first!r} and {second!r} both start on {ours[0]!r}")
        if not (shared := [unit for unit in ours[1:] if unit in theirs[1:]]):
            continue
        for a, b in ((a, b) for a in ours[:-1] for b in theirs[:-1] if a != b):
            if common := _failing_both(tree, a, b):
                raise ModelError(
                    f"{common[0]!r} can fail both {a!r} and {b!r}, whose spare gates would claim "
                    f"{shared[0]!r} in one step; make it the trigger of a dependency, or an input "
                    "of a gate above them"
                )


def _failing_both(tree: DynamicTree, a: str, b: str) -> list[str]:
    """What may fail both in one step. A unit that two inner gates share has only one holder."""

    def paths(root: str) -> dict[str, set[str]]:
        """For each part below the root, the units by way of which it is."""
        spares = [name for name in tree.below(root) if name in tree.of_kind("spare")]
        units = defaultdict(set)
        for unit in (root, *(unit for name in spares for unit in tree.inputs(name))):
            for part in tree.unit(unit):
                units[part].add(unit)
        return units

    ours, theirs = paths(a), paths(b)
    return [part for part in ours if part in theirs and len(ours[part] | theirs[part]) > 1]
