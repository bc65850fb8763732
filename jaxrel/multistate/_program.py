"""A list of kernel calls, run on one scenario or on many."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import Array, lax

from jaxrel._numerics.arrays import add_at, xp
from jaxrel._numerics.sizes import padded
from jaxrel.errors import LimitError

TABLE = -1  # the register of the inputs; step n writes register n
MAX_STORED = 2**28  # numbers that the backward sweep may keep

# Numbers in flight: a CPU is fastest while they stay in its cache, and a GPU when it is full.
_CPU_WIDTH = 2**12
_GPU_WIDTH = 2**24


def room(count: int) -> int:
    """Few sizes, so that small models share their compilations, and tighter ones for the large."""
    return padded(count, 256, 4) if count <= 2**12 else padded(count)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Step:
    kernel: Callable[..., Array] = field(metadata={"static": True})
    operands: tuple[int, int] = field(metadata={"static": True})
    size: int = field(metadata={"static": True})
    indices: tuple[np.ndarray, ...]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Program:
    """Steps from the table of input probabilities to those in `slots` of `register`."""

    steps: Sequence[Step]
    register: int = field(metadata={"static": True})
    slots: np.ndarray

    def probabilities(self, table: Any) -> Any:
        """(..., inputs) -> (..., terms)"""
        return _each_scenario(_probabilities, self, table)

    def gradients(self, table: Any, weights: np.ndarray) -> Any:
        """The derivatives of several expectations, with (measures, terms) as their `weights`.

        (..., inputs) -> (..., measures, inputs)
        """
        if sum(step.size for step in self.steps) > MAX_STORED:
            raise LimitError(f"importance needs more than the limit of {MAX_STORED:,} stored terms")
        return _each_scenario(_gradients, self, table, weights)

    def run(self, table: Array) -> Array:
        registers: dict[int, Array] = {}

        def take(register: int) -> Array:
            # A result has one reader, so it is freed as it is read.
            return table if register == TABLE else registers.pop(register)

        for register, step in enumerate(self.steps):
            operands = map(take, step.operands)
            registers[register] = step.kernel(*operands, *step.indices, size=step.size)
        return take(self.register)


def _probabilities(program: Program, table: Any) -> Any:
    result = program.run(table)
    return xp.asarray(result)[program.slots]


def _gradients(program: Program, table: Any, weights: Any) -> Any:
    result, pull_back = jax.vjp(program.run, table)
    seeds = add_at(len(result), program.slots, weights.astype(result.dtype))
    return xp.stack([pull_back(seed)[0] for seed in seeds])


def _each_scenario(function: Callable, program: Program, table: Any, *shared: Any) -> Any:
    *batch, inputs = table.shape
    table = xp.concatenate([table, xp.zeros((*batch, room(inputs) - inputs), table.dtype)], -1)
    if not batch:
        return function(program, table, *shared)
    largest = max([table.shape[-1], *(step.indices[0].size + step.size for step in program.steps)])
    width = (_CPU_WIDTH if jax.default_backend() == "cpu" else _GPU_WIDTH) // largest
    return _map_scenarios(function, width, program, table, *shared)


@partial(jax.jit, static_argnums=(0, 1))
def _map_scenarios(
    function: Callable, width: int, program: Program, tables: Array, *shared: Array
) -> Array:
    results = lax.map(
        lambda table: function(program, table, *shared),
        tables.reshape(-1, tables.shape[-1]),
        batch_size=width if width > 1 else None,
    )
    return results.reshape(*tables.shape[:-1], *results.shape[1:])
