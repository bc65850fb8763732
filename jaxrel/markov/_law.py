"""A dynamic module as the law of one event."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from types import ModuleType
from typing import TYPE_CHECKING

from jaxrel.errors import JaxrelError, ModelError
from jaxrel.laws._expressions import TIME, Expression
from jaxrel.laws._operations import Operation
from jaxrel.markov._automaton import Automaton, choice_depth, first_choice
from jaxrel.markov._choices import extremes
from jaxrel.markov._clocks import Clock, clock_of
from jaxrel.markov._explore import explore
from jaxrel.markov._modules import Split
from jaxrel.markov._net import Net, net_of
from jaxrel.markov._solve import Pair, Solver


@dataclass(frozen=True)
class ChainLaw:
    """The operation of a module's expression, whose arguments are its factors and then the time.

    Where the order of dependents matters, it takes one order. With a `side`, it takes whichever
    orders make failure the least likely (0) or the most (1). States are explored on first use.
    """

    net: Net
    name: str = field(compare=False)

    def __call__(self, _: ModuleType, *args: Pair) -> Pair:
        with naming(self.name):
            return self.solver(args[:-1], args[-1][0])

    def extreme(self, side: int, _: ModuleType, *args: Pair) -> Pair:
        with naming(self.name):
            q, r = extremes(self._automaton, self._choice_depth, args[:-1], args[-1][0])[side]
        return q, r

    @property
    def has_choices(self) -> bool:
        return self._choice_depth > 0

    @cached_property
    def solver(self) -> Solver:
        return Solver(first_choice(self._automaton))

    @cached_property
    def _automaton(self) -> Automaton:
        with naming(self.name):
            return explore(self.net)

    @cached_property
    def _choice_depth(self) -> int:
        return choice_depth(self._automaton)


def module_laws(
    parts: Split, waiting: Mapping[str, list[str]], events: Mapping[str, Expression]
) -> dict[str, Expression]:
    """The probability that each module has failed. Modules of one form share their chain."""
    operations: dict[Net, Operation] = {}
    laws = {}
    for name, members in parts.modules.items():
        with naming(name):
            clocks = {m: _clock(m, events[m]) for m in members if m not in parts.tree.gates}
            net, factors = net_of(parts.tree, members, clocks, waiting)
        operation = operations.setdefault(net, Operation(ChainLaw(net, name)))
        laws[name] = Expression("chain", *factors, TIME, operation=operation)
    return laws


@contextmanager
def naming(module: str) -> Iterator[None]:
    try:
        yield
    except JaxrelError as error:
        if not error.cause.startswith(prefix := f"in the dynamic module {module!r}, "):
            error.cause = prefix + error.cause
        raise


def _clock(name: str, law: Expression) -> Clock:
    clock = clock_of(law)
    if clock is None and not law.op.startswith("periodic-test"):
        kind = f"a {law.op} lifetime" if law.op in ("Weibull", "lognormal") else "a law"
        raise law.error(
            f"{name!r} has {kind} that no Markov chain can hold; "
            "give it a constant rate, an Erlang lifetime or a probability"
        )
    if clock is None or clock.repair:
        raise law.error(f"{name!r} is repaired or tested, and that is not evaluated below a dynamic gate")
    return clock
