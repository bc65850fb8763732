"""Many outcomes of the same components, such as a plant's sequences, and their weighted sum."""

from collections.abc import Iterable, Sequence

import equinox as eqx
import numpy as np

from jaxrel._numerics.arrays import Numbers, add_at, as_floats, xp
from jaxrel.diagrams._circuit import Circuit
from jaxrel.diagrams._compile import compile_circuit
from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._limits import NodeLimitError, current_node_limit, node_limit
from jaxrel.diagrams._managers import MEDIUM
from jaxrel.diagrams._roots import compile_roots
from jaxrel.errors import ModelError
from jaxrel.kernels._derivatives import (
    differentiable_like,
    differentiable_sweep,
    differentiable_values,
)
from jaxrel.kernels._runner import Runner
from jaxrel.structures._structure import Structure

_PARTS = 8  # into which a group is split if its diagram grows large

Outcome = tuple[Circuit, int]  # a signal that is true when the outcome occurs


class Forest:
    """The diagrams of groups of outcomes, each group in one graph with many roots.

    All circuits have the components `names`, and a group has one circuit. An outcome whose own
    diagram passes the node limit is left `unsolved`, and counts as impossible. Without
    `split`, the first group that grows large is a `NodeLimitError`.
    """

    def __init__(
        self, names: Sequence[str], groups: Iterable[Sequence[Outcome]], split: bool = True
    ) -> None:
        self.names = tuple(names)
        self._graphs: list[tuple[Runner, slice]] = []
        self._rows: dict[Outcome, int] = {}  # among the roots of all graphs
        self._split = split
        self.outcomes: list[Outcome] = []
        for group in groups:
            self.outcomes += group
            self._solve([outcome for outcome in dict.fromkeys(group) if outcome not in self._rows])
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

    def probabilities(self, p: Numbers, q: Numbers) -> Numbers:
        """(outcomes, scenarios), from p and q of shape (components, scenarios). Differentiable."""

        def one_by_one(p: Numbers, q: Numbers) -> tuple[Numbers]:
            count = len(self.outcomes)
            weights = xp.repeat(xp.eye(count, dtype=p.dtype), p.shape[1], axis=1)
            pairs = (p, 1 - weights), (q, weights)
            both = (xp.concatenate([xp.tile(x, count), w]) for x, w in pairs)
            return (WeightedSum(self)._value(*both, failure=True).reshape(count, -1),)

        return differentiable_like(lambda p, q: (self.values(p, q),), one_by_one, p, q)[0]

    def values(self, p: Numbers, q: Numbers) -> Numbers:
        """As `probabilities`, with no derivatives."""
        return self._joined([runner.by_root(p, q)[1] for runner, _ in self._graphs], p, q)

    def sweep(self, p: Numbers, q: Numbers, weights: Numbers) -> tuple[Numbers, Numbers]:
        """The `values`, and the gradient by q of their sum with weights of the same shape."""
        by_root = add_at(len(self._rows) + 1, self._row, weights.T).T
        swept = [runner.by_root(p, q, by_root[rows]) for runner, rows in self._graphs]
        gradient = sum((x[2] for x in swept), xp.zeros_like(q))
        return self._joined([x[1] for x in swept], p, q), gradient

    def _joined(self, by_graph: list[Numbers], p: Numbers, q: Numbers) -> Numbers:
        never = np.zeros((1, p.shape[1]), p.dtype)
        return xp.concatenate([*by_graph, never])[self._row]


class WeightedSum(Structure):
    """The structure whose unreliability is a weighted sum of the probabilities of outcomes.

    That is multilinear in the weights too. So unless they are fixed, each is the q of a further
    component, and every measure and derivative serves it as it does the others.
    """

    names: tuple[str, ...] = eqx.field(static=True)
    _forest: Forest = eqx.field(static=True, repr=False)
    _weights: tuple[float, ...] | None = eqx.field(static=True, repr=False)

    def __init__(self, forest: Forest, weights: Iterable[float] | None = None) -> None:
        self._forest = forest
        self._weights = None if weights is None else tuple(weights)
        free = len(forest.outcomes) if weights is None else 0
        self.names = (*forest.names, *(f"weight {k}" for k in range(free)))

    def _value(self, p: Numbers, q: Numbers, failure: bool) -> Numbers:
        return differentiable_values(self._plain_values, self._plain_sweep, p, q)[failure]

    def _sweep(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        return differentiable_sweep(self._plain_sweep, p, q)

    def _graph(self) -> Graph:
        raise ModelError("this needs one structure function, not a sum over sequences or phases")

    def _plain_values(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers]:
        p, q, weights = self._parted(p, q)
        risk = (weights * self._forest.values(p, q)).sum(0)
        return 1 - risk, risk

    def _plain_sweep(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        p, q, weights = self._parted(p, q)
        values, gradient = self._forest.sweep(p, q, weights)
        if self._weights is None:
            gradient = xp.concatenate([gradient, values])
        risk = (weights * values).sum(0)
        return 1 - risk, risk, gradient

    def _parted(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        size = len(self._forest.names)
        if self._weights is None:
            return p[:size], q[:size], q[size:]
        return p, q, np.repeat(as_floats(self._weights)[:, None], p.shape[1], axis=1)
