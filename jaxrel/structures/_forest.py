"""Many outcomes of the same components, such as a plant's sequences, and their weighted sum."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from copy import copy
from functools import partial

import equinox as eqx
import numpy as np

from jaxrel._numerics.arrays import Numbers, add_at, as_floats, xp
from jaxrel.diagrams._circuit import Circuit
from jaxrel.diagrams._compile import compile_circuit
from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._limits import NodeLimitError, current_node_limit, node_limit
from jaxrel.diagrams._managers import MEDIUM
from jaxrel.diagrams._roots import compile_roots, likeliest_cuts
from jaxrel.errors import ModelError
from jaxrel.kernels._derivatives import (
    differentiable_like,
    differentiable_sweep,
    differentiable_values,
)
from jaxrel.kernels._runner import Runner
from jaxrel.structures._structure import Structure

MAX_WEIGHT = 2.0**30  # a power of two, so that to divide by it is exact
_PARTS = 8  # into which a group is split if its diagram grows large

Outcome = tuple[Circuit, int]  # a signal that is true when the outcome occurs


class Forest:
    """The diagrams of groups of outcomes, each group in one graph with many roots.

    All circuits have the components `names`, and a group has one circuit. A group that grows large
    is split, or without `split` is a `NodeLimitError`. An outcome whose own diagram passes the node
    limit is left `unsolved`, and counts as impossible.

    Here p and q have the shape (components, scenarios), and results (outcomes, scenarios).
    """

    def __init__(
        self, names: Sequence[str], groups: Iterable[Sequence[Outcome]], split: bool = True
    ) -> None:
        self.names = tuple(names)
        self.outcomes: list[Outcome] = []
        self._split = split
        self._graphs: list[tuple[Runner, slice]] = []
        self._rows: dict[Outcome, int] = {}  # among the roots of all graphs
        for group in groups:
            known = set(self.outcomes)
            self.outcomes += group
            self._solve([outcome for outcome in dict.fromkeys(group) if outcome not in known])
        self.unsolved = [k for k, outcome in enumerate(self.outcomes) if outcome not in self._rows]
        self._row = np.array([self._rows.get(o, len(self._rows)) for o in self.outcomes], int)

    def _solve(self, outcomes: list[Outcome]) -> None:
        if not outcomes:
            return
        circuit, works = outcomes[0][0], [~signal for _, signal in outcomes]
        try:
            if len(works) == 1:
                runner = Runner(compile_circuit(circuit, works[0]))
            else:  # where one order suits them this badly, several orders are the quicker way
                with node_limit(min(current_node_limit(), MEDIUM)):
                    runner = Runner(*compile_roots(circuit, works))
        except NodeLimitError:
            if not self._split:
                raise
            size = -(-len(works) // _PARTS)
            for start in range(0, len(works), size) if len(works) > 1 else ():
                self._solve(outcomes[start : start + size])
            return
        first = len(self._rows)
        self._rows |= {outcome: row for row, outcome in enumerate(outcomes, first)}
        self._graphs.append((runner, slice(first, len(self._rows))))

    def for_work(self, scenarios: int) -> "Forest":
        """With the graphs that are quickest over so many scenarios."""
        other = copy(self)
        other._graphs = [(runner.for_work(scenarios), rows) for runner, rows in self._graphs]
        return other

    def likeliest_cuts(self, q: np.ndarray) -> np.ndarray:
        """The probability of each outcome's likeliest cut set, for one scenario's q."""
        found = (likeliest_cuts(runner.graph, q)[runner.roots] for runner, _ in self._graphs)
        return np.concatenate([*found, [0]])[self._row]

    def probabilities(self, p: Numbers, q: Numbers) -> Numbers:
        """That each outcome occurs. Its derivatives are those of the sum that weighs it alone."""

        def one_by_one(p: Numbers, q: Numbers) -> tuple[Numbers]:
            count = len(self.outcomes)
            weights = np.repeat(np.eye(count, dtype=p.dtype), p.shape[1], axis=1) / MAX_WEIGHT
            pairs = (p, 1 - weights), (q, weights)
            p, q = (xp.concatenate([xp.tile(x, count), w]) for x, w in pairs)
            total = WeightedSum(self, [f" {k}" for k in range(count)])
            return (total._value(p, q, failure=True).reshape(count, -1),)

        return differentiable_like(lambda p, q: self.sweep(p, q)[1:2], one_by_one, p, q)[0]

    def sweep(self, p: Numbers, q: Numbers, weights: Numbers = None) -> tuple[Numbers, ...]:
        """That each does not occur, that it does, and the gradient by q of the weighted sum."""
        if weights is not None:
            weights = add_at(len(self._rows) + 1, self._row, weights.T).T
        swept = [
            runner.by_root(p, q, None if weights is None else weights[rows])
            for runner, rows in self._graphs
        ]
        never = np.zeros((1, p.shape[1]), p.dtype)
        works = xp.concatenate([*(x[0] for x in swept), 1 - never])[self._row]
        fails = xp.concatenate([*(x[1] for x in swept), never])[self._row]
        if weights is None:
            return works, fails
        return works, fails, sum((x[2] for x in swept), xp.zeros_like(q))


class _Sum(Structure):
    """A structure whose unreliability is a weighted sum of the probabilities of outcomes."""

    names: tuple[str, ...] = eqx.field(static=True)
    _forest: Forest = eqx.field(static=True, repr=False)

    @abstractmethod
    def _run(self, p: Numbers, q: Numbers, gradient: bool) -> tuple[Numbers, ...]:
        """R, Q and perhaps the gradient, with no rule for their derivatives."""

    def _value(self, p: Numbers, q: Numbers, failure: bool) -> Numbers:
        values, sweep = (partial(type(self)._run, self, gradient=x) for x in (False, True))
        return differentiable_values(values, sweep, p, q)[failure]

    def _sweep(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        return differentiable_sweep(partial(type(self)._run, self, gradient=True), p, q)

    def _graph(self) -> Graph:
        raise ModelError("this needs one structure function, not a sum over phases or sequences")


class Mixture(_Sum):
    """A system that fails by one outcome in each of its phases, which have these shares of time."""

    _shares: tuple[float, ...] = eqx.field(static=True, repr=False)

    def __init__(self, forest: Forest, shares: Iterable[float]) -> None:
        self.names, self._forest, self._shares = forest.names, forest, tuple(shares)

    def _for_work(self, scenarios: int) -> Structure:
        return Mixture(self._forest.for_work(scenarios), self._shares)

    def _run(self, p: Numbers, q: Numbers, gradient: bool) -> tuple[Numbers, ...]:
        shares = as_floats(self._shares)[:, None]
        works, fails, *slopes = self._forest.sweep(p, q, shares if gradient else None)
        return (shares * works).sum(0), (shares * fails).sum(0), *slopes


class WeightedSum(_Sum):
    """Its weights are further components, each with a q of its weight over `MAX_WEIGHT`.

    The sum is multilinear in them too, so every measure and derivative serves them as they are.
    """

    def __init__(self, forest: Forest, weights: Iterable[str]) -> None:
        self.names, self._forest = (*forest.names, *weights), forest

    def _for_work(self, scenarios: int) -> Structure:
        return WeightedSum(self._forest.for_work(scenarios), self.names[len(self._forest.names) :])

    def _run(self, p: Numbers, q: Numbers, gradient: bool) -> tuple[Numbers, ...]:
        size = len(self._forest.names)
        weights = q[size:] * MAX_WEIGHT
        _, fails, *slopes = self._forest.sweep(p[:size], q[:size], weights if gradient else None)
        risk = (weights * fails).sum(0)
        return 1 - risk, risk, *(xp.concatenate([x, fails * MAX_WEIGHT]) for x in slopes)
