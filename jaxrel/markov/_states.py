"""Numbering the states of a chain as they are found, a frontier at a time."""

from collections.abc import Iterator

import numpy as np

from jaxrel.errors import LimitError

MAX_STATES = 2**20
MAX_TRANSITIONS = 30_000_000
_BATCH_BYTES = 2**23


def too_many_states() -> LimitError:
    return LimitError(f"its Markov chain passes the limit of {MAX_STATES:,} states")


class States:
    """A state is a column of bytes. The first `ends` that get numbers are never expanded."""

    def __init__(self, ends: int) -> None:
        self._numbers: dict[bytes, int] = {}
        self._waiting: list[np.ndarray] = []
        self._ends = ends
        self._transitions = 0

    def __len__(self) -> int:
        return len(self._numbers)

    def number(self, columns: np.ndarray) -> np.ndarray:
        numbers, known = self._numbers, len(self._numbers)
        rows = np.ascontiguousarray(columns.T)
        keys = rows.view(f"V{rows.shape[1]}").ravel().tolist()
        found = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int32)
        self._transitions += len(keys)
        if len(numbers) > MAX_STATES:
            raise too_many_states()
        if self._transitions > MAX_TRANSITIONS:
            raise LimitError(
                f"its Markov chain passes the limit of {MAX_TRANSITIONS:,} transitions"
            )
        # A new state's number is larger than all before it.
        first = max(known, self._ends)
        is_new = found > np.maximum.accumulate(np.concatenate([[first - 1], found]))[:-1]
        self._waiting.append(rows[is_new])
        return found

    def frontiers(self, cost: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The numbers and columns of the states not yet expanded, of which each `cost`s bytes."""
        first, most = self._ends, max(_BATCH_BYTES // cost, 64)
        while first < len(self):
            frontier, self._waiting = np.concatenate(self._waiting), []
            for start in range(0, len(frontier), most):
                batch = frontier[start : start + most]
                yield np.arange(first, first + len(batch), dtype=np.int32), batch.T
                first += len(batch)
