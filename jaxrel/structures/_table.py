"""The structure as a table of its 2^n values."""

from collections.abc import Callable
from functools import partial
from typing import Any

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxrel._numerics.arrays import Numbers, is_traced, xp
from jaxrel._numerics.chunks import map_chunks
from jaxrel._numerics.sizes import padded
from jaxrel.diagrams._deferred import SMALL
from jaxrel.diagrams._graph import Graph, graph_of_table
from jaxrel.errors import ModelError
from jaxrel.kernels import _tables
from jaxrel.kernels._stacks import sweep_tables
from jaxrel.structures._structure import Structure

# A difference below this share of its terms has lost too many digits.
_CANCELLED = 1e-5
# With more scenarios than this, each table of a stack is work enough for a kernel.
_FEW = 2**9


class Table(Structure):
    """A structure held as its values, 0/1 or real; the first name is the most significant bit.

    Leading axes of `values` make a stack of structures. Make one with `from_table` or `stack`.
    """

    names: tuple[str, ...] = eqx.field(static=True)
    values: Float[Array, "*stack states"]

    @property
    def _stack_shape(self) -> tuple[int, ...]:
        return self.values.shape[:-1]

    def _members(self) -> list[Structure]:
        return [Table(self.names, row) for row in self._table().reshape(-1, 2**self.size)]

    def _value(self, p: Numbers, q: Numbers, failure: bool) -> Numbers:
        if not self._stack_shape:
            return self._run(partial(_tables.value, failure=failure), p, q)
        if self._suits_one_kernel(p, q):
            return sweep_tables(self._table(), p, q, gradient=False)[failure]
        return self._run_each(partial(Table._value, failure=failure), p, q)

    def _sweep(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        if not self._stack_shape:
            return self._run(_tables.sweep, p, q)
        if self._suits_one_kernel(p, q):
            return sweep_tables(self._table(), p, q, gradient=True)
        return self._run_each(Table._sweep, p, q)

    def _careful_sweep(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """Where two large sums have cancelled, take the table's differences first."""
        works, fails, gradient = self._sweep(p, q)
        if self._stack_shape or is_traced(self, p, q):
            return works, fails, gradient
        cancelled = abs(gradient) < _CANCELLED * np.minimum(abs(works), abs(fails))
        gradient = np.array(gradient)
        for component in np.flatnonzero(cancelled.any(1)):
            pairs = np.asarray(self.values).reshape(2**component, 2, -1)
            steps: Numbers = np.broadcast_to(np.diff(pairs, axis=1), pairs.shape).ravel()
            (redone,) = np.nonzero(cancelled[component])
            change = Table(self.names, steps)._value(p[:, redone], q[:, redone], failure=False)
            gradient[component, redone] = change
        return works, fails, gradient

    def _graph(self) -> Graph:
        if self._stack_shape or is_traced(self):
            raise ModelError("this needs one known structure, not a stack or a traced table")
        return graph_of_table(np.asarray(self.values))

    def _table(self) -> Numbers:
        return xp.asarray(self.values)

    def _suits_one_kernel(self, p: Numbers, q: Numbers) -> bool:
        return (
            self.size <= SMALL and p.size > 0 and p.shape[-1] <= _FEW and not is_traced(self, p, q)
        )

    def _run_each(self, kernel: Callable, p: Numbers, q: Numbers) -> Any:
        return jax.vmap(kernel, (0, 1, 1), -2)(self, p, q)

    def _run(self, kernel: Callable, p: Numbers, q: Numbers) -> Any:
        widest = max(2**20 >> self.size // 2, 256)
        count = max(p.shape[1], 1)
        width = min(count if is_traced(self, p, q) else padded(count, 1, 4), widest)
        return map_chunks(kernel, self.values, p, q, width=width)
