"""The modules of a structure function, whatever formula it was written in.

If phi depends on a set A only through one function of it, then for i in A and k outside,
(d2 h / dp_i dp_k) / (dh/dp_i dh/dp_k) is the same for every i, and conversely. Take that ratio as
the colour of the pair. The modules are then the sets that look the same from each component outside
them, which is the modular decomposition of a coloured graph (Ehrenfeucht and Rozenberg, "Theory of
2-structures").
"""

from typing import Literal, NamedTuple

import numpy as np

from jaxrel.diagrams._colours import pair_colours
from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._modular import check_binary
from jaxrel.structures._structure import Structure, modular_graph

Kind = Literal["series", "parallel", "parity", "prime"]


class Module(NamedTuple):
    """Components that act as one. `parts` are the largest modules and the components within it.

    `kind` says how the parts combine, up to negations; "prime" is any way that splits no further.
    """

    kind: Kind
    names: tuple[str, ...]
    parts: "tuple[Module | str, ...]"


def decomposition(structure: Structure) -> Module | None:
    """The tree of the strong modules, over the relevant components; None if those are under two."""
    return next(iter(_strong_modules(structure)), None)


def modules(structure: Structure) -> list[tuple[str, ...]]:
    """The modules that overlap no other (Park's Definition 3.3), the smallest first.

    Single components are left out, and so is the set of all that are relevant.
    """
    return sorted((module.names for module in _strong_modules(structure)[1:]), key=len)


def _strong_modules(structure: Structure) -> list[Module]:
    """Each module comes before those within it."""
    check_binary(graph := modular_graph(structure))
    relevant = np.array(sorted(var for var in graph.order if var < graph.size), int)
    if len(relevant) < 2:
        return []
    colours, states = pair_colours(graph, relevant), _States(graph)
    groups, splits = [np.arange(len(relevant))], []
    for group in groups:  # grows as it is read
        labels, is_prime = _split(colours[np.ix_(group, group)])
        parts = [group[labels == label] for label in dict.fromkeys(labels.tolist())]
        kind = "prime" if is_prime else states.kind(relevant[parts[0]], relevant[parts[1]])
        splits.append((kind, parts))
        groups += [part for part in parts if len(part) > 1]
    # The largest module so far that begins with each component.
    latest: list[Module | str] = [structure.names[var] for var in relevant]
    found = []
    for group, (kind, parts) in zip(reversed(groups), reversed(splits), strict=True):
        names = tuple(structure.names[var] for var in relevant[group])
        found.append(Module(kind, names, tuple(latest[part[0]] for part in parts)))
        latest[group[0]] = found[-1]
    return found[::-1]


def _split(colours: np.ndarray) -> tuple[np.ndarray, bool]:
    """The largest strong module of each component short of them all, and whether they are prime."""
    # A module that holds 0 and x holds each k that tells them apart. The last x to start a search
    # along such steps lies outside the part of 0.
    tells_apart = colours != colours[0]
    tells_apart[:, 0] = False
    outsider = _searches(tells_apart).max()
    labels = _searches(colours != colours[0, outsider])
    if labels.any():
        return labels, False
    with_first = _modules_without(colours, outsider)
    return np.where(with_first == with_first[0], -1, _modules_without(colours, 0)), True


def _searches(steps: np.ndarray) -> np.ndarray:
    """For each vertex, the first from which the steps of a square matrix lead to it."""
    labels = np.full(len(steps), -1)
    for start in range(len(steps)):
        reached = np.array([start] * int(labels[start] < 0), int)
        while len(reached):
            labels[reached] = start
            (reached,) = np.nonzero(steps[reached].any(0) & (labels < 0))
    return labels


def _modules_without(colours: np.ndarray, pivot: int) -> np.ndarray:
    """The largest modules that leave out the pivot, by splitting until none is told apart."""
    labels, count = (np.arange(len(colours)) == pivot).astype(int), 0
    while count < (count := labels.max() + 1):
        views = np.column_stack([labels, np.where(labels[:, None] == labels, 0, colours)])
        kinds: dict[bytes, int] = {}
        labels = np.array([kinds.setdefault(view.tobytes(), len(kinds)) for view in views])
    return labels


class _States:
    """Single states of a binary graph, found and evaluated by walking it."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._first = {var: layer.start for var, layer in graph.layers()}
        self._parent = np.full(len(graph), -1)
        self._parent[graph.hi[2:]] = self._parent[graph.lo[2:]] = np.arange(2, len(graph))

    def kind(self, first: np.ndarray, second: np.ndarray) -> Kind:
        """How two parts combine: put each in both of its states, where the first one matters."""
        state = self._critical(first[0])
        state[second] = self._critical(second[0])[second]
        working = 0
        for state[first[0]], state[second[0]] in ((0, 0), (0, 1), (1, 0), (1, 1)):
            working += self._value(self._graph.root, state)
        return "series" if working == 1 else "parity" if working == 2 else "parallel"

    def _critical(self, var: int) -> np.ndarray:
        """A state in which the component decides the value."""
        graph = self._graph
        choices: dict[int, int] = {}
        while var in self._first:
            node = self._first[var]
            choices |= self._apart(graph.hi[node], graph.lo[node])
            while (parent := self._parent[node]) >= 0:
                choices[graph.var[parent]], node = graph.hi[parent] == node, parent
            var = graph.size + node
        state, waiting = np.zeros(graph.size, int), list(choices.items())
        for var, wanted in waiting:  # grows as it is read
            if var < graph.size:
                state[var] = wanted
            else:
                waiting += self._apart(var - graph.size, 1 - wanted).items()
        return state

    def _apart(self, one: int, other: int) -> dict:
        """Choices under which two different nodes end in different terminals."""
        graph, choices = self._graph, {}
        while (top := max(one, other)) > 1:
            var = graph.var[top]
            for choices[var], child in enumerate((graph.lo, graph.hi)):
                pair = [child[node] if graph.var[node] == var else node for node in (one, other)]
                if pair[0] != pair[1]:
                    break
            one, other = pair
        return choices

    def _value(self, root: int, state: np.ndarray) -> int:
        graph, stack = self._graph, [root]
        while stack[1:] or stack[0] > 1:
            if (node := stack.pop()) < 2:
                works, node = node, stack.pop()
            elif graph.var[node] < graph.size:
                works = state[graph.var[node]]
            else:
                stack += [node, graph.var[node] - graph.size]
                continue
            stack.append((graph.hi if works else graph.lo)[node])
        return stack[0]
