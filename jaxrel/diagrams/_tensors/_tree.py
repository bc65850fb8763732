"""Contraction trees: in which order tensors are multiplied, two at a time."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

Legs = frozenset[int]
Merge = tuple[int, int]

# Moving a number through memory takes about as long as this many multiplications.
MOVE = 32


@dataclass(frozen=True)
class Tree:
    """The nodes are the `inputs` and then the `merges`, each of two earlier nodes.

    A leg is a bit, which any number of tensors may share. It is summed over once all of them are
    merged, unless it is among the `output`.
    """

    inputs: Sequence[Legs]
    output: Legs
    merges: Sequence[Merge]

    @cached_property
    def legs(self) -> list[Legs]:
        """Those of each node."""
        pool = _Pool(self.inputs, self.output)
        for merge in self.merges:
            pool.merge(*merge)
        return pool.legs

    def cost(self, sliced: Legs = frozenset()) -> int:
        """Multiplications, and their equivalent in moves, over all values of the sliced legs."""
        legs = [node - sliced for node in self.legs]
        return 2 ** len(sliced) * sum(
            2 ** len(legs[a] | legs[b]) + MOVE * 2 ** len(legs[node])
            for node, (a, b) in enumerate(self.merges, len(self.inputs))
        )

    def split(self, most: int) -> tuple[list[Merge], list[int], "Tree"]:
        """The merges of the branches whose tensors have at most so many legs, the nodes in which
        those end, and the trunk, which has these nodes as its inputs. `grafted` joins them again.
        """
        count = len(self.inputs)
        low, high = dict(zip(range(count), range(count), strict=True)), {}
        branches, trunk = [], []
        for node, (a, b) in enumerate(self.merges, count):
            if a in low and b in low and len(self.legs[node]) <= most:
                branches.append((low.pop(a), low.pop(b)))
                low[node] = count + len(branches) - 1
            else:
                trunk.append(node)
        high = {node: k for k, node in enumerate([*low, *trunk])}
        merges = [(high[a], high[b]) for a, b in (self.merges[node - count] for node in trunk)]
        return branches, list(low.values()), Tree([self.legs[n] for n in low], self.output, merges)

    def grafted(self, branches: list[Merge], ends: list[int], trunk: Sequence[Merge]) -> "Tree":
        first = len(self.inputs) + len(branches)
        nodes = [*ends, *range(first, first + len(trunk))]
        return Tree(self.inputs, self.output, branches + [(nodes[a], nodes[b]) for a, b in trunk])


def tree_of_order(inputs: Sequence[Legs], output: Legs, order: Iterable[int]) -> Tree:
    """The tree of a connected network that sums over its legs in this order."""
    pool, merges = _Pool(inputs, output), []
    holders = defaultdict(set)
    for node, legs in enumerate(inputs):
        for leg in legs:
            holders[leg].add(node)
    for leg in [*order, *output]:
        while len(nodes := holders[leg]) > 1:
            a = min(nodes, key=lambda node: len(pool.legs[node]))
            b = min(nodes - {a}, key=lambda node: len(pool.legs[node] | pool.legs[a]))
            merges.append((a, b))
            for other in pool.legs[a] | pool.legs[b]:
                holders[other] -= {a, b}
            for other in pool.merge(a, b):
                holders[other].add(len(pool.legs) - 1)
    return Tree(inputs, output, merges)


class _Pool:
    """The tensors so far, and how many of those that are not yet merged hold each leg."""

    def __init__(self, inputs: Sequence[Legs], output: Legs) -> None:
        self.legs = list(inputs)
        self._holders = Counter(leg for legs in [*inputs, output] for leg in legs)

    def merge(self, a: int, b: int) -> Legs:
        shared = self.legs[a] & self.legs[b]
        self._holders.subtract(shared)
        summed = {leg for leg in shared if self._holders[leg] == 1}
        self.legs.append((self.legs[a] | self.legs[b]) - summed)
        return self.legs[-1]
