"""A graph made ready for the kernels: its programs, and the shapes at which they run."""

from functools import cached_property
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxrel._numerics.arrays import Numbers, float_type, is_traced, namespace
from jaxrel._numerics.chunks import devices, map_chunks
from jaxrel._numerics.sizes import padded
from jaxrel.diagrams._flatten import flatten
from jaxrel.diagrams._graph import Graph
from jaxrel.kernels import _sweeps
from jaxrel.kernels._program import Program, layered_program, row_numbers, serial_program

# Up to this many scenarios run one by one, through the kernel that a single scenario compiles.
_FEW = 4


class _Room(NamedTuple):
    """How many numbers a chunk's rows and its tape should hold, and its least useful width."""

    rows: int
    tape: int
    width: int


_CPU = _Room(rows=2**18, tape=2**20, width=32)  # what the caches hold
_GPU = _Room(rows=2**26, tape=2**27, width=16)


class _Plan(NamedTuple):
    """A program, with the padded numbers of its components and of all its rows."""

    program: Program
    inputs: int
    capacity: int


class Runner:
    """Evaluates a graph on p and q of shape (components, scenarios)."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._plans: dict[tuple, _Plan] = {}
        # The kernels work on probabilities, so real levels are scaled into [0, 1].
        self._low, self._high = min(0.0, float(graph.values[0])), max(1.0, float(graph.values[-1]))
        self._span = self._high - self._low

    def __reduce__(self) -> tuple:
        return Runner, (self.graph,)

    @cached_property
    def flat(self) -> Graph:
        return flatten(self.graph)

    def values(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers]:
        """Reliability and unreliability."""
        if p.shape[1] <= _FEW and not is_traced(p, q):
            return self.sweep(p, q)[:2]
        return self._unscaled(self._run(_sweeps.value, p, q))

    def sweep(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """Reliability, unreliability and Birnbaum importance."""
        root, gradient = self._run(_sweeps.value_and_gradient, p, q)
        return *self._unscaled(root), gradient if self._span == 1 else self._span * gradient

    def _unscaled(self, root: Numbers) -> tuple[Numbers, Numbers]:
        works, fails = _sweeps.unfold(root, namespace(root))
        return self._low + self._span * works, (1 - self._high) + self._span * fails

    def _run(self, kernel: Any, p: Numbers, q: Numbers) -> Any:
        size, count = p.shape
        layered, traced = is_layered(), is_traced(p, q)
        program, inputs, capacity = self._plan(count > _FEW, layered, traced)
        width = 1
        if count > _FEW:
            room = _GPU if layered else _CPU
            fits = room.rows // capacity
            if kernel is not _sweeps.value:
                fits = min(fits, room.tape // (program.steps.size // 4))
            width = min(padded(count, room.width, 8), max(fits, room.width))

        def chunk(program: Program, p: Numbers, q: Numbers) -> Any:
            if traced:
                return kernel(program, p, q, capacity)
            both = np.zeros((2, inputs, width), p.dtype)
            both[0, :size], both[1, :size] = p, q
            return kernel(program, *both, capacity)

        results = map_chunks(chunk, program, p, q, width=width)
        return results if kernel is _sweeps.value else (results[0], results[1][:size])

    def _plan(self, wide: bool, layered: bool, traced: bool) -> _Plan:
        key = wide, layered, float_type()
        if key not in self._plans:
            self._plans[key] = self._new_plan(wide, layered)
        plan = self._plans[key]
        if wide and not traced and isinstance(plan.program.steps, np.ndarray):
            with jax.core.eval_context():  # once, and not for each chunk
                self._plans[key] = plan = plan._replace(program=jax.device_put(plan.program))
        return plan

    def _new_plan(self, wide: bool, layered: bool) -> _Plan:
        graph = self.graph
        rows = row_numbers(graph, reuse=wide)
        values = np.resize(graph.values, padded(len(graph.values), 16, 16))
        terminals = _sweeps.fold(
            (values - self._low) / self._span, (self._high - values) / self._span, np
        ).astype(float_type())
        used = max(int(rows.max()) + 1, graph.size + len(terminals)) + 1  # the last row is spare
        if wide:
            step = max(padded(graph.size) // 8, 16)
            inputs = -(-graph.size // step) * step
            capacity, steps = padded(max(used, inputs + 1), 64), padded(len(graph), 64)
        else:
            # Few shapes, as compiling costs more than padding does, up to a million rows.
            capacity = steps = padded(used, 2**10, 32 if used <= 2**20 else 2)
            inputs = min(padded(graph.size, 2**10, 32), capacity)
        if layered:
            program = layered_program(graph, rows, terminals, capacity - 1)
        else:
            program = serial_program(graph, rows, terminals, steps)
        return _Plan(program, inputs, capacity)


def is_layered() -> bool:
    return devices()[0].platform != "cpu"
