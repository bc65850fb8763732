"""Thousands of small contractions as one loop, whose sums of products are data.

Each would take longer to compile than to run. The tensors lie side by side in a memory of shape
(cells, scenarios), and a term adds the product of two cells to a third.
"""

from collections.abc import Sequence

import jax
import numpy as np
from jax import Array

from jaxrel._numerics.sizes import padded

_BLOCK = 256


def blocks_of(levels: Sequence[np.ndarray]) -> tuple[np.ndarray, int]:
    """Terms of shape (3, count), level by level, as blocks of one shape, and how many there are.

    A level reads only what earlier ones wrote. Cell 0 is 0, and pads.
    """
    terms = np.concatenate(
        [np.zeros((3, 0), np.int32)]
        + [np.pad(level, [(0, 0), (0, -level.shape[1] % _BLOCK)]) for level in levels],
        1,
    )
    count = terms.shape[1] // _BLOCK
    blocks = np.zeros((padded(count, 256), 3, _BLOCK), np.int32)
    blocks[:count] = terms.reshape(3, count, _BLOCK).swapaxes(0, 1)
    return blocks, count


@jax.jit
def forward(blocks: Array, count: int, memory: Array) -> Array:
    def step(k: Array, memory: Array) -> Array:
        target, a, b = blocks[k]
        return memory.at[target].add(memory[a] * memory[b])

    return jax.lax.fori_loop(0, count, step, memory)


@jax.jit
def backward(blocks: Array, count: int, memory: Array, adjoint: Array) -> Array:
    """The derivative by each cell. Reversed by JAX, the loop would copy the memory at each step."""

    def step(k: Array, adjoint: Array) -> Array:
        terms = blocks[count - 1 - k]
        return adjoint.at[terms[1:]].add(adjoint[terms[0]] * memory[terms[:0:-1]])

    return jax.lax.fori_loop(0, count, step, adjoint)
