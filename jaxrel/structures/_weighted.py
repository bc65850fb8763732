"""The structure as weights and a quota."""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import equinox as eqx
import numpy as np

from jaxrel._names import labelled, normal_names
from jaxrel._numerics.arrays import Numbers
from jaxrel._numerics.decimals import as_typed, exact, on_grid
from jaxrel.diagrams._graph import Graph, GraphBuilder
from jaxrel.diagrams._limits import check_nodes
from jaxrel.errors import ModelError, _located
from jaxrel.kernels._derivatives import differentiable_sweep, differentiable_values
from jaxrel.kernels._generating import MAX_SPAN, GeneratingFunctions
from jaxrel.kernels._runner import Runner
from jaxrel.structures._structure import Structure, default_names

# Up to this many nodes a diagram is quicker to run; beyond, a node costs as much as so many terms.
_SMALL_DIAGRAM = 2**16
_TERMS_PER_NODE = 8
_FEW_SUMS = 2**10  # up to such a quota, to list the sums that can come costs more than it saves


class Weighted(Structure):
    """A weighted majority game: it works when the working weights add up to the quota or more.

    `weights` and `quota` are exact fractions. Make one with `weighted`.
    """

    names: tuple[str, ...] = eqx.field(static=True)
    weights: tuple[Fraction, ...] = eqx.field(static=True)
    quota: Fraction = eqx.field(static=True)
    _votes: "Votes" = eqx.field(static=True)

    def __init__(self, names: Iterable[str], weights: Iterable[Fraction], quota: Fraction) -> None:
        self.names, self.weights, self.quota = normal_names(names), tuple(weights), quota
        self._votes = Votes(self.weights, quota)

    def __repr__(self) -> str:
        def shown(number: Fraction) -> str:
            return str(number) if number.denominator == 1 else repr(float(number))

        pairs = (f"{name!r}: {shown(w)}" for name, w in zip(self.names, self.weights, strict=True))
        return f"weighted({{{', '.join(pairs)}}}, quota={shown(self.quota)})"

    def _value(self, p: Numbers, q: Numbers, failure: bool) -> Numbers:
        kernels = self._votes.kernels
        return differentiable_values(kernels.values, kernels.sweep, p, q)[failure]

    def _sweep(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        return differentiable_sweep(self._votes.kernels.sweep, p, q)

    def _graph(self) -> Graph:
        return self._votes.graph

    def _dual(self) -> "Weighted":
        """A coalition blocks when the rest falls short: when it has over total - quota."""
        step = on_grid(self.weights)[1]
        quota = sum(self.weights) - (math.ceil(self.quota / step) - 1) * step
        return Weighted(self.names, self.weights, quota)

    def _restricted(self, states: Mapping[str, int]) -> "Weighted":
        weights = dict(zip(self.names, self.weights, strict=True))
        cast = sum(weights.pop(name) * int(state) for name, state in states.items())
        return Weighted(weights, weights.values(), self.quota - cast)


def weighted(
    weights: Mapping[str, Any] | Iterable[Any], quota: Any, *, names: Iterable[str] = ()
) -> Weighted:
    """The game that is won by weights of `quota` or more, compared as the decimals typed.

    `weights` is a mapping by name, or a sequence for `names` (by default x1, x2, ...). With a
    mapping, `names` come first among the components, and may add some that have no weight.
    """
    names = normal_names(names)
    if not isinstance(weights := labelled(weights, names), Mapping):
        values = list(weights)
        if names and len(names) != len(values):
            raise ModelError(f"there are {len(values)} weights for {len(names)} names")
        weights = dict(zip(names or default_names(len(values)), values, strict=True))
    fractions = dict.fromkeys(names, Fraction(0))
    for name, weight in weights.items():
        try:
            fractions[name] = exact(weight)
        except ModelError as error:
            raise ModelError(f"the weight of {name!r}: {error}") from None
        if fractions[name] < 0:
            shown = as_typed(fractions[name])
            raise ModelError(f"the weight of {name!r} is {shown}, but none may be negative")
    with _located(place="quota"):
        return Weighted(fractions, fractions.values(), exact(quota))


class Votes:
    """A game in whole numbers, of which none is above the quota."""

    def __init__(self, weights: Sequence[Fraction], quota: Fraction) -> None:
        votes, step = on_grid(weights)
        self.quota = max(math.ceil(quota / step), 0)
        self.votes = [min(vote, self.quota) for vote in votes]
        self.total = sum(self.votes)
        self.quota = min(self.quota, self.total + 1)
        # The heaviest first, which keeps a diagram small.
        self.players = sorted(np.flatnonzero(self.votes).tolist(), key=lambda k: -self.votes[k])

    @cached_property
    def kernels(self) -> Runner | GeneratingFunctions:
        """Few players have few sums, however large their weights: a diagram has only those."""
        nodes = terms = 0
        span, left = min(self.quota, self.total - self.quota + 1), self.total
        for done, player in enumerate(self.players):
            open_sums = min(span, left, self.total - left + 1)
            nodes += min(open_sums, 2 ** min(done, len(self.players) - done, 64))
            terms, left = terms + open_sums, left - self.votes[player]
        if nodes <= _SMALL_DIAGRAM or nodes * _TERMS_PER_NODE <= terms or span > MAX_SPAN:
            return Runner(self.graph)
        return GeneratingFunctions(self.votes, self.quota)

    @cached_property
    def graph(self) -> Graph:
        """A node stands for the votes that are still needed, rounded up to a sum that can come."""
        builder = GraphBuilder(len(self.votes))
        if not 0 < self.quota <= self.total:
            return builder.graph(self.quota <= 0)
        kind = np.int64 if self.total < 2**62 else object
        sums = self._last_sums(kind) if self.quota > _FEW_SUMS else []
        needed, left, layers, count = np.array([self.quota], kind), self.total, [], 0
        for done, player in enumerate(self.players, 1):
            left -= self.votes[player]
            after = np.concatenate([needed - self.votes[player], needed])
            children = np.asarray(after <= 0, np.int32)
            undecided = (after > 0) & (after <= left)
            after = after[undecided]
            if (waiting := len(self.players) - done) < len(sums):
                after = sums[waiting][np.searchsorted(sums[waiting], after)]
            needed, index = np.unique(after, return_inverse=True)
            count += len(needed) * _cost(kind)
            check_nodes(count, ", or round the weights to fewer digits")
            children[undecided] = 2 + index
            layers.append(children.reshape(2, -1))
        nodes = np.zeros(0, np.int64)
        for player in reversed(self.players):
            nodes = builder.layer(player, *np.append([0, 1], nodes)[layers.pop()])
        return builder.graph(nodes[0])

    def _last_sums(self, kind: type) -> list[np.ndarray]:
        """Entry k has the sums of the k lightest players, while those are fewer than the rest's."""
        sums: list[np.ndarray] = [np.zeros(1, kind)]
        count = 0
        for waiting, player in enumerate(reversed(self.players), 1):
            if len(sums[-1]) > 2 ** min(len(self.players) - waiting, 22) or count > 2**23:
                break
            more = np.sort(np.append(sums[-1], sums[-1] + self.votes[player]), kind="stable")
            sums.append(more[np.append(True, more[1:] != more[:-1])])
            count += len(sums[-1]) * _cost(kind)
        return sums


def _cost(kind: type) -> int:
    """Python's integers take several times the room and time of the machine's."""
    return 8 if kind is object else 1
