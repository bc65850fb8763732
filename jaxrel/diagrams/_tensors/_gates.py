"""A module of AND gates as tensors, none of which has a negative entry.

A gate of many arguments must be cut into gates of two, and a poor cut makes the network far wider.
So a first tree is found for a sketch, in which each gate is one hidden leg with a pin to each
argument and to its result. A gate is then cut in the order in which that tree merges its pins.
"""

from itertools import count
from typing import NamedTuple

from jaxrel.diagrams._decompose import Module, index
from jaxrel.diagrams._tensors._tree import Legs, Merge, Tree

# The signals of a tensor: (leaf,) for its two probabilities, or (y, a, b), 1 where y = a & b.
Factor = tuple[int, ...]


class _Pin(NamedTuple):
    """What a tensor knows of a gate: the AND of the arguments within it, or, if it holds the
    gate's result, what the AND of those outside it must be.
    """

    signal: int
    has_result: bool


class Sketch:
    """`inputs` has the module's leaves, and then the pins. The hidden leg of gate g is ~g."""

    def __init__(self, module: Module) -> None:
        self._module = module
        self._leaves = module.leaves
        self._pins = [
            (node, _Pin(signal, signal == node))
            for node, gate in module.gates.items()
            for signal in (node, *gate.args)
        ]
        self.inputs = [frozenset([leaf]) for leaf in self._leaves]
        self.inputs += [frozenset([~node, index(pin.signal)]) for node, pin in self._pins]
        self.output: Legs = frozenset([index(module.root)])

    def cut(self, tree: Tree) -> tuple[list[Factor], int, Tree]:
        """The factors, the signal of the module's root, and the tree that follows the sketch's."""
        factors: list[Factor] = [(leaf,) for leaf in self._leaves]
        fresh = count(max(*self._leaves, *self._module.gates) + 1)
        same: dict[int, int] = {}
        pins: list[dict] = [{} for _ in self._leaves]
        pins += [{node: pin} for node, pin in self._pins]
        # The factors of each node, as nested pairs. Pins alone have none.
        nodes: list[int | None] = [*range(len(factors)), *[None] * len(self._pins)]
        pairs: list[Merge] = []

        def merged(a: int | None, b: int | None) -> int | None:
            if a is None or b is None:
                return b if a is None else a
            pairs.append((a, b))
            return -len(pairs)

        for node, merge in enumerate(tree.merges, len(tree.inputs)):
            small, large = sorted(merge, key=lambda k: len(tree.legs[k]))
            pins.append(pins[small] | pins[large])
            grown = nodes[small]
            for gate in pins[small].keys() & pins[large].keys():
                first, second = sorted([pins[small][gate], pins[large][gate]], key=lambda p: p[1])
                if ~gate not in tree.legs[node]:
                    same[second.signal], same[~second.signal] = first.signal, ~first.signal
                    del pins[node][gate]
                    continue
                pins[node][gate] = second._replace(signal=(new := next(fresh)))
                result, other = (second.signal, new) if second.has_result else (new, second.signal)
                factors.append((result, first.signal, other))
                grown = merged(grown, len(factors) - 1)
            nodes.append(merged(grown, nodes[large]))

        def final(signal: int) -> int:
            while signal in same:
                signal = same[signal]
            return signal

        factors = [tuple(map(final, factor)) for factor in factors]
        root = final(self._module.root)
        ends = [k if k >= 0 else len(factors) + ~k for pair in pairs for k in pair]
        merges = list(zip(ends[::2], ends[1::2], strict=True))
        inputs = [frozenset(map(index, factor)) for factor in factors]
        return factors, root, Tree(inputs, frozenset([index(root)]), merges)
