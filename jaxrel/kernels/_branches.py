"""The thousands of small contractions of a plan as one loop, whose sums of products are data.

Each would take longer to compile than to run. The tensors lie side by side in a memory of shape
(cells, scenarios), and a term adds the product of two cells to a third. Cell 0 is 0, and pads.
"""

from collections import defaultdict
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrel._numerics.sizes import padded
from jaxrel.diagrams._decompose import index
from jaxrel.diagrams._tensors._gates import Factor
from jaxrel.diagrams._tensors._plan import Plan
from jaxrel.diagrams._tensors._tree import Tree
from jaxrel.kernels._trunk import places, strides_of

_BLOCK = 256
_MAX_LEGS = 16
_MAX_TERMS = 2**24


class Branches:
    """The terms, as the first `count` of `blocks`, and the `constants` that memory starts with.

    They leave the inputs of `trunk` at the cells `ends`, each with its legs in ascending order.
    """

    def __init__(self, plan: Plan) -> None:
        merges, ends, self.trunk = plan.tree.split(_most_legs(plan))
        legs = Tree(plan.tree.inputs, plan.tree.output, merges).legs
        starts = np.cumsum([1, *(2 ** len(node) for node in legs)]).tolist()
        self.ends = [starts[node] for node in ends]
        tables = np.concatenate([[False], *map(_table, plan.factors)])
        self.constants = np.zeros(padded(starts[-1], 2**12), bool)
        self.constants[: len(tables)] = tables

        # Most entries of a gate's tensor are 0, and so are most terms. Those are left out.
        possible, depths, levels = self.constants.copy(), [0] * len(plan.factors), defaultdict(list)
        for node, (a, b) in enumerate(merges, len(plan.factors)):
            both = sorted(legs[a] | legs[b])
            terms = np.stack(
                [starts[k] + places(both, strides_of(sorted(legs[k]))) for k in (node, a, b)]
            )
            terms = terms[:, possible[terms[1]] & possible[terms[2]]]
            possible[terms[0]] = True
            depths.append(1 + max(depths[a], depths[b]))
            levels[depths[-1]].append(terms)
        blocks = [_in_blocks(np.concatenate(levels[depth], 1)) for depth in sorted(levels)]
        self.count = sum(map(len, blocks))
        spare = np.zeros((padded(self.count, 64) - self.count, 3, _BLOCK), np.int32)
        self.blocks = np.concatenate([*blocks, spare])


def _most_legs(plan: Plan) -> int:
    """The width up to which branches go, as far as a bound on their terms allows.

    Sliced legs count, since the branches run once for all slices.
    """
    legs, terms = plan.tree.legs, np.zeros(_MAX_LEGS + 1)
    widths = [0] * len(plan.factors)
    for node, (a, b) in enumerate(plan.tree.merges, len(widths)):
        widths.append(max(widths[a], widths[b], len(legs[node])))
        terms[widths[-1] :] += 2 ** len(legs[a] | legs[b])
    return int(np.searchsorted(terms[1:], _MAX_TERMS, "right"))


def _table(factor: Factor) -> np.ndarray:
    legs = sorted(set(map(index, factor)))
    return _table_by_bits(tuple((legs[::-1].index(index(s)), s < 0) for s in factor))


@cache
def _table_by_bits(signals: tuple[tuple[int, bool], ...]) -> np.ndarray:
    """Where a factor is not 0. Each signal is a bit of the place, and whether it is negated."""
    states = np.arange(2 << max(signals)[0])
    result, *args = ((states >> bit & 1).astype(bool) ^ negated for bit, negated in signals)
    return result == args[0] & args[1] if args else np.ones(2, bool)


def _in_blocks(terms: np.ndarray) -> np.ndarray:
    terms = np.pad(terms, [(0, 0), (0, -terms.shape[1] % _BLOCK)])
    return terms.reshape(3, -1, _BLOCK).swapaxes(0, 1)


@jax.jit
def forward(blocks: Array, count: int, constants: Array, leaves: Array) -> Array:
    """The memory after all terms. The `leaves` go into it from cell 1."""

    def step(k: Array, memory: Array) -> Array:
        target, a, b = blocks[k]
        return memory.at[target].add(memory[a] * memory[b])

    memory = jnp.tile(constants[:, None].astype(leaves.dtype), (1, leaves.shape[1]))
    return jax.lax.fori_loop(0, count, step, memory.at[1 : 1 + len(leaves)].set(leaves))


@jax.jit
def backward(blocks: Array, count: int, memory: Array, adjoint: Array) -> Array:
    """The derivative by each cell. Reversed by JAX, the loop would copy the memory at each step."""

    def step(k: Array, adjoint: Array) -> Array:
        terms = blocks[count - 1 - k]
        return adjoint.at[terms[1:]].add(adjoint[terms[0]] * memory[terms[:0:-1]])

    return jax.lax.fori_loop(0, count, step, adjoint)
