"""Boolean circuits: what formulas, fault trees and lists of sets become before compilation."""

from collections.abc import Iterable, Mapping, Sequence
from operator import invert
from typing import NamedTuple

from jaxrel.diagrams._graph import Graph

TRUE = 0
FALSE = ~TRUE


class Gate(NamedTuple):
    """`op` is "true", "input", "level", "and", "xor", "atleast", "select", "graph" or "standby".

    `k` is an input's component, a level's number, the count of "atleast" or of selectors, or a
    graph's index.
    """

    op: str
    args: tuple[int, ...] = ()
    k: int = 0


class Circuit:
    """A graph of gates over named components, each of which is true when it works.

    A signal is a gate's index, or `~index` for its negation. A gate is made after its arguments
    and only once, and constants are folded away.
    """

    def __init__(self) -> None:
        self.names: list[str] = []
        self.gates: list[Gate] = [Gate("true")]
        self.graphs: list[Graph] = []
        # For pictures: the signal that is true when each named gate of a fault tree occurs.
        self.labels: dict[str, int] = {}
        self._inputs: dict[str, int] = {}
        self._signals: dict[tuple, int] = {}

    def copy(self) -> "Circuit":
        other = Circuit()
        vars(other).update({name: held.copy() for name, held in vars(self).items()})
        return other

    def component(self, name: str) -> int:
        if name not in self._inputs:
            self._inputs[name] = self._add(Gate("input", k=len(self.names)))
            self.names.append(name)
        return self._inputs[name]

    def all(self, signals: Iterable[int]) -> int:
        args = dict.fromkeys(signals)
        args.pop(TRUE, None)
        if FALSE in args or not args.keys().isdisjoint(map(invert, args)):
            return FALSE
        if len(args) <= 1:
            return next(iter(args), TRUE)
        return self._add(Gate("and", tuple(args)))

    def any(self, signals: Iterable[int]) -> int:
        return ~self.all(map(invert, signals))

    def parity(self, signals: Iterable[int]) -> int:
        """True when an odd number of the signals are."""
        args: dict[int, None] = {}
        negated = False
        for signal in signals:
            negated ^= (signal < 0) ^ (signal in (TRUE, FALSE))
            index = max(signal, ~signal)
            if index in args:
                del args[index]
            elif index != TRUE:
                args[index] = None
        odd = self._add(Gate("xor", tuple(args))) if len(args) > 1 else next(iter(args), FALSE)
        return ~odd if negated else odd

    def at_least(self, k: int, signals: Sequence[int]) -> int:
        """True when k or more of the signals are. A repeated signal counts each time."""
        args = tuple(signal for signal in signals if signal not in (TRUE, FALSE))
        k -= signals.count(TRUE)
        if not 0 < k <= len(args):
            return TRUE if k <= 0 else FALSE
        if k in (1, len(args)):
            return self.any(args) if k == 1 else self.all(args)
        return self._add(Gate("atleast", args, k))

    def embed(self, graph: Graph, signals: Sequence[int] | Mapping[int, int]) -> int:
        """A flat binary graph, with a signal in the place of each of its components."""
        if not (order := graph.order):
            return TRUE if graph.values[graph.root] else FALSE
        self.graphs.append(graph)
        return self._add(Gate("graph", tuple(signals[var] for var in order), len(self.graphs) - 1))

    def select(self, selectors: Sequence[int], signals: Sequence[int]) -> int:
        """The signal in the place of the first selector that is true, or else the last signal."""
        self.gates.append(Gate("select", (*selectors, *signals), len(selectors)))
        return len(self.gates) - 1

    def standby(self, signals: Sequence[int]) -> int:
        """Units that are switched in one after the other. It has memory, and so no diagram."""
        return self._add(Gate("standby", tuple(signals)))

    @property
    def has_standby(self) -> bool:
        return any(gate.op == "standby" for gate in self.gates)

    def like(self, gate: Gate, signals: Sequence[int]) -> int:
        """The same operation on other signals."""
        if gate.op == "graph":
            return self.embed(
                self.graphs[gate.k], dict(zip(self.graphs[gate.k].order, signals, strict=True))
            )
        if gate.op == "select":
            return self.select(signals[: gate.k], signals[gate.k :])
        if gate.op == "standby":
            return self.standby(signals)
        if gate.op == "atleast":
            return self.at_least(gate.k, signals)
        return self.all(signals) if gate.op == "and" else self.parity(signals)

    def include(self, other: "Circuit", root: int, inputs: Sequence[int]) -> int:
        """A signal of another circuit, with a signal in the place of each component."""
        copies, offset = [TRUE], len(self.graphs)
        self.graphs += other.graphs
        for gate in other.gates[1:]:
            gate = gate._replace(k=gate.k + offset) if gate.op == "graph" else gate
            signals = [~copies[~arg] if arg < 0 else copies[arg] for arg in gate.args]
            copies.append(inputs[gate.k] if gate.op == "input" else self.like(gate, signals))
        self.labels |= {
            name: ~copies[~k] if k < 0 else copies[k] for name, k in other.labels.items()
        }
        return ~copies[~root] if root < 0 else copies[root]

    def level(self, number: int) -> int:
        """A stand-in for one terminal of a diagram with several levels, or for a selector."""
        return self._add(Gate("level", k=number))

    def _add(self, gate: Gate) -> int:
        op, args, k = gate
        key = op, k, *(args if op == "standby" else sorted(args))
        if (signal := self._signals.setdefault(key, len(self.gates))) == len(self.gates):
            self.gates.append(gate)
        return signal
