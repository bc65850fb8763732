"""Calls of the CPU's kernel, from NumPy and from XLA: how wide, and on how many threads."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrel._native import machine, xla
from jaxrel._numerics.chunks import free_cores
from jaxrel.diagrams._graph import Graph
from jaxrel.kernels._serial import serial_program
from jaxrel.kernels._vector import Job, kernel, scratch_rows

_VECTORS_A_ROW = 4  # p and q of a layer then stay in registers
_SCRATCH_BYTES = 2**29  # a thread's; a larger diagram gets narrower rows
_ALL_SCRATCH_BYTES = 2**31
# Work is counted in nodes times scenarios.
_TASK = 2**18
_WORTH_A_THREAD = 2**21
_BETWEEN_INTERRUPTS, _LEAST_PART = 2**32, 2**10
_WORTH_VECTORS = 2**23  # as many scalar steps as compiling the wide kernel takes


class CpuSweep:
    """Runs a graph, given Q and R of each terminal. No result depends on lanes or threads."""

    _scalar_work = 0  # in this process, of calls that had the scenarios for vectors

    def __init__(self, graph: Graph, roots: np.ndarray, terminals: np.ndarray) -> None:
        self._program, self._rows = serial_program(graph, roots)
        self._size, self._roots, self._terminals = graph.size, len(roots), terminals
        self._constants = [machine.address(x) for x in (*self._program, terminals)]
        self._work = len(graph) + 4 * graph.size

    def __call__(
        self, p: np.ndarray | None, q: np.ndarray | None, weights: np.ndarray | None = None
    ) -> tuple[np.ndarray, ...]:
        """R and Q by root and, with `weights`, the gradient of the weighted sum of R."""
        dtype, adjoint = self._terminals.dtype, weights is not None
        given = (q is None) - (p is None)
        p, q = np.asarray(q if p is None else p, dtype), np.asarray(p if q is None else q, dtype)
        if p.strides != q.strides or not (p.flags.aligned and q.flags.aligned):
            p, q = (np.array(x.T, order="C").T for x in (p, q))
        count, size = p.shape[1], self._size * adjoint
        gradient = machine.aligned(count * size, dtype).reshape(count, size)  # JAX needs no copy
        stride, parts = max(_BETWEEN_INTERRUPTS // self._work, _LEAST_PART), []
        for start in range(0, max(count, 1), stride):
            part = slice(start, min(start + stride, count))
            lanes = self._lanes(part.stop - start, adjoint, patient=False)
            job = self._job(part.stop - start, lanes, adjoint, p.strides[::-1], given)
            parts.append(np.empty((2, self._roots, job.scenarios), dtype))
            kernel(dtype, lanes, adjoint)(
                np.array(job, np.int32),
                *self._constants,
                0 if weights is None else np.ascontiguousarray(weights[:, part], dtype),
                p[:, part],
                q[:, part],
                parts[-1],
                gradient[part] if adjoint else 0,
                machine.aligned(job.threads * job.rows_a_thread * lanes, dtype),
            )
        fails, works = np.concatenate(parts, axis=-1) if parts[1:] else parts[0]
        return (works, fails, gradient.T) if adjoint else (works, fails)

    def traced(self, p: Array, q: Array, weights: Array | None = None) -> tuple[Array, ...]:
        """The same, as an operation of XLA's."""
        dtype, count, adjoint = self._terminals.dtype, p.shape[1], weights is not None
        lanes = self._lanes(count, adjoint, patient=True)
        job = self._job(count, lanes, adjoint, (self._size * dtype.itemsize, dtype.itemsize))
        shapes = (
            (2, self._roots, count),
            (count, self._size * adjoint),
            (job.threads * job.rows_a_thread, lanes),
        )
        totals, gradient, _ = xla.operation(
            f"jaxrel_{'gradient' if adjoint else 'value'}_{dtype}x{lanes}",
            kernel(dtype, lanes, adjoint),
            [jax.ShapeDtypeStruct(shape, dtype) for shape in shapes],
        )(
            np.array(job, np.int32),
            *self._program,
            self._terminals,
            jnp.asarray(() if weights is None else weights, dtype),
            *(x.T.astype(dtype) for x in (p, q)),  # as users hold them, so XLA moves nothing
        )
        return (totals[1], totals[0], gradient.T)[: 2 + adjoint]

    def _scratch_rows(self, adjoint: bool) -> int:
        variables = self._size + len(self._program.outputs)
        return scratch_rows(variables, self._rows, len(self._program.steps), adjoint)

    def _lanes(self, count: int, adjoint: bool, patient: bool) -> int:
        """A full row, one vector or one number. Unless `patient`, wait until compiling pays."""
        itemsize = self._terminals.itemsize
        vector = machine.vector_bytes() // itemsize
        if count >= vector and not patient and CpuSweep._scalar_work < _WORTH_VECTORS:
            CpuSweep._scalar_work += count * self._work
            if CpuSweep._scalar_work < _WORTH_VECTORS:
                return 1
        most = min(count, _SCRATCH_BYTES // (self._scratch_rows(adjoint) * itemsize))
        return next((lanes for lanes in (_VECTORS_A_ROW * vector, vector) if lanes <= most), 1)

    def _job(
        self, count: int, lanes: int, adjoint: bool, strides: tuple[int, ...], given: int = 0
    ) -> Job[int]:
        chunks_a_task = max(_TASK // (self._work * lanes), 1)
        tasks, rows = -(-count // (chunks_a_task * lanes)), self._scratch_rows(adjoint)
        itemsize = self._terminals.itemsize
        worth = self._work * count * (3 if adjoint else 1) // _WORTH_A_THREAD
        room = _ALL_SCRATCH_BYTES // (rows * lanes * itemsize)
        wanted = min(worth, room, tasks)
        return Job(
            tasks=tasks,
            threads=min(wanted, machine.MAX_THREADS, free_cores()) if wanted > 1 else 1,
            chunks_a_task=chunks_a_task,
            scenarios=count,
            components=self._size,
            modules=len(self._program.modules) - 1,
            roots=self._roots,
            terminals=len(self._terminals),
            rows=self._rows,
            rows_a_thread=rows,
            scenario_stride=strides[0] // itemsize,
            component_stride=strides[1] // itemsize,
            given=given,
        )
