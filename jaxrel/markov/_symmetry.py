"""Lumping: the parts of a net that can be exchanged, and one order for their states.

Colour refinement proposes exchanges, and each is checked to map the net onto itself. So a symmetry
may be missed, which costs states, but none is assumed.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import pairwise

import numpy as np

from jaxrel.markov._net import Net

Edges = list[list[tuple[int, int]]]  # of each node: a label, and the node at the other end


def like_parts(net: Net) -> list[np.ndarray]:
    """Groups (parts, nodes) whose rows can be permuted at will, inner groups first."""
    down = _labelled_inputs(net)
    both: Edges = [list(edges) for edges in down]
    for user, edges in enumerate(down):
        for label, used in edges:
            both[used].append((~label, user))
    kinds = [(node._replace(inputs=()), n == net.top) for n, node in enumerate(net.nodes)]
    colours = _refined(kinds, both)
    groups: dict[frozenset[frozenset[int]], list[list[int]]] = {}
    for edges in down:
        siblings = defaultdict(list)
        for label, used in dict.fromkeys(edges):
            siblings[label, colours[used]].append(used)
        for alike in siblings.values():
            while len(alike) > 1:
                parts, alike = _group(alike, both, colours)
                if parts:
                    groups.setdefault(frozenset(map(frozenset, parts)), parts)
    return sorted(map(np.array, groups.values()), key=lambda group: group.shape[1])


def sort_like_parts(states: np.ndarray, groups: Sequence[np.ndarray]) -> None:
    """Order the parts of each group by their states, in place."""
    for group in groups:
        parts = states[:, group].view(np.uint8)
        # Any function of a part's state would be sound. Up to 40 nodes, this one has no ties.
        keys = np.zeros(
            (len(group), states.shape[2]), np.min_scalar_type(3 ** min(group.shape[1], 40))
        )
        for digit in np.moveaxis(parts[0] + 2 * parts[1], 1, 0):
            keys = 3 * keys + digit
        (unsorted,) = np.nonzero((keys[:-1] > keys[1:]).any(axis=0))
        order = np.argsort(keys[:, unsorted], axis=0)
        moved = states[:, group[order].transpose(0, 2, 1), unsorted]
        states[:, group[..., None], unsorted] = moved


def _labelled_inputs(net: Net) -> Edges:
    """Inputs of one node get one label if their order is of no account."""
    runs = _like_spares(net)
    down = []
    for node in net.nodes:
        labels: Sequence[int] = range(len(node.inputs))
        if node.kind in ("vote", "mutex"):
            labels = [0 for _ in labels]
        elif node.kind in ("por", "event"):
            labels = [int(k >= (node.kind == "por" or node.k)) for k in labels]
        elif node.kind == "spare":
            units = [net.nodes[slot].inputs[0] for slot in node.inputs]
            labels = np.cumsum([0, *(pair not in runs for pair in pairwise(units))]).tolist()
        down.append(list(zip(labels, node.inputs, strict=True)))
    return down


def _like_spares(net: Net) -> set[tuple[int, int]]:
    """Pairs of like units without memory that follow each other in all their gates, and no more."""
    nodes = net.nodes
    read = {used for node in nodes if node.kind != "slot" for used in node.inputs} | {net.top}
    gates, adjacent = defaultdict(set), defaultdict(set)
    for number, node in enumerate(nodes):
        units = [nodes[slot].inputs[0] for slot in node.inputs] if node.kind == "spare" else []
        for unit in units:
            gates[unit].add(number)
        for pair in pairwise(units):
            adjacent[pair].add(number)
    return {
        (a, b)
        for (a, b), where in adjacent.items()
        if where == gates[a] == gates[b]
        and read.isdisjoint((a, b))
        and (nodes[a].kind, nodes[a].k) == ("event", 0)
        and nodes[a]._replace(inputs=len(nodes[a].inputs) * (0,))
        == nodes[b]._replace(inputs=len(nodes[b].inputs) * (0,))
    }


def _refined(kinds: Sequence[Hashable], edges: Edges) -> list[int]:
    """The coarsest colours in which nodes of one colour have like neighbours."""
    count = 0
    while True:
        palette: dict[Hashable, int] = {}
        colours = [palette.setdefault(kind, len(palette)) for kind in kinds]
        if count == (count := len(palette)) or count == len(colours):
            return colours
        kinds = [
            (colour, *sorted((label, colours[other]) for label, other in around))
            for colour, around in zip(colours, edges, strict=True)
        ]


def _group(alike: list[int], edges: Edges, colours: list[int]) -> tuple[list[list[int]], list[int]]:
    """The parts that can be exchanged with that of the first node, and the nodes that are left."""
    parts: list[list[int]] = []
    left, taken = [], set[int]()
    for other in alike[1:]:
        swap = _exchange(alike[0], other, edges, colours)
        if swap and (not parts or swap.keys() == set(parts[0])) and taken.isdisjoint(swap.values()):
            parts = parts or [list(swap)]
            parts.append([swap[node] for node in parts[0]])
            taken.update(parts[-1])
        else:
            left.append(other)
    return parts, left


def _exchange(first: int, second: int, edges: Edges, colours: list[int]) -> dict[int, int] | None:
    """Pairs of nodes, starting with these two, whose exchange leaves the net as it is."""
    pairs = [(first, second)]
    image = {first: second, second: first}

    def unmatched(node: int, other: int) -> list[int]:
        rest = set(edges[node]) - set(edges[other])
        return [
            n for *_, n in sorted((label, colours[n], n) for label, n in rest if n not in image)
        ]

    for a, b in pairs:  # grows as it is read
        for x, y in zip(unmatched(a, b), unmatched(b, a), strict=False):
            if x != y and x not in image and y not in image and colours[x] == colours[y]:
                image[x], image[y] = y, x
                pairs.append((x, y))
    for a, b in image.items():
        if sorted((label, image.get(n, n)) for label, n in edges[a]) != sorted(edges[b]):
            return None
    return dict(pairs)
