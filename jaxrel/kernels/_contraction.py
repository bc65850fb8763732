"""A module evaluated by contracting its tensor network: first the branches, then the trunk."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrel._numerics.arrays import Numbers, is_traced, xp
from jaxrel._numerics.chunks import in_parallel, map_chunks
from jaxrel._numerics.progress import Count, counting_slices
from jaxrel._numerics.sizes import padded
from jaxrel.diagrams._tensors._plan import Plan
from jaxrel.kernels._branches import Branches, forward, slopes
from jaxrel.kernels._trunk import Tables, Trunk

_CELLS = 2**22  # of memory, for a chunk of scenarios
_ROUND = 16  # slices whose results are held at once
_COMPILED_STEPS = 256  # a longer trunk runs step by step, which compiles each shape only once
# The gradient is taken of Q, and so loses digits by the factor Q / R. Past this, it is taken of R.
_LOPSIDED = 2**10


class Contraction:
    """Evaluates a plan on p and q of shape (leaves, scenarios)."""

    def __init__(self, plan: Plan) -> None:
        self._negated = plan.root < 0
        self._branches = Branches(plan)
        self._trunk = Trunk(self._branches.trunk, plan.sliced, self._branches.ends)
        self._slice = self._one_slice
        if self._trunk.steps <= _COMPILED_STEPS:
            self._slice = jax.jit(self._one_slice)

    def values(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers]:
        """Reliability and unreliability."""
        return self._run(p, q)

    def sweep(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """Reliability, unreliability and Birnbaum importance."""
        if is_traced(p, q):
            works, fails = self._run(p, q)
            return self._run(p, q, fails > _LOPSIDED * works)
        works, fails, gradient = self._run(p, q, np.zeros(p.shape[1], bool))
        if (again := fails > _LOPSIDED * works).any():
            gradient[:, again] = self._run(p[:, again], q[:, again], again[again])[2]
        return works, fails, gradient

    def _run(self, p: Numbers, q: Numbers, *of_works: Numbers) -> tuple:
        """R and Q and, given by scenario whether to take it of R and not of Q, the gradient."""
        count, width = p.shape[1], 1
        if not self._trunk.steps and count > 4:
            width = min(max(_CELLS // len(self._branches.constants), 1), padded(count, 8, 8), 64)
        arrays = self._branches.blocks, self._branches.constants, self._trunk.tables
        if not is_traced(p, q):
            with jax.core.eval_context():  # once, and not for each slice
                arrays = jax.device_put(arrays)
        with counting_slices(-(-count // width) * self._trunk.slices) as progress:
            chunk = partial(self._chunk, progress=progress)
            return tuple(map(xp.array, map_chunks(chunk, arrays, p, q, *of_works, width=width)))

    def _chunk(
        self, arrays: tuple, p: Numbers, q: Numbers, of_works: Numbers = None, *, progress: Count
    ) -> tuple:
        blocks, constants, tables = arrays
        size, width = p.shape
        leaves = xp.stack([q, p], 1).reshape(2 * size, width)
        memory = forward(blocks, self._branches.count, constants, leaves)
        seed = None
        if of_works is not None:
            seed = xp.stack([~of_works, of_works][:: -1 if self._negated else 1])
            seed = seed.astype(p.dtype)
        sides, *adjoint = self._slices(tables, memory, seed, progress)
        works, fails = sides[1 - self._negated], sides[int(self._negated)]
        if seed is None:
            return works, fails
        slope = slopes(blocks, self._branches.count, constants, leaves, memory, *adjoint)
        return works, fails, xp.where(of_works, slope, 0 - xp.asarray(slope))

    def _slices(self, tables: Tables, memory: Array, seed: Numbers, progress: Count) -> tuple:
        """The sum over all slices, taken in order, so that it is the same on any devices."""
        one = partial(self._slice, tables, memory, seed)
        numbers: Numbers = np.arange(self._trunk.slices, dtype=np.int32)
        total: tuple[Numbers, ...] = (np.zeros((2, memory.shape[1]), memory.dtype),)
        total += () if seed is None else (np.zeros(memory.shape, memory.dtype),)
        if is_traced(memory, seed):
            add = partial(jax.tree.map, jnp.add)
            return jax.lax.scan(lambda total, k: (add(total, one(k)), None), total, numbers)[0]
        for start in range(0, len(numbers), _ROUND):
            for results in in_parallel(one, numbers[start : start + _ROUND]):
                total = jax.tree.map(np.add, total, results)
                progress.done += 1
        return total

    def _one_slice(self, tables: Tables, memory: Array, seed: Numbers, number: Array) -> tuple:
        """Its share of the root's two probabilities, and of the derivatives by the memory."""

        def sides(memory: Array) -> Array:
            contract = partial(self._trunk.contract, tables, number=number)
            return (
                jax.vmap(contract, 1, 1)(memory)
                if memory.shape[1] > 1
                else contract(memory[:, 0])[:, None]
            )

        if seed is None:
            return (sides(memory),)
        result, pull = jax.vjp(sides, memory)
        return result, *pull(seed)
