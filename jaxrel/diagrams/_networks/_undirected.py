"""The diagram of an undirected network whose edges fail, by the frontier method.

Edges join junctions, and are decided one by one. The future depends on the past only through
the frontier, the junctions between decided and undecided edges: on which of them are
connected, and which hold a terminal (Hardy, Lucet and Limnios, "K-terminal network reliability
measures with binary decision diagrams").
"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np


def connections(
    joins: Sequence[set[int]], terminals: set[int]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each of these edges in turn, the successors of the states, and the new states."""
    last = {junction: step for step, ends in enumerate(joins) for junction in ends}
    frontier = _Frontier(last, terminals)
    for step, ends in enumerate(joins):
        yield frontier.decide(ends, step), frontier.labels


class _Frontier:
    """All states at once: `labels` has a row for each junction and a column for each state.

    The junction that stays longest comes first. A label is twice the row of the first junction of
    its connected part, plus 1 if that part holds a terminal. A part thus keeps its label until its
    last junction leaves, and equal states have equal columns with no renumbering.
    """

    def __init__(self, last: Mapping[int, int], terminals: set[int]) -> None:
        self._last, self._waiting = last, set(terminals)
        self._junctions: list[int] = []
        self.labels = np.zeros((0, 1), np.uint8)

    def decide(self, joins: set[int], step: int) -> np.ndarray:
        """Move past one edge. Gives each state's successor if it works and if it fails: 0
        for lost, 1 for connected, else 2 plus its column.
        """
        for junction in sorted(joins - set(self._junctions)):
            self._enter(junction)
        failed = self.labels
        parts = failed[[self._junctions.index(junction) for junction in joins]]
        merged = parts.min(0) | np.bitwise_or.reduce(parts) & 1
        touched = np.logical_or.reduce([failed == part for part in parts])
        working = failed - (failed - merged) * touched
        labels = np.concatenate([working, failed], 1)

        marked = labels == 2 * np.arange(len(labels), dtype=labels.dtype)[:, None] + 1
        self._junctions = [junction for junction in self._junctions if self._last[junction] > step]
        staying = len(self._junctions)
        connected = (marked.sum(0, labels.dtype) == 1) & (not self._waiting)
        (undecided,) = np.nonzero(~(connected | marked[staying:].any(0)))
        labels = labels[:staying]
        first, index = _distinct(labels, undecided)
        self.labels = labels.take(first, 1)
        children = connected.astype(np.int32)
        children[undecided] = 2 + index
        return children.reshape(2, -1)

    def _enter(self, junction: int) -> None:
        row = sum(self._last[other] >= self._last[junction] for other in self._junctions)
        self._junctions.insert(row, junction)
        labels = self.labels.astype(np.min_scalar_type(2 * len(self._junctions)), copy=False)
        labels = labels + (labels >= 2 * row) * np.uint8(2)
        self.labels = np.insert(labels, row, 2 * row + (junction in self._waiting), 0)
        self._waiting.discard(junction)


def _distinct(labels: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One of each kind among these columns, and the kind of each."""
    shift = len(columns).bit_length()
    if 2 ** len(labels) * math.factorial(len(labels)) << shift >= 2**63:
        rows = np.ascontiguousarray(labels.T[columns])
        _, first, index = np.unique(rows.view(f"V{rows[:1].nbytes or 1}").ravel(), True, True)
        return columns[first], index
    keys = np.zeros(labels.shape[1], np.int64)
    for row, label in enumerate(labels):
        keys *= 2 * row + 2
        keys += label
    # With its place in its low bits, a plain sort of the keys does the work of a slower argsort.
    keys = np.sort(keys[columns] << shift | np.arange(len(columns)))
    place, new = keys & (1 << shift) - 1, np.diff(keys >> shift, prepend=-1) != 0
    index = np.empty(len(columns), np.int32)
    index[place] = np.cumsum(new, dtype=np.int32) - 1
    return columns[place[new]], index
