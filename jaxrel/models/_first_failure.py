"""The first failure of a system that is repaired or tested.

Blocks in series fail independently, so each that holds a restored component becomes one event.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from jaxrel._numerics.arrays import Numbers
from jaxrel.diagrams._colours import exchangeable
from jaxrel.errors import LimitError, _some
from jaxrel.laws._expressions import TIME, Expression
from jaxrel.laws._lifetimes import is_restored, is_tested
from jaxrel.laws._operations import Operation
from jaxrel.markov._chain import Chain
from jaxrel.markov._clocks import clock_of
from jaxrel.markov._law import chain_law
from jaxrel.markov._repair import RepairedStructure
from jaxrel.measures._modules import decomposition
from jaxrel.measures._properties import carrier
from jaxrel.measures._scenarios import sweep, value
from jaxrel.structures._monotone import check_monotone
from jaxrel.structures._structure import Structure, modular_graph

_SEARCH_WORK = 2**23  # components times nodes, past which no blocks or like parts are sought
_TRUNCATED_WORK, _TRUNCATED_STATES = 2**28, 20_000  # states times nodes; and states


class Block:
    """Some components of a structure, whose others are taken to work."""

    def __init__(
        self, structure: Structure, events: Mapping[str, Expression], chains: dict[tuple, Operation]
    ) -> None:
        self.events = events
        self.name = f"[{_some(events, 4)}] until down"
        self._structure, self._chains = structure, chains
        places = {name: k for k, name in enumerate(structure.names)}
        self._places = np.array([places[name] for name in events], int)

    def down(self, q: np.ndarray) -> Numbers:
        """The probability that it is down, from that of each of its components."""
        q = self._widened(q)
        return np.asarray(value(self._structure, 1 - q, q, failure=True))

    @cached_property
    def law(self) -> Expression | LimitError:
        """The probability that it has been down, or why no chain gives that."""
        try:
            return self._expression(self._repaired.chain())
        except LimitError as error:
            return LimitError(f"for the block of {_some(self.events, 6)}, {error.cause}")

    @cached_property
    def truncated(self) -> Expression | None:
        """A lower bound on that probability, from the states with few components down."""
        with suppress(LimitError):
            states = min(_TRUNCATED_WORK // len(modular_graph(self._structure)), _TRUNCATED_STATES)
            return self._expression(self._repaired.truncated(states))
        return None

    @cached_property
    def _repaired(self) -> RepairedStructure:
        clocks = []
        for name, event in self.events.items():
            if (clock := clock_of(event)) is None:
                what = "is proof-tested" if is_tested([event]) else "has no constant rate"
                raise LimitError(f"there is no Markov chain, as {name!r} {what}")
            clocks.append(clock)
        return RepairedStructure(clocks, self._judge, self._alike)

    def _expression(self, chain: Chain) -> Expression:
        key = tuple(chain.terms), *(column.tobytes() for column in chain.transitions)
        if key not in self._chains:
            self._chains[key] = chain_law(chain, f"the block of {_some(self.events, 6)}")
        return Expression("chain", *self._repaired.factors, TIME, operation=self._chains[key])

    def _judge(self, down: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        q = self._widened(down)
        works, _, slopes = map(np.asarray, sweep(self._structure, 1 - q, q))
        return works > 0.5, slopes[:, self._places] > 0.5

    def _alike(self, groups: list[list[int]]) -> list[list[int]]:
        if not _is_small(self._structure):
            return [[part] for group in groups for part in group]
        parts = {place: part for part, place in enumerate(self._places.tolist())}
        found = exchangeable(modular_graph(self._structure), [self._places[g] for g in groups])
        return [[parts[place] for place in group] for group in found]

    def _widened(self, q: np.ndarray) -> np.ndarray:
        whole = np.zeros((*q.shape[:-1], self._structure.size))
        whole[..., self._places] = q
        return whole


def blocks(structure: Structure, events: Mapping[str, Expression]) -> tuple[list[Block], Block]:
    """The blocks in series that are restored, and one of all that is in series with them."""
    check_monotone(structure)  # or a repair, too, could fail the system
    restored = []
    rest: dict[str, Expression] = {}
    chains: dict[tuple, Operation] = {}
    for names in _in_series(structure):
        own = {name: events[name] for name in names}
        if is_restored(list(own.values())):
            restored.append(Block(structure, own, chains))
        else:
            rest |= own
    return restored, Block(structure, rest, chains)


def _in_series(structure: Structure) -> list[Sequence[str]]:
    if not _is_small(structure):
        return [structure.names]
    if (whole := decomposition(structure)) is None:
        return [carrier(structure)]
    if whole.kind != "series":
        return [whole.names]
    return [[part] if isinstance(part, str) else part.names for part in whole.parts]


def _is_small(structure: Structure) -> bool:
    with suppress(LimitError):
        return (
            structure.size <= 2000
            and structure.size * len(modular_graph(structure)) <= _SEARCH_WORK
        )
    return False
