"""Composition on the host: which terms meet, and the exact level where they land."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from jaxrel._numerics.arrays import xp
from jaxrel.errors import LimitError
from jaxrel.multistate import _kernels
from jaxrel.multistate._kernels import ABSENT
from jaxrel.multistate._levels import Levels, Operator, aligned, apply, is_vectorized, row_numbers
from jaxrel.multistate._program import TABLE, Program, Step, room

MAX_TERMS = 2_000_000
MAX_PAIRS = 30_000_000
FEW_PAIRS = 256  # as cheap as one pair, since arrays are padded to this size

# What a pair costs when its levels are long integers or fractions, against one in int64.
LONG_COST = 16
_FRACTION_COST = 64


@dataclass(frozen=True)
class Terms:
    """A generating function whose probabilities will stand in `slots` of `register`.

    A component that also occurs in the rest of the formula is open. Each term then has its state
    of that component, and `unseen` counts the occurrences elsewhere.
    """

    levels: Levels
    register: int
    slots: np.ndarray
    states: Mapping[str, np.ndarray] = field(default_factory=dict)
    unseen: Mapping[str, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.slots)


def certain(levels: Levels) -> Terms:
    """Terms that all have probability 1, which is the table's first entry."""
    return Terms(levels, TABLE, np.zeros(len(levels), int))


ZERO = certain(Levels.of([0]))


class Plan:
    """Gathers input probabilities into a table, and compositions into a program."""

    def __init__(self, occurrences: Mapping[str, int] | None = None) -> None:
        self._occurrences = occurrences or {}
        self._inputs: list[Any] = [np.ones(1)]
        self._width = 1
        self._steps: list[Step] = []
        self._pairs = 0

    def input(self, levels: Levels, probabilities: Any) -> Terms:
        self._inputs.append(probabilities)
        self._width += len(levels)
        return Terms(levels, TABLE, np.arange(self._width - len(levels), self._width))

    def table(self) -> Any:
        batch = np.broadcast_shapes(*{part.shape[:-1] for part in self._inputs})
        parts = [xp.broadcast_to(p, (*batch, p.shape[-1])) if batch else p for p in self._inputs]
        return xp.concatenate(parts, axis=-1)

    def program(self, result: Terms) -> Program:
        return Program(self._steps, result.register, result.slots)

    def step(
        self, kernel: Callable, operands: tuple[int, int], size: int, *indices: np.ndarray
    ) -> int:
        """Append a kernel call whose result is padded to `size`, and return its register."""
        indices = tuple(index.astype(np.int32, copy=False) for index in indices)
        self._steps.append(Step(kernel, operands, size, indices))
        return len(self._steps) - 1

    def reserve(self, pairs: int) -> None:
        """Refuse work that would pass the limit, before it starts."""
        self._pairs += max(pairs, FEW_PAIRS)
        if self._pairs > MAX_PAIRS:
            raise LimitError(f"composing needs more than the limit of {MAX_PAIRS:,} pairs of terms")

    def collect(
        self, a: Terms, b: Terms, i: np.ndarray, j: np.ndarray, k: np.ndarray, size: int
    ) -> int:
        """The register in which term k gathers the products of a's terms i and b's terms j."""
        if k.max() >= MAX_TERMS:
            raise LimitError(f"the generating function passes the limit of {MAX_TERMS:,} terms")
        indices = map(_padded, (a.slots[i], b.slots[j], k))
        return self.step(_kernels.collect, (a.register, b.register), size, *indices)

    def compose(self, function: Operator, a: Terms, b: Terms) -> Terms:
        """The terms of function(a, b), with like terms collected."""
        vectorized = is_vectorized(function, a.levels, b.levels)
        closed = vectorized and not (a.states or b.states)
        if closed and function in (min, max) and len(a) * len(b) > FEW_PAIRS:
            return self._extreme(function, a, b)
        cost = _cost(function, a.levels, b.levels) if vectorized else _FRACTION_COST
        i, j = self._agreeing(a, b, cost * (1 + (len(a.states) + len(b.states)) // 4))
        levels, k = apply(function, a.levels[i], b.levels[j]).distinct()

        unseen = {**a.unseen, **b.unseen}
        for name in a.unseen.keys() & b.unseen.keys():
            unseen[name] += a.unseen[name] - self._occurrences[name]
        unseen = {name: count for name, count in unseen.items() if count}
        states = {n: a.states[n][i] if n in a.states else b.states[n][j] for n in unseen}
        if states:
            examples, kinds = row_numbers([k, *states.values()], len(k))
            levels, k = levels[k[examples]], kinds
            states = {name: column[examples] for name, column in states.items()}
        register = self.collect(a, b, i, j, k, room(len(levels)))
        return Terms(levels, register, np.arange(len(levels)), states, unseen)

    def relabel(self, terms: Terms, levels: Levels) -> Terms:
        """The same probabilities at other levels, with like terms collected."""
        return self.compose(operator.add, replace(terms, levels=levels), ZERO)

    def _agreeing(self, a: Terms, b: Terms, cost: int) -> tuple[np.ndarray, np.ndarray]:
        """The pairs of terms that give the same states to the components that they share."""
        shared = [name for name in a.states if name in b.states]
        if not shared:
            self.reserve(len(a) * len(b) * cost)
            return np.divmod(np.arange(len(a) * len(b)), len(b))
        columns = (np.concatenate([a.states[name], b.states[name]]) for name in shared)
        left, right = np.split(row_numbers(columns, len(a) + len(b))[1], [len(a)])
        order = np.argsort(right, kind="stable")
        starts = np.searchsorted(right[order], left)
        counts = np.searchsorted(right[order], left, side="right") - starts
        self.reserve(int(counts.sum()) * cost)
        i = np.repeat(np.arange(len(a)), counts)
        return i, order[np.arange(len(i)) + (starts + counts - np.cumsum(counts))[i]]

    def _extreme(self, function: Operator, a: Terms, b: Terms) -> Terms:
        """The minimum or maximum from cumulative sums, in linear time."""
        self.reserve((len(a) + len(b)) * _cost(function, a.levels, b.levels))
        (left, right), scale = aligned([a.levels, b.levels])
        union, places = Levels(np.concatenate([left, right]), scale).distinct()
        slots = np.full((2, len(union)), ABSENT)
        slots[0, places[: len(a)]], slots[1, places[len(a) :]] = a.slots, b.slots
        order = np.arange(len(union))[:: 1 if function is max else -1]
        operands, size = (a.register, b.register), room(len(union))
        register = self.step(_kernels.later, operands, size, *map(_padded, slots[:, order]))
        lowest = function(places[0], places[len(a)])
        highest = function(places[len(a) - 1], places[-1])
        return Terms(union[lowest : highest + 1], register, order[lowest : highest + 1])


def _cost(function: Operator, x: Levels, y: Levels) -> int:
    ends = apply(function, x[[0, -1]], y[[0, -1]]) if len(x) * len(y) > FEW_PAIRS else None
    if ends is None or ends.values.dtype != object:
        return 1
    return LONG_COST if isinstance(ends.values[-1], int) else _FRACTION_COST


def _padded(indices: np.ndarray) -> np.ndarray:
    result = np.full(room(len(indices)), ABSENT, np.int32)
    result[: len(indices)] = indices
    return result
