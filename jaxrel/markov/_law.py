"""A dynamic module as the law of one event."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from types import ModuleType

from jaxrel.errors import JaxrelError, ModelError
from jaxrel.laws._expressions import TIME, Expression
from jaxrel.laws._operations import Operation
from jaxrel.markov._automaton import Automaton, choices_matter, first_choice
from jaxrel.markov._choices import extremes
from jaxrel.markov._clocks import Clock, clock_of
from jaxrel.markov._explore import explore
from jaxrel.markov._modules import Split
from jaxrel.markov._net import Net, net_of
from jaxrel.markov._solve import Pair, Solver


@dataclass(frozen=True)
class ChainLaw:
    """The operation of a module's expression, whose arguments are its factors and then the time.

    States are explored on first use.
    """

    net: Net
    name: str = field(compare=False)

    def __call__(self, _: ModuleType, *args: Pair) -> Pair:
        with naming(self.name):
            if self.has_choices:
                raise ModelError(
                    "the order in which dependents fail changes the result, so there are only "
                    "bounds, from the analyses reliability, unreliability and mttf"
                )
            return self._solver(args[:-1], args[-1][0])

    def extreme(self, side: int, _: ModuleType, *args: Pair) -> Pair:
        """With the orders of dependents that make failure the least likely (0), or the most."""
        with naming(self.name):
            q, r = extremes(self._automaton, args[:-1], args[-1][0])[side]
        return q, r

    @cached_property
    def has_choices(self) -> bool:
        return choices_matter(self._automaton)

    @cached_property
    def _solver(self) -> Solver:
        return Solver(first_choice(self._automaton))

    @cached_property
    def _automaton(self) -> Automaton:
        with naming(self.name):
            return explore(self.net)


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
        with naming(name):
            clocks = {m: _clock(m, events[m]) for m in members if m not in parts.tree.gates}
            net, factors = net_of(parts.tree, members, clocks, waiting, dormancy)
        operation = chains.setdefault(net, chain_operation(ChainLaw(net, name)))
        laws[name] = Expression("chain", *factors, TIME, operation=operation)
    return laws


def chain_operation(apply: Callable[..., Pair]) -> Operation:
    return Operation(apply, None, "no negative argument, and no probability above 1")


def depends_on_order(law: Expression) -> bool:
    chain = law.operation and law.operation.apply
    return isinstance(chain, ChainLaw) and chain.has_choices


def extreme(law: Expression, side: int) -> Expression:
    """The least (0) or the most (1) that a law can be, over the orders of dependents."""
    chain = law.operation and law.operation.apply
    if not (isinstance(chain, ChainLaw) and chain.has_choices):
        return law
    return Expression(law.op, *law.args, operation=chain_operation(partial(chain.extreme, side)))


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
        raise law.error(
            f"{name!r} is repaired or tested, and that is not evaluated below a dynamic gate"
        )
    return clock
