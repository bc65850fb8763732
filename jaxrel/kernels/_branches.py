"""The thousands of small contractions of a plan as one loop, whose sums of products are data.

Each would take longer to compile than to run. The tensors lie side by side in a memory of shape
(cells, scenarios), and a term adds the product of two cells to a third. Cell 0 is 0, and pads.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial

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

# Adds the products of two arrays to some cells of a third.
Add = Callable[[Array, Array, Array, Array], Array]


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
    return _upwards(blocks, count, _first_memory(constants, leaves), _add)


@jax.jit
def slopes(
    blocks: Array, count: int, constants: Array, leaves: Array, memory: Array, adjoint: Array
) -> Array:
    """For each leaf, the derivative by its second cell less that by its first.

    `adjoint` has the trunk's derivatives by the `memory`. Where a leaf hardly matters, its two
    derivatives share most of their digits, so both sweeps are run again with half as many more.
    """
    rough = _downwards(blocks, count, memory, adjoint, _add)
    first = _first_memory(constants, leaves)
    memory = _upwards(blocks, count, _split(first, first), partial(_add_finely, memory))
    fine = _downwards(blocks, count, memory, _split(adjoint, adjoint), partial(_add_finely, rough))
    failed, working = slice(1, 1 + len(leaves), 2), slice(2, 1 + len(leaves), 2)
    difference = (fine[working] - fine[failed]).sum(-1)
    noise = 64 * jnp.finfo(rough.dtype).eps ** 1.5 * rough[failed]
    return jnp.where(abs(difference) > noise, difference, 0)


def _first_memory(constants: Array, leaves: Array) -> Array:
    memory = jnp.tile(constants[:, None].astype(leaves.dtype), (1, leaves.shape[1]))
    return memory.at[1 : 1 + len(leaves)].set(leaves)


def _upwards(blocks: Array, count: int, memory: Array, add: Add) -> Array:
    def step(k: Array, memory: Array) -> Array:
        target, a, b = blocks[k]
        return add(memory, target, memory[a], memory[b])

    return jax.lax.fori_loop(0, count, step, memory)


def _downwards(blocks: Array, count: int, memory: Array, adjoint: Array, add: Add) -> Array:
    """The derivative by each cell. Reversed by JAX, the loop would copy the memory at each step."""

    def step(k: Array, adjoint: Array) -> Array:
        terms = blocks[count - 1 - k]
        return add(adjoint, terms[1:], adjoint[terms[0]], memory[terms[:0:-1]])

    return jax.lax.fori_loop(0, count, step, adjoint)


def _add(sums: Array, cells: Array, a: Array, b: Array) -> Array:
    return sums.at[cells].add(a * b)


def _add_finely(rough: Array, sums: Array, cells: Array, a: Array, b: Array) -> Array:
    """`_add` for numbers that are `_split`, given about what the sums will come to.

    A head has so few digits that the product of two is exact, and so is the sum of a cell's heads.
    """
    tails = a[..., 0] * b[..., 1] + a[..., 1] * (b[..., 0] + b[..., 1])
    return sums.at[cells].add(_split(a[..., 0] * b[..., 0], rough[cells], tails))


def _split(x: Array, scale: Array, more: Array | float = 0.0) -> Array:
    """x + more as a head and a tail, in a new last axis. The head has the scale's upper digits."""
    shift = scale * 2.0 ** (jnp.finfo(x.dtype).nmant // 2 + 2)
    head = (x + shift) - shift
    return jnp.stack([head, x - head + more], -1)
