"""The CPU's kernel: the sweep and its adjoint, on a row of scenarios in vector registers.

A sweep gives one side of a module, Q or R, as a sum of positive terms. The other side is 1 minus
that while this loses at most three bits; past that, a second sweep sums it too. Each lane takes
the second sweep's numbers only if it needs them, so no result depends on its neighbours.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from jaxrel._native.code import DOUBLE, FLOAT, INT32, Type
from jaxrel._native.language import (
    Cell,
    Pointer,
    Value,
    full,
    maximum,
    minimum,
    multiply_add,
    span,
    when,
    where,
)
from jaxrel._native.machine import Routine, in_threads, vector_bytes
from jaxrel.kernels._rows import fetch_ahead, squares, transposed
from jaxrel.kernels._serial import FIRST_TERMINAL, LAYER, MODULE, STEP, ZERO_ROW

_LARGE = 7 / 8
# The difference of two numbers above this has lost three digits that their complements would keep.
_NEARLY_ONE = 1 - 2.0**-10


Count = TypeVar("Count")  # an integer on the host, and a `Value` in the kernel


class Job(NamedTuple, Generic[Count]):
    """The kernel's first array. The others are the program's four tables, the terminals' values
    (terminal, side), the weights (root, scenario), p and q, and then what it writes: the
    totals (side, root, scenario), the gradient (scenario, component) and its scratch rows.
    """

    tasks: Count
    threads: Count
    chunks_a_task: Count
    scenarios: Count
    components: Count
    modules: Count
    roots: Count
    terminals: Count
    rows: Count
    rows_a_thread: Count
    scenario_stride: Count  # of p and q alike
    component_stride: Count
    given: Count  # -1 if both arrays hold q, 1 if both hold p, else 0


def scratch_rows(variables: int, rows: int, nodes: int, adjoint: bool) -> int:
    """A thread's p and q, its nodes' values and, for the adjoint, the derivatives and the tape."""
    return 2 * variables + rows + (variables + nodes if adjoint else 0)


@cache
def kernel(dtype: np.dtype, lanes: int, adjoint: bool) -> Routine:
    """It needs at least as many scenarios as it has lanes."""
    number = DOUBLE if dtype == np.float64 else FLOAT
    return in_threads(lambda *task: _Sweep(number, lanes, adjoint, *task).run(), hasty=lanes == 1)


class _Sweep:
    def __init__(
        self, number: Type, lanes: int, adjoint: bool, arrays: Pointer, task: Value, thread: Value
    ) -> None:
        self.lanes, self.adjoint, self.task, self.row = lanes, adjoint, task, number.times(lanes)
        self.job = job = Job(*arrays.follow(0, INT32).take(len(Job._fields)))
        self.steps, self.layers, self.modules, self.outputs = (
            arrays.follow(k, INT32) for k in range(1, 5)
        )
        self.terminals, self.weights, self.p, self.q, self.totals, self.gradient, scratch = (
            arrays.follow(k, number) for k in range(5, 12)
        )
        self.number, self.bias = number, (2 * job.given).to(number)
        self.vector = number.times(min(lanes, vector_bytes() // (8 if number == DOUBLE else 4)))
        self.first_root = (self.modules + MODULE * (job.modules - 1))[1] + job.components
        variables = self.first_root + job.roots
        self.sides = scratch.view(self.row) + thread * job.rows_a_thread  # q, then p, by variable
        self.rows = self.sides + 2 * variables
        self.slopes = self.rows + job.rows  # dR/dp by variable
        self.tape = self.slopes + variables  # R(hi) - R(lo) by step

    def run(self) -> None:
        job, lanes = self.job, self.lanes
        start = self.task * job.chunks_a_task * lanes
        stop = minimum(start + job.chunks_a_task * lanes, job.scenarios)
        for scenario in span(start, stop, lanes):
            scenario = minimum(scenario, job.scenarios - lanes)  # the last overlaps its neighbour
            self.load(scenario)
            for module in span(0, job.modules):
                self.solve(self.modules + MODULE * module)
            for root in span(0, job.roots):
                for side in range(2):
                    place = self.totals + ((side * job.roots + root) * job.scenarios + scenario)
                    place.view(self.row)[0] = self.sides[2 * (self.first_root + root) + side]
            if self.adjoint:
                self.differentiate(scenario)

    def load(self, scenario: Value) -> None:
        """p and q of a chunk: by whole vectors along either axis if they allow it, else singly."""
        job, lanes, size = self.job, self.lanes, self.vector.lanes
        across, along = job.scenario_stride, job.component_stride
        p, q, left = self.p + scenario * across, self.q + scenario * across, job.components
        if lanes > 1:
            in_order = where(across == 1, left, 0)
            in_squares = where((along == 1) & (left >= size), left - in_order, 0)
            left = left - in_order - in_squares
            for component in span(0, in_order):
                runs = [x + component * along for x in (p, q)]
                for run, ahead in product(runs, range(lanes, 2 * lanes, 8)):
                    fetch_ahead(run + ahead)
                self.put(component, 0, *(run.view(self.row)[0] for run in runs))
            for lane, component in squares(lanes, size, in_squares):
                places = [
                    [x + ((lane + k) * across + component) for k in range(size)] for x in (p, q)
                ]
                for place in places[0] + places[1]:
                    fetch_ahead(place + lanes * across)
                columns = (transposed([x.view(self.vector)[0] for x in side]) for side in places)
                for k, pair in enumerate(zip(*columns, strict=True)):
                    self.put(component + k, lane, *pair)
        for lane in span(0, lanes):
            for component in span(0, left):
                offset = lane * across + component * along
                self.put(component, lane, p[offset], q[offset])

    def put(self, component: Value, lane: Value | int, p: Value, q: Value) -> None:
        """The larger of p and q follows from the smaller. What is no probability becomes NaN."""
        is_q = q + full(q.type, self.bias) <= p
        x = where(is_q, q, p)
        x = where(x < 0, np.nan, x)
        for side, value in enumerate((where(is_q, x, 1 - x), where(is_q, 1 - x, x))):
            ((self.sides + (2 * component + side)).view(self.number) + lane).view(p.type)[0] = value

    def solve(self, module: Pointer) -> None:
        """Set p and q of the module's outputs."""
        side, again = module[2], Cell(full(self.row, 0) != 0)
        peak = self.forward(module, side)
        for variable, row in self.outputs_of(module):
            x = self.rows[row]
            self.sides[2 * variable + side], self.sides[2 * variable + 1 - side] = x, 1 - x
            again.set(again.get() | (x > _LARGE))
        with when((again.get() | (peak > _NEARLY_ONE)).any()):
            below = where(again.get(), full(self.row, 0.5), (1 - _NEARLY_ONE) / 2)
            self.forward(module, 1 - side, below)
            for variable, row in self.outputs_of(module):
                first, second = (
                    self.sides + (2 * variable + side),
                    self.sides + (2 * variable + 1 - side),
                )
                x, y = first[0], self.rows[row]
                first[0], second[0] = where(x > _LARGE, 1 - y, x), where(x > _LARGE, y, second[0])

    def forward(self, module: Pointer, side: Value, below: Value | None = None) -> Value:
        """One side of each node and, for the adjoint, the largest of them.

        A second sweep takes a difference anew where both its terms are `below` this.
        """
        rows, peak = self.rows, Cell(full(self.row, 0))
        for terminal in span(0, self.job.terminals):
            rows[FIRST_TERMINAL + terminal] = self.terminals[2 * terminal + side]
        for k in span(module[0], module[MODULE]):
            layer = self.layers + LAYER * k
            q, p = self.sides.take(2, 2 * layer[0])
            for step in span(layer[1], layer[LAYER + 1]):
                hi, lo, target = self.steps.take(3, STEP * step)
                hi, lo = rows[hi], rows[lo]
                rows[target] = x = multiply_add(p, hi, q * lo)
                if self.adjoint and below is None:
                    self.tape[step] = lo - hi
                    peak.set(maximum(peak.get(), x))
                elif self.adjoint:
                    self.tape[step] = where(maximum(hi, lo) < below, hi - lo, self.tape[step])
        return peak.get()

    def differentiate(self, scenario: Value) -> None:
        job = self.job
        for variable in span(0, self.first_root):
            self.slopes[variable] = 0  # it stays so if no node tests the variable
        for root in span(0, job.roots):
            weights = self.weights + (root * job.scenarios + scenario)
            self.slopes[self.first_root + root] = weights.view(self.row)[0]
        self.rows[ZERO_ROW] = 0
        for module in span(job.modules - 1, -1, -1):
            self.backward(self.modules + MODULE * module)
        self.store(self.gradient + scenario * job.components)

    def store(self, gradient: Pointer) -> None:
        count, lanes, size = self.job.components, self.lanes, self.vector.lanes
        slopes, in_squares = self.slopes.view(self.number), where(count >= size, count, 0)
        for lane, component in squares(lanes, size, in_squares):
            places = (slopes + ((component + k) * lanes + lane) for k in range(size))
            for k, vector in enumerate(transposed([x.view(self.vector)[0] for x in places])):
                place = gradient + ((lane + k) * count + component)
                place.view(self.vector)[0] = vector
                fetch_ahead(place + lanes * count, write=True)
        for lane in span(0, lanes):
            for component in span(in_squares, count):
                gradient[lane * count + component] = slopes[component * lanes + lane]

    def backward(self, module: Pointer) -> None:
        """A row now holds the derivative of the result by its node's value."""
        rows = self.rows
        for _, row in self.outputs_of(module):
            rows[row] = 0
        for variable, row in self.outputs_of(module):
            rows[row] += self.slopes[variable]
        for k in span(module[MODULE] - 1, module[0] - 1, -1):
            layer = self.layers + LAYER * k
            sides, slope = self.sides + 2 * layer[0], Cell(full(self.row, 0))
            for step in span(layer[LAYER + 1] - 1, layer[1] - 1, -1):
                hi, lo, source, hi_so_far, lo_so_far = self.steps.take(STEP, STEP * step)
                reach = rows[source]
                slope.set(multiply_add(reach, self.tape[step], slope.get()))
                rows[hi] = multiply_add(reach, sides[1], rows[hi_so_far])
                rows[lo] = multiply_add(reach, sides[0], rows[lo_so_far])
            # The tape has Q(lo) - Q(hi), or minus that if the first sweep was of R.
            self.slopes[layer[0]] = where(module[2] == 0, slope.get(), 0 - slope.get())

    def outputs_of(self, module: Pointer) -> Iterator[tuple[Value, Value]]:
        """The variable and the row of each."""
        for k in span(module[1], module[MODULE + 1]):
            yield self.job.components + k, self.outputs[k]
