"""A graph as the program of the CPU's kernel: one node a step, on as few rows as can hold them."""

from functools import cache
from typing import NamedTuple

import numpy as np

from jaxrel._native.code import INT32
from jaxrel._native.language import Cell, Pointer, span, when, where
from jaxrel._native.machine import Routine
from jaxrel.diagrams._graph import Graph

ZERO_ROW, FIRST_TERMINAL = 0, 1
STEP, LAYER, MODULE = 5, 2, 3  # the numbers in an item of each table


class Program(NamedTuple):
    """Tables of 32-bit integers. Modules are variables too, numbered on from the components.

    steps: the rows of a node's `hi` and `lo` and its own. Then, for each of the two children, the
        row to which the backward sweep adds: the child's, or the zero row at its first visit.
    layers: a variable, and the first of its steps.
    modules: the first of its layers, the first of its outputs, and the side to sweep first: 0 for
        the probability of failing, 1 for that of working.
    outputs: the row of each module's root. The last module has the roots of the graph.

    `layers` and `modules` end with one more item, where the one before it stops.
    """

    steps: np.ndarray
    layers: np.ndarray
    modules: np.ndarray
    outputs: np.ndarray


def serial_program(graph: Graph, roots: np.ndarray) -> tuple[Program, int]:
    """The program, and the number of its rows."""
    first = len(graph.values)
    starts = np.flatnonzero(graph.var[1:] != graph.var[:-1]) + 1
    var = graph.var[starts]
    inner = np.sort(var[var >= graph.size]) - graph.size
    var = np.where(var < graph.size, var, graph.size + np.searchsorted(inner, var - graph.size))
    layers = np.zeros((len(var) + 1, LAYER), np.int32)
    layers[:-1, 0], layers[:-1, 1], layers[-1, 1] = var, starts - first, len(graph) - first

    ends = np.append(inner + 1, len(graph)).astype(np.int32)
    outputs = np.append(inner, roots).astype(np.int32)
    modules = np.zeros((len(ends) + 1, MODULE), np.int32)
    modules[1:, 0], modules[1:, 1] = np.searchsorted(starts, ends), np.arange(1, len(modules))
    modules[-1, 1] = len(outputs)
    steps = np.empty((len(graph) - first, STEP), np.int32)
    sizes = np.array([first, len(graph), graph.size, len(ends), 0], np.int32)
    nodes = (np.ascontiguousarray(x, np.int32) for x in (graph.var, graph.hi, graph.lo))
    _allocator()(sizes, *nodes, ends, modules, outputs, steps, np.zeros(4 * len(graph), np.int32))
    return Program(steps, layers, modules, outputs), int(sizes[-1])


@cache
def _allocator() -> Routine:
    return Routine(_allocate, hasty=True)


def _allocate(arrays: Pointer) -> None:
    """Fill in the steps and the sides, and turn the outputs from nodes into rows.

    A row passes on once its last reader is done, and the row that was freed last is taken first,
    as it is still in the cache. The side to sweep first is that which is 0 if all components work,
    or Q if there are several roots.
    """
    sizes, var, hi, lo, ends, modules, outputs, steps, row = (
        arrays.follow(k, INT32) for k in range(9)
    )
    first, count, size, module_count = sizes.take(4)
    last_reader, free, if_sound = (row + k * count for k in (1, 2, 3))
    for node in span(0, first):
        row[node], if_sound[node] = FIRST_TERMINAL + node, where(2 * node < first, 0, 1)
    for node in span(first, count):
        for child in (hi[node], lo[node]):
            last_reader[child] = node
        module = where(var[node] < size, first - 1, var[node] - size)
        if_sound[node] = if_sound[where(if_sound[module] == 1, hi[node], lo[node])]
    for output in span(0, modules[MODULE * module_count + 1]):
        last_reader[outputs[output]] = count

    start, most = Cell(first), Cell(0)
    for module in span(0, module_count):
        freed, fresh = Cell(0), Cell(FIRST_TERMINAL + first)
        for node in span(start.get(), ends[module]):
            step = steps + STEP * (node - first)
            for k, child in enumerate((hi[node], lo[node])):
                is_last = (last_reader[child] == node) & (child >= first)
                step[k], step[3 + k] = (
                    row[child],
                    where(is_last | (child < first), ZERO_ROW, row[child]),
                )
                with when(is_last):
                    free[freed.get()], last_reader[child] = row[child], count
                    freed.add(1)
            with when(freed.get() == 0):
                free[0] = fresh.get()
                fresh.add(1)
                freed.set(1)
            freed.add(-1)
            row[node] = free[freed.get()]
            step[2] = where(last_reader[node] == 0, ZERO_ROW, row[node])  # if nothing reads it
        start.set(ends[module])
        most.set(where(fresh.get() > most.get(), fresh.get(), most.get()))
        item = modules + MODULE * module
        item[2] = where(item[MODULE + 1] - item[1] == 1, 1 - if_sound[outputs[item[1]]], 0)
        for output in span(item[1], item[MODULE + 1]):
            outputs[output] = row[outputs[output]]
    sizes[4] = most.get()
