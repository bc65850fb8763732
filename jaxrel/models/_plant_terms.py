"""The logic of a plant's files, and the terms that its sequences and top gates come to."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

from jaxrel.diagrams._circuit import Circuit
from jaxrel.laws._expressions import Expression, Origin, constant, folded
from jaxrel.models._event_trees import End, Initiator, Path, Phase, Settings, error, paths

ONE = constant(1)
ALWAYS = Phase("", 1.0, frozenset(), 1.0)

Way = tuple[tuple[int, Settings], ...]  # formulas that hold together, each with its house events


@dataclass(frozen=True, eq=False)
class Logic:
    """One MEF model. Its signals are true on failure, and `restriction` is its substitutions.

    `aliases` has the plant's name for each input of the circuit that is this model's own.
    """

    circuit: Circuit
    tops: Mapping[str, int]
    initiators: Mapping[str, Initiator]
    sequences: Mapping[str, bool]  # whether each links to another tree
    phases: Sequence[Phase]
    restriction: int
    aliases: Mapping[str, str] = field(default_factory=dict)


class Event(NamedTuple):
    """It occurs if any of its `ways` does. The events of one `tree` share a diagram."""

    logic: Logic
    tree: object
    ways: tuple[Way, ...]


class Term(NamedTuple):
    """In one phase, a sequence or a gate has the probability of an `event`, times a `factor`."""

    initiator: str  # none for a gate
    name: str
    phase: Phase
    event: Event
    factor: Expression = ONE
    origin: Origin = (None, None)

    @property
    def label(self) -> str:
        return f"{self.name!r}" + f" after {self.initiator!r}" * bool(self.initiator)


def gate_terms(logic: Logic) -> list[Term]:
    return [
        Term(
            "", name, phase, Event(logic, None, (_restricted(logic, phase, ((top, phase.house),)),))
        )
        for name, top in logic.tops.items()
        for phase in logic.phases or [ALWAYS]
    ]


def sequence_terms(
    logic: Logic, holds: Callable[[Expression], bool], note: Callable[[str], None]
) -> Iterator[Term]:
    """Those of one tree come together. `holds` decides a condition."""
    by_tree = defaultdict(list)
    for name, initiator in logic.initiators.items():
        by_tree[initiator.start].append(name)
    for tree, names in by_tree.items():
        for name in names:
            for phase in logic.phases or [ALWAYS]:
                by_sequence = defaultdict(list)
                for end, path in paths(logic.initiators[name], holds, phase.house):
                    by_sequence[end.name].append((end, path))
                for sequence, found in by_sequence.items():
                    end = found[0][0]
                    factor, ways = _joined(end, [path for _, path in found], note)
                    restricted = tuple(_restricted(logic, phase, way) for way in ways) or ((),)
                    event = Event(logic, tree, restricted)
                    yield Term(name, sequence, phase, event, factor, end.origin)


def _restricted(logic: Logic, phase: Phase, way: Way) -> Way:
    return ((logic.restriction, phase.house), *way)


def _joined(
    end: End, found: list[Path], note: Callable[[str], None]
) -> tuple[Expression, list[Way]]:
    """Formulas are joined by OR, and expressions are added. With both, those must be a factor."""
    empty = [not path.formulas and not path.factors for path in found]
    if any(empty) and not all(empty):
        note(f"A path into {end.name!r} collects nothing, so it is certain. SCRAM leaves it out.")
    if any(path.factors for path in found) and not any(path.formulas for path in found):
        return folded("add", list(_products(found))), []
    if len({tuple(e.pair if e.op == "constant" else e for e in p.factors) for p in found}) > 1:
        cause = (
            f"the paths into {end.name!r} mix formulas with expressions that differ, so they can "
            "be neither joined nor added; make each expression a basic event"
        )
        raise error(end.origin, cause)
    return next(_products(found)), [path.formulas for path in found]


def _products(found: list[Path]) -> Iterator[Expression]:
    """Paths that start alike share the start of their products."""
    known: dict[tuple[Expression, Expression], Expression] = {}

    def times(start: Expression, factor: Expression) -> Expression:
        if (start, factor) not in known:
            known[start, factor] = Expression("mul", start, factor)
        return known[start, factor]

    return (reduce(times, path.factors) if path.factors else ONE for path in found)
