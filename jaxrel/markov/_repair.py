"""The chain of a repaired structure up to its first failure.

A state counts the parts that are down in each group of like parts, or an Erlang part's phases.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from jaxrel.errors import LimitError
from jaxrel.laws._expressions import Expression
from jaxrel.markov._chain import FAILED, ONE, START, Arguments, Chain, Transitions, joined, merged
from jaxrel.markov._clocks import Clock
from jaxrel.markov._states import MAX_STATES, States, too_many_states

_MAX_STARTS = 2**12
_MAX_GROUP = 250  # so that a count is a byte, and never that of the two ends

# From which parts are down (states, parts), to whether the structure works and which are critical.
Judge = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
# From sets of parts, to the largest subsets whose members the structure does not tell apart.
Alike = Callable[[list[list[int]]], list[list[int]]]


class _Group(NamedTuple):
    """`rate`, `repair` and `at_start` are factors of the chain, or None."""

    parts: list[int]
    phases: int
    rate: int | None
    repair: int | None
    at_start: int | None

    @property
    def most(self) -> int:
        return len(self.parts) * self.phases


class RepairedStructure:
    """A monotone structure whose parts have these clocks."""

    def __init__(self, clocks: Sequence[Clock], judge: Judge, alike: Alike) -> None:
        arguments = Arguments()
        same: defaultdict[tuple[tuple, int], list[int]] = defaultdict(list)
        for part, clock in enumerate(clocks):
            factors = map(arguments.factor, (clock.rate, clock.repair, clock.at_start))
            same[(clock.phases, *factors), part * (clock.phases > 1)].append(part)
        laws = {part: law for (law, _), parts in same.items() for part in parts}
        self.factors: list[Expression] = arguments.expressions
        self._judge, self._size = judge, len(clocks)
        self._groups = [
            _Group(parts[k : k + _MAX_GROUP], *laws[parts[0]])
            for parts in alike(list(same.values()))
            for k in range(0, len(parts), _MAX_GROUP)
        ]

    def chain(self) -> Chain:
        self._check_size()
        return self._explore(self._starts(), math.inf)

    def truncated(self, states: int) -> Chain:
        """A chain of at most so many states, which fails no sooner than the whole one does.

        A failure is held back if it would leave the structure working with too many parts down.
        """
        ways = np.ones(1)  # to have 0, 1, ... parts down
        for group in self._groups:
            ways = np.convolve(ways, np.ones(group.most + 1))[:64]
        most_down = int(np.count_nonzero(np.cumsum(ways) <= states)) - 1
        return self._explore([((0,) * len(self._groups), (), 1)], most_down)

    def _explore(self, starts: list[tuple[tuple, tuple, int]], most_down: float) -> Chain:
        groups, states = self._groups, States(ends=2)
        states.number(np.full((len(groups), 2), [255, 254], np.uint8))
        terms: dict[tuple[int, ...], int] = {}

        def term(*factors: int) -> int:
            return terms.setdefault(tuple(sorted(f for f in factors if f != ONE)), len(terms))

        counts = np.array([counts for counts, *_ in starts], np.uint8).T
        works, target = self._judged(counts)[0], np.full(len(starts), FAILED, np.int32)
        target[works] = states.number(counts[:, works])
        odds = np.array([term(*factors) for _, factors, _ in starts], np.int32)
        ways = np.array([ways for *_, ways in starts], float)
        found = [Transitions(np.full_like(target, START), target, odds, ways)]
        fail, mend = np.array([[-1 if f is None else term(f) for f in g[2:4]] for g in groups]).T
        sizes, most = np.array([[len(g.parts), g.most] for g in groups]).T[..., None]
        for numbers, counts in states.frontiers(len(groups) ** 2 + 32 * self._size):
            fatal = self._judged(counts)[1]
            possible = (counts < most) & (fail >= 0)[:, None]
            failing = possible & (fatal | (counts.sum(axis=0) < most_down))
            for step, moves, own, ways in (
                (1, failing, fail, np.minimum(most - counts, sizes)),
                (255, (counts > 0) & (mend >= 0)[:, None], mend, counts),  # -1, as a byte
            ):
                group, source = np.nonzero(moves)
                lasts = ~fatal[group, source] | (step != 1)
                after = counts[:, source[lasts]]
                after[group[lasts], np.arange(after.shape[1])] += step
                target = np.full(len(source), FAILED, np.int32)
                target[lasts] = states.number(after)
                own = own[group].astype(np.int32)
                found.append(Transitions(numbers[source], target, own, 1.0 * ways[group, source]))
        return Chain(len(states), merged(joined(found)), list(terms), int(most.sum()))

    def _judged(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Whether each state works, and whether one more step of each group would fail it."""
        down = np.empty((self._size, counts.shape[1]), bool)
        for group, count in zip(self._groups, counts, strict=True):
            down[group.parts] = count // group.phases > np.arange(len(group.parts))[:, None]
        works, critical = self._judge(down.T)
        last_phase = counts >= np.array([group.phases - 1 for group in self._groups])[:, None]
        return works, critical.T[[group.parts[-1] for group in self._groups]] & last_phase

    def _starts(self) -> list[tuple[tuple, tuple, int]]:
        """The counts at time 0, each with the factors of its probability and the ways to it."""
        choices: list[list[tuple[int, tuple, int]]] = []
        for group in self._groups:
            size, chance = len(group.parts), group.at_start
            if chance in (None, ONE):
                choices.append([(size * (chance == ONE), (), 1)])
                continue
            outcomes = [(chance,) * k + (chance + 1,) * (size - k) for k in range(size + 1)]
            choices.append([(k, f, math.comb(size, k)) for k, f in enumerate(outcomes)])
        if math.prod(map(len, choices)) > _MAX_STARTS:
            raise LimitError(f"its Markov chain passes the limit of {_MAX_STARTS:,} first states")
        combined = (zip(*start, strict=True) for start in itertools.product(*choices))
        return [(counts, sum(factors, ()), math.prod(ways)) for counts, factors, ways in combined]

    def _check_size(self) -> None:
        """Refuse at once if the structure works with so much down that its subsets are too many."""
        counts = np.zeros((len(self._groups), 1), np.uint8)
        most = np.array([group.most * (group.rate is not None) for group in self._groups])
        while len(spare := np.flatnonzero(~self._judged(counts)[1][:, 0] & (counts[:, 0] < most))):
            counts[spare[counts[spare, 0].argmin()]] += 1
            if np.prod(counts + 1.0) > MAX_STATES:
                raise too_many_states()
