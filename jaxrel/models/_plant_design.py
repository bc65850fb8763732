"""A plant as it is read, and its diagrams once house events and flags have their values."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from itertools import groupby

from jaxrel.diagrams._circuit import FALSE, TRUE, Circuit, Gate
from jaxrel.diagrams._decompose import index
from jaxrel.diagrams._limits import (
    NodeLimitError,
    current_node_limit,
    node_limit,
    node_limit_error,
)
from jaxrel.errors import LimitError, ModelError, _some
from jaxrel.models._design import Design, Wiring
from jaxrel.models._event_trees import Settings
from jaxrel.models._plant_terms import Event, Logic, Term, gate_terms
from jaxrel.structures._forest import Forest, Mixture, Outcome
from jaxrel.structures._structure import Structure

MAX_COPIED_GATES = 2_000_000
_CHEAP = 2**17  # nodes
_KEPT = 64  # forests

Flags = frozenset[tuple[str, bool]]  # events that are certain or impossible, and which


class Forests:
    """Builds the diagrams of terms over the components `names`, and keeps the latest."""

    def __init__(self, names: tuple[str, ...], wiring: Wiring) -> None:
        self.names, self.wiring = names, wiring
        self._built: dict[tuple, Forest | None] = {}

    def of(self, terms: Sequence[Term], flags: Flags = frozenset()) -> Forest:
        """With an outcome for each term, in which the flags are constants."""
        key = tuple(term.event for term in terms), flags, current_node_limit()
        forest = self._built.pop(key, None) or Forest(self.names, self._groups(terms, flags))
        self._built[key] = forest
        if len(self._built) > _KEPT:
            del self._built[next(iter(self._built))]
        return forest

    def if_cheap(self, terms: Sequence[Term]) -> Forest | None:
        """With no flag folded."""
        limit = min(current_node_limit(), _CHEAP)
        if (key := (tuple(term.event for term in terms), limit)) not in self._built:
            try:
                with node_limit(limit):
                    self._built[key] = Forest(self.names, self._groups(terms), split=False)
            except NodeLimitError:
                self._built[key] = None
        return self._built[key]

    def _groups(self, terms: Sequence[Term], flags: Flags = frozenset()) -> Iterator[list[Outcome]]:
        """The outcomes of each event tree."""
        for logic, events in groupby((term.event for term in terms), lambda event: event.logic):
            folding = _Folding(logic, self.names, self.wiring, dict(flags))
            for _, group in groupby(events, lambda event: event.tree):
                yield [(folding.circuit, folding.occurs(event)) for event in group]


class _Folding:
    """A model's gates in a new circuit: once, and again for each setting of house events."""

    def __init__(
        self, logic: Logic, names: Sequence[str], wiring: Wiring, flags: Mapping[str, bool]
    ) -> None:
        self._old, self.circuit = logic.circuit, Circuit()
        works = {name: self.circuit.component(name) for name in names}
        works |= {name: FALSE if failed else TRUE for name, failed in flags.items()}
        self._inputs = []
        for name in (logic.aliases.get(name, name) for name in self._old.names):
            if isinstance(own := wiring.get(name, (name,)), bool):
                self._inputs.append(FALSE if own else TRUE)
            else:
                self._inputs.append(self.circuit.all(works[cause] for cause in own))
        self._copies: dict[Settings, dict[int, int]] = {}
        self._copied = 0

    def occurs(self, event: Event) -> int:
        # In pairs, so that paths which start alike share the diagram of their start.
        def both(before: int, formula: tuple[int, Settings]) -> int:
            return self.circuit.all([before, self._copy(*formula)])

        return self.circuit.any([reduce(both, way, TRUE) for way in event.ways])

    def _copy(self, signal: int, settings: Settings) -> int:
        copies, gates = (
            self._copies.setdefault(settings, {TRUE: TRUE, FALSE: FALSE}),
            self._old.gates,
        )
        stack, house = [index(signal)], dict(settings)
        while stack:
            if (node := stack[-1]) in copies:
                stack.pop()
            elif waiting := [index(arg) for arg in gates[node].args if arg not in copies]:
                stack += waiting
            else:
                copies[node] = self._like(gates[node], copies, house)
                copies[~node] = ~copies[node]
        return copies[signal]

    def _like(self, gate: Gate, copies: Mapping[int, int], house: Mapping[str, bool]) -> int:
        self._copied += 1
        if self._copied > MAX_COPIED_GATES + len(self._old.gates):
            raise LimitError(
                f"the paths set house events in {len(self._copies):,} ways or more, for which the "
                f"copies of the gates pass the limit of {MAX_COPIED_GATES:,}"
            )
        if gate.op != "input":
            return self.circuit.like(gate, [copies[arg] for arg in gate.args])
        if (name := self._old.names[gate.k]) in house:
            return FALSE if house[name] else TRUE
        return self._inputs[gate.k]


@dataclass(frozen=True, eq=False)
class PlantDesign(Design):
    """Models with event trees, phases or several top gates. `sequences` are those that count.

    If it `is_gate`, it is a plain system's: the one top gate, as a mixture over the phases.
    """

    logics: tuple[Logic, ...] = ()
    sequences: tuple[str, ...] | None = None
    is_gate: bool = False
    forests: Forests = field(default_factory=partial(Forests, (), {}))

    @classmethod
    def of_logics(
        cls, logics: Sequence[Logic], names: Sequence[str], is_gate: bool = False
    ) -> "PlantDesign":
        return cls(
            tuple(names), partial(_no_structure, logics), logics=tuple(logics), is_gate=is_gate
        )._with({})

    def _with(self, wiring: Wiring) -> "PlantDesign":
        own = (wiring.get(name, (name,)) for name in self.names)
        names = tuple(
            dict.fromkeys(n for causes in own if isinstance(causes, tuple) for n in causes)
        )
        forests = Forests(names, wiring)
        build = partial(_mixture, forests) if self.is_gate else _no_structure
        return replace(self, names=names, compile=partial(build, self.logics), forests=forests)


def _mixture(forests: Forests, logics: Sequence[Logic]) -> Structure:
    if (forest := forests.of(terms := gate_terms(logics[0]))).unsolved:
        raise node_limit_error()
    return Mixture(forest, (term.phase.share for term in terms))


def _no_structure(logics: Sequence[Logic]) -> Structure:
    raise needs_top(logics)


def needs_top(logics: Sequence[Logic]) -> ModelError:
    tops = [name for logic in logics for name in logic.tops]
    if len(logics) == 1 and len(tops) > 1:
        return ModelError(f"there are several top gates; choose one with `top`: {_some(tops, 50)}")
    return ModelError("this is about one gate, but the model is about its sequences")
