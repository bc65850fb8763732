"""A mixed equilibrium of one period, by a double oracle.

A player cannot change what its rival spends, so both act as in the zero-sum game whose payoff is
the structure's value, less the defender's spending, plus the attacker's. A linear program solves
that game over the efforts known so far; each player's best responses then join them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np

from jaxrel.contest._equilibrium import MIXED_GAP, MixedEquilibrium
from jaxrel.contest._minimax import Weights, centre, vertex
from jaxrel.contest._oracle import LEAST_SPENDING, Lottery, Side, payoffs, responses, spent
from jaxrel.contest._ratio import Terms
from jaxrel.measures._scenarios import as_result

_AIM = 0.7 * MIXED_GAP  # which leaves room for a response that the search has missed
# Utilities can be off by the root of the gap, so the search goes further while that is cheap.
_FINE_AIM = 0.01 * MIXED_GAP
_KNOWN = 640  # the most efforts of a player that the program keeps
# Work is counted in quick rounds with that many efforts, each of about 1.5 s on two cores.
_CHEAP, _WORK, _THOROUGH = 4, 27, 4
_TRIMMED = 0.02  # the share of the gap that dropping unlikely efforts may cost


class _Round(NamedTuple):
    """Both players' lotteries, and each one's best responses with what they gain."""

    lotteries: list[Lottery]
    responses: list[tuple[np.ndarray, np.ndarray]]

    @property
    def gap(self) -> float:
        return max(0, *(gains.max() for _, gains in self.responses))


def solve(
    values: np.ndarray, terms: Terms, stationary: np.ndarray, *, seed: int
) -> MixedEquilibrium:
    """One game, from the efforts that meet its first-order conditions."""
    stake = np.ptp(values)
    unit = stake or 1.0
    table = (values - values.min()) / unit
    edge = terms.intensity * np.log(terms.costs[1] / terms.costs[0])
    sides = Side(table, terms.intensity, edge), Side(1 - table[::-1], terms.intensity, -edge)
    start = np.log(np.clip(terms.costs * stationary / unit, LEAST_SPENDING, 1))
    found = _DoubleOracle(sides, start, seed).search()

    (defense, x), (attack, y) = found.lotteries
    level = values.min() + unit * x @ payoffs(sides[0], defense, attack) @ y
    return MixedEquilibrium(
        defense=unit * np.exp(defense) / terms.costs[0],
        attack=unit * np.exp(attack) / terms.costs[1],
        defense_probabilities=as_result(x),
        attack_probabilities=as_result(y),
        defender_utility=level - unit * x @ spent(defense),
        attacker_utility=values[-1] - level - unit * y @ spent(attack),
        best_response_gap=as_result(unit * found.gap),
        stake=stake,
    )


def gathered(found: Sequence[MixedEquilibrium], batch: tuple[int, ...]) -> MixedEquilibrium:
    """The games of a batch as one result, with their lotteries filled up to one length."""

    def stacked(*each: np.ndarray) -> jax.Array:
        shape = np.max([np.shape(x) for x in each], axis=0).astype(int)
        whole = np.zeros((len(each), *shape))
        for k, x in enumerate(each):
            whole[k, ...][tuple(slice(size) for size in np.shape(x))] = x
        return as_result(whole.reshape(*batch, *shape) if batch else whole[0])

    return jax.tree.map(stacked, *found)


class _DoubleOracle:
    def __init__(self, sides: tuple[Side, Side], start: np.ndarray, seed: int) -> None:
        self._sides, self._random = sides, np.random.default_rng(seed)
        self._known = list(start[:, None])
        self._gross = payoffs(sides[0], *self._known)

    def search(self) -> _Round:
        gap, work = 1.0, 0.0
        while True:
            weights = centre(self._net(), gap / 2)
            found = self._round(weights, _TRIMMED * gap)
            cost = 0.03 + 0.97 * sum(len(x.efforts) for x in found.lotteries) / (2 * _KNOWN)
            aim, work = _FINE_AIM if work < _CHEAP else _AIM, work + cost
            if found.gap <= aim or work >= _WORK:
                found = self._round(weights, _TRIMMED * gap, thorough=True)
                if found.gap <= aim or work >= _WORK:
                    return self._shortest(found, max(found.gap, _FINE_AIM))
                work += _THOROUGH * cost
            gap = min(found.gap, 1)
            self._learn(weights, found)

    def _shortest(self, found: _Round, gap: float) -> _Round:
        """A vertex of the program has few efforts, and serves if it holds up as well."""
        weights = vertex(self._net())
        for thorough in (False, True):
            if (short := self._round(weights, 1e-9, thorough)).gap > gap:
                return found
        return short

    def _net(self) -> np.ndarray:
        return self._gross - spent(self._known[0])[:, None] + spent(self._known[1])

    def _round(self, weights: Weights, trimmed: float, thorough: bool = False) -> _Round:
        lotteries = [_likeliest(*own, trimmed) for own in zip(self._known, weights, strict=True)]
        facing = zip(self._sides, lotteries, lotteries[::-1], strict=True)
        return _Round(lotteries, [responses(*each, self._random, thorough) for each in facing])

    def _learn(self, weights: Weights, found: _Round) -> None:
        """Put the responses that gain in the place of the least likely efforts."""
        kept = [np.argsort(-w)[:_KNOWN] for w in weights]
        rows, columns = (x[k] for x, k in zip(self._known, kept, strict=True))
        new = [np.unique(efforts[gains > 0], axis=0) for efforts, gains in found.responses]
        self._known = [np.vstack([rows, new[0]]), np.vstack([columns, new[1]])]
        upper = np.hstack([self._gross[np.ix_(*kept)], payoffs(self._sides[0], rows, new[1])])
        self._gross = np.vstack([upper, payoffs(self._sides[0], new[0], self._known[1])])


def _likeliest(efforts: np.ndarray, weights: np.ndarray, trimmed: float) -> Lottery:
    order = np.argsort(-weights)
    order = order[: np.searchsorted(weights[order].cumsum() / weights.sum(), 1 - trimmed) + 1]
    return Lottery(efforts[order], weights[order] / weights[order].sum())
