"""The large contractions of a plan, as matrix products, for one slice of one scenario.

A tensor is a flat array, with a list of its legs from the most significant bit down.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrel.diagrams._tensors._tree import Legs, Tree

# Where each row of a rearranged tensor comes from, as the outer sum of two short arrays.
Moves = tuple[np.ndarray, np.ndarray]


def strides_of(legs: Sequence[int]) -> dict[int, int]:
    return {leg: 1 << k for k, leg in enumerate(reversed(legs))}


def places(legs: Sequence[int], strides: Mapping[int, int]) -> np.ndarray:
    """For each value of the legs, its place in a tensor with these strides."""
    found = np.zeros(1, np.int32)
    for leg in reversed(legs):
        found = np.concatenate([found, found + strides.get(leg, 0)])
    return found


class Tables(NamedTuple):
    """`cells` has the place in memory of each number of the inputs in slice 0, `owners` its input,
    and `shifts` what each sliced leg adds to an input's places. `moves` has those of each product,
    there and back, if it needs any.
    """

    cells: np.ndarray
    owners: np.ndarray
    shifts: np.ndarray
    moves: list[tuple[Moves, Moves] | None]


class Trunk:
    """A tree whose inputs lie in memory from `starts`, each with its legs in ascending order."""

    def __init__(self, tree: Tree, sliced: Legs, starts: Sequence[int]) -> None:
        count, legs = len(tree.inputs), [node - sliced for node in tree.legs]
        # From the root down: a leg that is needed later comes later, so that long rows stay whole.
        wanted = {len(legs) - 1: list(legs[-1])}
        self._steps, moves = [], []
        for node, merge in reversed(list(enumerate(tree.merges, count))):
            a, b = sorted(merge, key=lambda k: len(legs[k]))
            summed = sorted(legs[a] & legs[b] - legs[node])
            batch, rows, columns = (
                [leg for leg in wanted[node] if leg in group]
                for group in (legs[a] & legs[b], legs[a] - legs[b], legs[b] - legs[a])
            )
            wanted[a], wanted[b] = batch + rows + summed, batch + summed + columns
            self._steps.append((a, b, 2 ** len(batch), 2 ** len(summed)))
            moves.append(_there_and_back(batch + rows + columns, wanted[node]))
        self._steps.reverse()
        self._sizes = [2 ** len(node) for node in legs[:count]]
        strides = [strides_of(sorted(node)) for node in tree.inputs]
        cells = [starts[k] + places(wanted[k], strides[k]) for k in range(count)]
        shifts = [[own.get(leg, 0) for leg in sorted(sliced)] for own in strides]
        owners = np.repeat(np.arange(count, dtype=np.int32), self._sizes)
        self.tables = Tables(np.concatenate(cells), owners, np.array(shifts, np.int32), moves[::-1])
        self.steps, self.slices = len(self._steps), 2 ** len(sliced)
        self._output_bit = min(
            (k for k, leg in enumerate(sorted(sliced)) if leg in tree.output), default=None
        )

    def contract(self, tables: Tables, memory: Array, number: Array) -> Array:
        """What the slice of this number adds to the output, for each value of its one leg."""
        bits = number >> jnp.arange(tables.shifts.shape[1], dtype=np.int32) & 1
        shifts = (tables.shifts * bits).sum(1, dtype=np.int32)
        inputs = memory[tables.cells + shifts[tables.owners]]
        tensors = dict(enumerate(jnp.split(inputs, np.cumsum(self._sizes)[:-1])))
        steps = zip(self._steps, tables.moves, strict=True)
        for node, ((a, b, batch, summed), moves) in enumerate(steps, len(tensors)):
            product = _product(tensors.pop(a), tensors.pop(b), batch, summed)
            tensors[node] = _rearranged(product, *moves) if moves else product
        (result,) = tensors.values()
        if self._output_bit is None:
            return result
        return jnp.where(jnp.arange(2) == bits[self._output_bit], result, 0)


@partial(jax.jit, static_argnums=(2, 3))
def _product(a: Array, b: Array, batch: int, summed: int) -> Array:
    a, b = a.reshape(batch, -1, summed), b.reshape(batch, summed, -1)
    return jnp.matmul(a, b, precision="highest").ravel()


def _there_and_back(old: list[int], new: list[int]) -> tuple[Moves, Moves] | None:
    while old and old[-1] == new[-1]:
        old, new = old[:-1], new[:-1]

    def moves(source: list[int], target: list[int]) -> Moves:
        half, strides = len(target) // 2, strides_of(source)
        return places(target[:half], strides), places(target[half:], strides)

    return (moves(old, new), moves(new, old)) if old else None


@jax.jit
def _moved(tensor: Array, moves: Moves) -> Array:
    """A transposition. XLA's own is several times slower over twenty axes of length 2."""
    rows = (moves[0][:, None] + moves[1]).ravel()
    taken = tensor.reshape(len(rows), -1).at[rows]
    return taken.get(mode="promise_in_bounds", wrap_negative_indices=False).ravel()


@jax.custom_vjp
def _rearranged(tensor: Array, there: Moves, back: Moves) -> Array:
    """`_moved`, with the way back as its derivative, which JAX would make a slower scatter."""
    return _moved(tensor, there)


_rearranged.defvjp(
    lambda tensor, there, back: (_moved(tensor, there), back),
    lambda back, adjoint: (_moved(adjoint, back), None, None),
)
