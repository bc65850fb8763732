"""Dynamic fault trees, as named gates over named events."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeVar

from jaxrel.diagrams._circuit import Circuit
from jaxrel.laws._expressions import Expression

T = TypeVar("T", bound=Hashable)

RESTRICTIONS = ("seq", "mutex")
# These act on their inputs, and have no failure of their own for a gate to read.
SILENT = ("fdep", *RESTRICTIONS)
WITH_MEMORY = ("pand", "por", "spare", *RESTRICTIONS)


class Gate(NamedTuple):
    """`kind` is "vote", which fails with `k` of its inputs, or one of `WITH_MEMORY`, or "fdep".

    A `strict` priority gate does not count inputs that fail in one step as in order. The first
    input of an "fdep" is its trigger, which fails the others for certain or with some `chance`.
    A `joint` one is a common cause, whose dependents are up again as soon as it is repaired.
    An "other" gate is static, and `add` puts it in a circuit, from failures to its failure.
    """

    kind: str
    inputs: tuple[str, ...]
    k: int = 0
    strict: bool = False
    chance: Expression | None = None
    joint: bool = False
    add: Callable[[Circuit, Sequence[int]], int] | None = None


@dataclass(frozen=True, eq=False)
class DynamicTree:
    """A name that is not in `gates` is a basic event. No gate is an input of itself.

    `dormancy` is the share of its rate at which an event fails in a waiting spare.
    """

    top: str
    gates: Mapping[str, Gate]
    dormancy: Mapping[str, Expression] = field(default_factory=dict)

    def inputs(self, name: str) -> tuple[str, ...]:
        return self.gates[name].inputs if name in self.gates else ()

    def of_kind(self, *kinds: str) -> dict[str, Gate]:
        return {name: gate for name, gate in self.gates.items() if gate.kind in kinds}

    def below(self, *names: str) -> list[str]:
        """The names and all that is under them, each after its inputs."""
        return postorder(names, self.inputs)

    def unit(self, name: str) -> list[str]:
        """What is switched in together with the name: all under it, down to the spare gates."""
        spares = self._spares
        return postorder([name], lambda node: () if node in spares else self.inputs(node))

    def needs(self) -> dict[str, list[str]]:
        """A gate needs its inputs. An event needs the gates that fail, hinder or activate it."""
        needs = defaultdict(list)
        for name, gate in self.gates.items():
            needs[name] = list(gate.inputs[:1] if gate.kind == "fdep" else gate.inputs)
            if gate.kind in (*SILENT, "spare"):
                for below in self.below(*gate.inputs[gate.kind in ("fdep", "seq") :]):
                    if below not in self.gates:
                        needs[below].append(name)
        return needs

    @property
    def relevant(self) -> list[str]:
        """The events and gates that bear on the top."""
        return postorder([self.top], self.needs().__getitem__)

    def rewired(self, wiring: Mapping[str, bool | tuple[str, ...]]) -> "DynamicTree":
        """With some events fixed, and others replaced by their own event and common causes."""
        counts = Counter(
            cause for own in wiring.values() if isinstance(own, tuple) for cause in own
        )
        gates: dict[str, Gate] = {}
        renamed: dict[str, str] = {}
        for name, own in wiring.items():
            if isinstance(own, bool):
                gates[name] = Gate("vote", (), int(not own))
                continue
            renamed[name] = next(cause for cause in own if counts[cause] == 1)
            for cause in (cause for cause in own if counts[cause] > 1):
                gate = gates.get(key := f"{cause} fails", Gate("fdep", (cause,), joint=True))
                gates[key] = gate._replace(inputs=(*gate.inputs, renamed[name]))
        for name, gate in self.gates.items():
            gates[name] = gate._replace(inputs=tuple(renamed.get(n, n) for n in gate.inputs))
        return DynamicTree(renamed.get(self.top, self.top), gates, self.dormancy)

    @cached_property
    def waiting(self) -> dict[str, list[str]]:
        """For each event or gate that may be dormant, the inputs of spare gates that hold it.

        It is active once any of them is. A unit that shares a part with the top's never waits.
        """
        running = set(self.unit(self.top))
        names = dict.fromkeys(name for gate in self._spares.values() for name in gate.inputs)
        units = {name: self.unit(name) for name in names}
        active = {part for unit in units.values() if running.intersection(unit) for part in unit}
        holders: dict[str, list[str]] = {}
        for name, unit in units.items():
            for part in unit:
                if part not in active:
                    holders.setdefault(part, []).append(name)
        return holders

    @cached_property
    def _spares(self) -> dict[str, Gate]:
        return self.of_kind("spare")


def postorder(roots: Iterable[T], successors: Callable[[T], Iterable[T]]) -> list[T]:
    """All that the roots lead to, each after its successors unless they lie on a cycle with it."""
    seen: set[T] = set()
    order: list[T] = []
    path: list[T] = []
    stack = [iter(roots)]
    while stack:
        for node in stack[-1]:
            if node not in seen:
                seen.add(node)
                path.append(node)
                stack.append(iter(successors(node)))
                break
        else:
            stack.pop()
            if path:
                order.append(path.pop())
    return order
