"""Cutting a dynamic tree into its smallest dynamic modules, and a static tree above them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from jaxrel.diagrams._circuit import FALSE, Circuit
from jaxrel.markov._tree import WITH_MEMORY, DynamicTree, Gate, postorder


class Split(NamedTuple):
    """`modules` has the events and gates of each module, under the name of its root.

    `tree` is the given one with some AND and OR gates regrouped, so that a module is one input.
    `static` lists what is left above the modules, roots included, mostly after its inputs.
    """

    tree: DynamicTree
    modules: dict[str, list[str]]
    static: list[str]


def split(tree: DynamicTree) -> Split:
    influences = _Influences(tree)
    regions: dict[str, set[str]] = {}
    taken: set[str] = set()
    for name in reversed(list(influences.rank)):
        if name not in taken and name in tree.gates and tree.gates[name].kind in WITH_MEMORY:
            root, region = influences.module_around(name)
            regions = {other: inner for other, inner in regions.items() if other not in region}
            regions[root] = region
            taken |= region
    needs = influences.needs
    static = postorder([tree.top], lambda name: () if name in regions else needs[name])
    modules = {name: postorder([name], needs.__getitem__) for name in static if name in regions}
    return Split(DynamicTree(tree.top, influences.gates, tree.dormancy), modules, static)


def add_static(circuit: Circuit, parts: Split) -> int:
    """The signal that the top has failed. A module is a component, and so is a dependency's chance.

    A dependent fails by itself or by its trigger. Dependencies may form cycles, whose least
    solution is reached in one round for each signal that is read before it is made.
    """
    gates = {name: gate for name, gate in parts.tree.gates.items() if name not in parts.modules}
    causes = defaultdict(list)
    for name in parts.static:
        if name in gates and gates[name].kind == "fdep":
            for dependent in gates[name].inputs[1:]:
                causes[dependent].append(name)
    fails: dict[str, int] = {}
    early: set[str] = set()

    def read(names: Sequence[str]) -> list[int]:
        early.update(name for name in names if name not in fails)
        return [fails.get(name, FALSE) for name in names]

    def signal(name: str) -> int:
        if name not in gates:
            return circuit.any([~circuit.component(name), *read(causes[name])])
        gate = gates[name]
        if gate.kind == "fdep":
            chance = [~circuit.component(name)] if gate.chance else []
            return circuit.all([*read(gate.inputs[:1]), *chance])
        if gate.add:
            return gate.add(circuit, read(gate.inputs))
        return circuit.at_least(gate.k, read(gate.inputs))

    rounds = 0
    while rounds <= len(early):
        for name in parts.static:
            fails[name] = signal(name)
        rounds += 1
    circuit.labels |= {name: fails[name] for name in parts.static if name in gates}
    return fails[parts.tree.top]


class _Influences:
    """The graph in which each event and gate `needs` whatever bears on the time of its failure."""

    def __init__(self, tree: DynamicTree) -> None:
        self.top = tree.top
        self.gates = dict(tree.gates)
        self.needs = tree.needs()
        order = postorder([tree.top], self.needs.__getitem__)
        self.rank = {name: rank for rank, name in enumerate(order)}
        self.users: dict[str, set[str]] = defaultdict(set)
        for name in order:
            for needed in self.needs[name]:
                self.users[needed].add(name)

    def module_around(self, name: str) -> tuple[str, set[str]]:
        """Grow a region from the name, until the rest of the tree reads just one node of it.

        A node through which all paths from the top pass is ranked after the nodes behind it, so
        taking in the user of the lowest rank never passes the root of the smallest module.
        """
        region: set[str] = set()
        entries: set[str] = set()
        while True:
            new = postorder([name], lambda node: [n for n in self.needs[node] if n not in region])
            region.update(new)
            entries = {n for n in (*entries, *new) if n == self.top or self.users[n] - region}
            users = {user for entry in entries for user in self.users[entry] - region}
            if len(entries) == 1 and self._kind(root := next(iter(entries))) != "fdep":
                return root, region
            name = min(users, key=self.rank.__getitem__)
            if (kind := self._kind(name)) not in ("and", "or"):
                continue
            inside = [n for n in self.gates[name].inputs if n in region]
            if len(inside) == len(self.gates[name].inputs):
                continue
            if len(users) == 1:
                name = self._group(name, inside)
            elif [self._kind(user) for user in self.users[name]] == [kind] and name != self.top:
                self._lift(name, inside)
                name = inside[0]

    def _kind(self, name: str) -> str:
        if (gate := self.gates.get(name)) is None:
            return "event"
        if gate.kind != "vote":
            return gate.kind
        return "or" if gate.k == 1 else "and" if gate.k == len(gate.inputs) else "vote"

    def _group(self, parent: str, inside: list[str]) -> str:
        """Put some inputs of an AND or OR gate under a new gate of its kind."""
        kind = self._kind(parent)
        name = " + ".join(inside if len(inside) <= 4 else [*inside[:3], "..."])
        while name in self.rank or name in self.gates:
            name += "'"
        self.rank[name] = self.rank[parent]
        self._wire(name, kind, inside)
        self._wire(parent, kind, [name, *(n for n in self.needs[parent] if n not in inside)])
        return name

    def _lift(self, name: str, inside: list[str]) -> None:
        """Move some inputs of an AND or OR gate to its one user, which is of the same kind."""
        kind, (parent,) = self._kind(name), self.users[name]
        self._wire(name, kind, [n for n in self.needs[name] if n not in inside])
        self._wire(parent, kind, [*self.needs[parent], *inside])

    def _wire(self, name: str, kind: str, inputs: list[str]) -> None:
        for old in self.needs[name]:
            self.users[old].discard(name)
        for new in inputs:
            self.users[new].add(name)
        self.needs[name] = inputs
        self.gates[name] = Gate("vote", tuple(inputs), 1 if kind == "or" else len(inputs))
