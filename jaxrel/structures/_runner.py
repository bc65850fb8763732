"""A graph made ready for the kernels: its programs, and the shapes at which they run."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from jaxrel._numerics.arrays import Numbers, is_traced, namespace
from jaxrel._numerics.chunks import devices, map_chunks
from jaxrel._numerics.sizes import padded
from jaxrel.structures import _sweeps
from jaxrel.structures._flatten import flatten
from jaxrel.structures._graph import Graph
from jaxrel.structures._program import Program, layered_program, row_numbers, serial_program

# Up to this many scenarios run one by one, through the kernel that a single scenario compiles.
_FEW = 4
# How many numbers a chunk's rows, and its tape, should hold: a CPU wants them in its caches.
_CPU_ROOM = 2**17, 2**21
_GPU_ROOM = 2**26, 2**27


class _Plan(NamedTuple):
    program: Program
    inputs: int
    capacity: int


class Runner:
    """Evaluates a graph on p and q of shape (components, scenarios)."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._plans: dict[tuple[bool, bool], _Plan] = {}
        # The kernels work on probabilities, so real levels are scaled into [0, 1].
        self._low, self._high = min(0.0, float(graph.values[0])), max(1.0, float(graph.values[-1]))
        self._span = self._high - self._low
        self._terminals = _sweeps.fold(
            (graph.values - self._low) / self._span, (self._high - graph.values) / self._span, np
        )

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
        return *self._unscaled(root), self._span * gradient[: len(p)]

    def _unscaled(self, root: Numbers) -> tuple[Numbers, Numbers]:
        works, fails = _sweeps.unfold(root, namespace(root))
        return self._low + self._span * works, (1 - self._high) + self._span * fails

    def _run(self, kernel: Any, p: Numbers, q: Numbers) -> Any:
        xp = namespace(p, q)
        count = p.shape[1]
        layered = is_layered()
        program, inputs, capacity = self._plan(count > _FEW, layered)
        width = 1
        if count > _FEW:
            rows_room, tape_room = _GPU_ROOM if layered else _CPU_ROOM
            fits = max(rows_room // capacity, 64)
            if kernel is not _sweeps.value:
                fits = min(fits, max(tape_room // (program.steps.size // 4), 16))
            width = padded(min(count, fits // 4 + 1), 16, 4)
        constants = np.zeros((inputs - len(p), 1), p.dtype)
        constants[: len(self._terminals), 0] = self._terminals
        # abs clears a zero's sign, which folding gives a meaning; what is no probability is NaN.
        folded = xp.where(xp.minimum(p, q) < 0, np.nan, _sweeps.fold(abs(p), abs(q), xp))

        def chunk(program: Program, folded: Numbers) -> Any:
            rest = xp.broadcast_to(constants, (len(constants), width))
            return kernel(program, xp.concatenate([folded, rest]), capacity)

        return map_chunks(chunk, program, folded, width=width)

    def _plan(self, wide: bool, layered: bool) -> _Plan:
        if (wide, layered) not in self._plans:
            graph = self.graph
            rows = row_numbers(graph, reuse=wide)
            inputs, used = graph.size + len(graph.values), int(rows.max()) + 2  # one is spare
            if wide:
                inputs = padded(inputs, 16)
                capacity, steps = padded(max(used, inputs + 1), 64), padded(len(graph), 64)
            else:
                capacity = steps = padded(used, 2**11, 16)
                inputs = padded(inputs, capacity // 16, 16)
            if layered:
                program = layered_program(graph, rows, capacity - 1)
            else:
                program = serial_program(graph, rows, steps)
            self._plans[wide, layered] = _Plan(program, inputs, capacity)
        return self._plans[wide, layered]


def is_layered() -> bool:
    return devices()[0].platform != "cpu"
