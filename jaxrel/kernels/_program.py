"""A graph to the instructions that the kernels run."""

from typing import Any, NamedTuple

import numpy as np

from jaxrel._numerics.sizes import padded
from jaxrel.diagrams._graph import Graph

# Rows hold the components, then the terminals, then nodes. Row numbers are unsigned, which spares
# XLA the test for a negative index.
ROW = np.uint32


class Program(NamedTuple):
    """Steps of (variable, hi, lo, node) rows, of which the first `length` count.

    A step is one node, or in the layered schedule a vector of nodes that do not depend on each
    other. Its size is padded, so that one compilation serves many graphs.
    """

    steps: np.ndarray
    header: np.ndarray  # one array, as each argument of a call has its cost
    terminals: np.ndarray

    @property
    def length(self) -> Any:
        return self.header[0]

    @property
    def root(self) -> Any:
        return self.header[1]

    @property
    def first_terminal(self) -> Any:
        return self.header[2]


def row_numbers(graph: Graph, reuse: bool) -> np.ndarray:
    """The row of each node. With `reuse`, a row passes on once its last reader is done.

    That keeps a wide batch in the cache. The k-th row to be freed goes to the k-th node that
    finds the rows used up, which is the earliest time at which it is sure to be free.
    """
    first = len(graph.values)
    count = len(graph) - first
    rows = np.arange(len(graph))
    if reuse and count:
        readers = np.arange(count)
        last_read = np.zeros(len(graph), int)
        for child in (graph.hi, graph.lo):
            np.maximum.at(last_read, child[first:], readers)
        # The root is the result, and the backward sweep reads each module's probability again.
        last_read[np.append(graph.var[graph.var >= graph.size] - graph.size, graph.root)] = count
        by_death = np.argsort(last_read[first:], kind="stable")
        live = (readers + 1 - np.searchsorted(last_read[first:][by_death], readers)).max()
        rows[first + live :] = first + by_death[: count - live]
        while rows.max() >= first + live:
            rows = rows[rows]
    return graph.size + rows


def serial_program(graph: Graph, rows: np.ndarray, terminals: np.ndarray, capacity: int) -> Program:
    """One node a step, which suits a CPU."""
    columns = _instructions(graph, rows)
    steps = np.zeros((capacity, 4), ROW)
    steps[: columns.shape[1]] = columns.T
    return _program(graph, rows, terminals, steps, columns.shape[1])


def layered_program(
    graph: Graph, rows: np.ndarray, terminals: np.ndarray, spare_row: int
) -> Program:
    """Much of a layer a step, which suits a GPU. Idle lanes work on the spare row."""
    columns = _instructions(graph, rows)
    sizes = np.array([layer.stop - layer.start for _, layer in graph.layers()], int)
    lanes = padded(min(int(sizes.sum()) // max(len(sizes), 1), 4096), 4, 4)
    taken = -(-sizes // lanes) * lanes
    lane = np.arange(sizes.sum()) + np.repeat(np.cumsum(taken - sizes) - (taken - sizes), sizes)
    length = int(taken.sum()) // lanes
    steps = np.full((padded(length, 16), 4, lanes), spare_row, ROW)
    steps[lane // lanes, :, lane % lanes] = columns.T
    return _program(graph, rows, terminals, steps, length)


def _program(
    graph: Graph, rows: np.ndarray, terminals: np.ndarray, steps: np.ndarray, length: int
) -> Program:
    return Program(steps, np.array([length, rows[graph.root], graph.size], ROW), terminals)


def _instructions(graph: Graph, rows: np.ndarray) -> np.ndarray:
    first = len(graph.values)
    variable_rows = np.concatenate([np.arange(graph.size), rows])
    return np.stack(
        [
            variable_rows[graph.var[first:]],
            rows[graph.hi[first:]],
            rows[graph.lo[first:]],
            rows[first:],
        ]
    )
