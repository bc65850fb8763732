"""The frontier method for what a source can reach, where edges have a direction or nodes fail.

Think of a component as a switch that joins an exit to an entry. What the future needs of the past
is, for each exit that is still to be joined, the entries that lead to it; and the same for each
terminal. Each such set is a mask, in which bit 0 is the source.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np

SOURCE = object()  # an entry
_MIXER = 0x9E3779B97F4A7C15  # 2^64 over the golden ratio

Join = tuple[Hashable, Hashable]  # an exit and an entry


def reachability(
    steps: Sequence[Sequence[Join]], leads: Mapping[Hashable, list], targets: Sequence[Hashable]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each component's joins in turn, the successors of the states, and the new states.

    `leads` has the entries that always lead to each exit. The source must reach all `targets`.
    """
    frontier = _Frontier(steps, leads, targets)
    for step, joins in enumerate(steps):
        yield frontier.decide(joins, step), frontier.masks


class _Frontier:
    """All states at once: `masks` has a column for each, and a row for each open exit, followed by
    the demands of the targets. What the source has reached is just 1, as nothing else matters.
    """

    def __init__(
        self, steps: Sequence[Sequence[Join]], leads: Mapping[Hashable, list], targets: Sequence
    ) -> None:
        self._leads, self._waiting = leads, set(targets)
        self._last_exit = {out: step for step, joins in enumerate(steps) for out, _ in joins}
        self._last_entry = {into: step for step, joins in enumerate(steps) for _, into in joins}
        self._unopened = dict.fromkeys([*self._last_exit, *targets])
        self._fed, self._feeders = defaultdict(list), defaultdict(set)
        for out in self._unopened:
            for into in leads[out]:
                self._fed[into].append(out)
        for out, into in (join for joins in steps for join in joins):
            self._feeders[into].add(out)
        self._exits: list[Hashable] = []
        self._bits: dict[Hashable, int] = {SOURCE: 1}
        self.masks = np.zeros((0, 1), np.uint8)

    def decide(self, joins: Sequence[Join], step: int) -> np.ndarray:
        """Move past one component. Gives each state's successor if it works and if it fails: 0
        for lost, 1 for connected, else 2 plus its column.
        """
        for out, into in joins:
            for touched in (out, *self._fed[into]):
                if touched in self._unopened:
                    self._open(touched)
        working = self.masks
        for out, into in joins:
            reached = working & self._bits.get(into, 0) != 0
            working = np.where(reached, working | working[self._exits.index(out)], working)
        exits, demands = self._closed(np.concatenate([working, self.masks], 1), step)

        met = demands == 1
        connected = met.all(0) & (not self._waiting)
        lost = (demands == 0).any(0)
        if self._unopened.keys().isdisjoint(self._fed[SOURCE]):
            lost |= (exits != 1).all(0)
        (undecided,) = np.nonzero(~(connected | lost))
        exits, demands = exits.take(undecided, 1), _fewest(demands.take(undecided, 1))
        if not self._waiting:  # where an entry meets all demands, what else it reaches is moot
            spare = np.bitwise_or.reduce(np.where(demands == 1, 0, demands), 0)
            for demand in demands:
                spare = np.where(demand == 1, spare, spare & demand)
            exits = exits & ~spare
        self.masks, index = _distinct(np.concatenate([exits, demands]))
        children = connected.astype(np.int32)
        children[undecided] = 2 + index
        return children.reshape(2, -1)

    def _open(self, out: Hashable) -> None:
        del self._unopened[out]
        mask = 0
        for into in self._leads[out]:
            if into in self._last_entry and into not in self._bits:
                taken = sum(self._bits.values())
                self._bits[into] = ~taken & taken + 1
            mask |= self._bits.get(into, 0)
        masks = self.masks.astype(np.promote_types(self.masks.dtype, np.min_scalar_type(mask)))
        if out in self._waiting:
            self._waiting.remove(out)
            masks = np.insert(masks, len(masks), mask, 0)
        if out in self._last_exit:
            self._exits.insert(0, out)
            masks = np.insert(masks, 0, mask, 0)
        self.masks = masks

    def _closed(self, masks: np.ndarray, step: int) -> tuple[np.ndarray, np.ndarray]:
        """The masks of the exits and of the demands, less what no later component will ask."""
        self._bits = {
            into: bit for into, bit in self._bits.items() if self._last_entry.get(into) != step
        }
        masks = np.where(masks & 1, 1, masks & sum(self._bits.values()))
        rows = [row for row, out in enumerate(self._exits) if self._last_exit[out] > step]
        exits, demands = masks[rows], masks[len(self._exits) :]
        self._exits = [self._exits[row] for row in rows]
        for out, mask in zip(self._exits, exits, strict=True):
            if self._feeders[out] == {out}:  # a way back to itself helps nothing
                mask ^= mask & self._bits.get(out, 0)
        return exits, demands


def _fewest(demands: np.ndarray) -> np.ndarray:
    """The same demands in one order, less each that is met whenever another is."""
    for k, demand in enumerate(demands):
        implied = demands & demand == demand
        implied[k] = False
        demands[implied] = 1
    demands.sort(0)
    return demands[(demands != 1).any(1)]


def _distinct(masks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One of each kind among the columns, and the kind of each."""
    if masks.dtype != object:
        keys = np.zeros(masks.shape[1], np.uint64)
        for mask in masks:
            keys = (keys ^ keys >> 32 ^ mask) * _MIXER
        kinds, index = np.unique(keys, return_inverse=True)
        some = np.zeros(len(kinds), int)
        some[index] = np.arange(len(index))
        if np.array_equal(masks.take(some[index], 1), masks):
            return masks.take(some, 1), index
    # Past 64 bits, masks are Python's integers. The same way serves if two hashes collide.
    seen: dict[tuple, int] = {}
    index = np.array([seen.setdefault(tuple(column), len(seen)) for column in masks.T], int)
    return masks.take(np.unique(index, return_index=True)[1], 1), index
