"""A chain as the law of one event."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from types import ModuleType
from typing import NamedTuple

from jaxrel.errors import JaxrelError, ModelError
from jaxrel.laws._expressions import TIME, Expression
from jaxrel.laws._operations import Operation
from jaxrel.markov._automaton import Automaton, choices_matter, first_choice
from jaxrel.markov._chain import Chain
from jaxrel.markov._choices import extremes
from jaxrel.markov._clocks import Clock, clock_of
from jaxrel.markov._explore import explore
from jaxrel.markov._modules import Split
from jaxrel.markov._net import Net, net_of
from jaxrel.markov._solve import Pair, Solver

_NEEDS = "no negative argument, and no probability above 1"


@dataclass(frozen=True)
class _Module:
    """A net, whose states are explored on first use. Equal nets share their compiled kernels."""

    net: Net
    place: str = field(compare=False)

    @cached_property
    def automaton(self) -> Automaton:
        return explore(self.net)

    @cached_property
    def has_choices(self) -> bool:
        with _naming(self.place):
            return choices_matter(self.automaton)

    @cached_property
    def solver(self) -> Solver:
        if self.has_choices:
            raise ModelError(
                "the order in which dependents fail changes the result, so there are only bounds, "
                "from the analyses reliability, unreliability and mttf"
            )
        return Solver(first_choice(self.automaton))


class _Solved(NamedTuple):
    solver: Solver
    place: str


@dataclass(frozen=True)
class _Law:
    """Applies to a chain's factors and then the time, and gives Q and R, or else the density."""

    chain: _Module | _Solved
    density: bool = False

    def __call__(self, _: ModuleType, *args: Pair) -> Pair:
        with _naming(self.chain.place):
            return self.chain.solver(args[:-1], args[-1][0], self.density)


@dataclass(frozen=True)
class _Extreme:
    module: _Module
    side: int

    def __call__(self, _: ModuleType, *args: Pair) -> Pair:
        with _naming(self.module.place):
            q, r = extremes(self.module.automaton, args[:-1], args[-1][0], self.side)
        return q, r


def module_laws(
    parts: Split,
    waiting: Mapping[str, list[str]],
    events: Mapping[str, Expression],
    dormancy: Mapping[str, Expression],
    chains: dict[Net, Operation],
) -> dict[str, Expression]:
    """The probability that each module has failed. Modules of one form share one of `chains`."""
    laws = {}
    for name, members in parts.modules.items():
        with _naming(place := f"the dynamic module {name!r}"):
            clocks = {m: _clock(m, events[m]) for m in members if m not in parts.tree.gates}
            net, factors = net_of(parts.tree, members, clocks, waiting, dormancy)
        operation = chains.setdefault(net, _operation(_Module(net, place)))
        laws[name] = Expression("chain", *factors, TIME, operation=operation)
    return laws


def chain_law(chain: Chain, place: str) -> Operation:
    """The operation of a chain's expression. `place` says what it is the chain of."""
    return _operation(_Solved(Solver(chain), place))


def depends_on_order(law: Expression) -> bool:
    module = _module(law)
    return module is not None and module.has_choices


def extreme(law: Expression, side: int) -> Expression:
    """The least (0) or the most (1) that a law can be, over the orders of dependents."""
    if (module := _module(law)) and module.has_choices:
        return Expression(
            law.op, *law.args, operation=Operation(_Extreme(module, side), None, _NEEDS)
        )
    return law


def _operation(chain: _Module | _Solved) -> Operation:
    return Operation(_Law(chain), None, _NEEDS, slope=Operation(_Law(chain, density=True)))


def _module(law: Expression) -> _Module | None:
    own = law.operation and law.operation.apply
    return own.chain if isinstance(own, _Law) and isinstance(own.chain, _Module) else None


@contextmanager
def _naming(place: str) -> Iterator[None]:
    try:
        yield
    except JaxrelError as error:
        if not error.cause.startswith(prefix := f"for {place}, "):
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
        raise law.error(
            f"{name!r} is repaired or tested, and that is not evaluated below a dynamic gate"
        )
    return clock
