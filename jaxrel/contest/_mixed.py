"""A mixed equilibrium of one period, by a double oracle.

A player cannot change what its rival spends, so both act as in the zero-sum game whose payoff is
the structure's value, less the defender's spending, plus the attacker's. A linear program solves
that game over the efforts known so far; each player's best responses then join them.
"""

import numpy as np

from jaxrel._numerics.sizes import padded
from jaxrel.contest._equilibrium import MIXED_GAP, MixedEquilibrium
from jaxrel.contest._oracle import LEAST_SPENDING, Lottery, Side, ascend, levels, payoffs, spent
from jaxrel.contest._ratio import Terms

_ROUNDS = 200
_AIM = MIXED_GAP / 2
_STARTS, _LEVELS, _SWEEPS = 64, 512, 4
_CHECKS, _FINE_LEVELS, _FINE_SWEEPS = 8, 2048, 20
_PATIENCE = 6
DEBUG = False
_CEN = 0.5
_TR = 0.02
_MOST = 400
_T = 25
from jaxrel.contest._minimax import centre


def solve(values: np.ndarray, terms: Terms, stationary: np.ndarray, seed: int) -> MixedEquilibrium:
    """One game, from the efforts that meet its first-order conditions."""
    stake = np.ptp(values)
    unit = stake or 1.0
    table, edge = (
        (values - values.min()) / unit,
        terms.intensity * np.diff(np.log(terms.costs), axis=0)[0],
    )
    sides = Side(table, terms.intensity, edge), Side(1 - table[::-1], terms.intensity, -edge)
    cube = table.reshape((2,) * len(edge))
    with_none = any((np.diff(cube, axis=k) < 0).any() for k in range(len(edge)))
    random = np.random.default_rng(seed)
    known = list(np.log(np.clip(terms.costs * stationary / unit, LEAST_SPENDING, 1))[:, None])
    gap = 1
    import time

    T = np.zeros(3)
    gross = payoffs(sides[0], *known)
    for r in range(_ROUNDS):
        t0 = time.process_time()
        weights = centre(gross - spent(known[0])[:, None] + spent(known[1]), gap * _CEN)
        t1 = time.process_time()
        lotteries = []
        for x, w in zip(known, weights):
            o = np.argsort(-w)
            o = o[: np.searchsorted(np.cumsum(w[o]), 1 - gap * _TR) + 1]
            lotteries.append(Lottery(x[o], w[o] / w[o].sum()))
        found = [
            _responses(sides[k], lotteries[k], lotteries[1 - k], random, with_none, False)
            for k in range(2)
        ]
        now = max(gains.max() for _, gains in found)
        if now <= _AIM:
            found = [
                _responses(sides[k], lotteries[k], lotteries[1 - k], random, with_none, True)
                for k in range(2)
            ]
            now = max(gains.max() for _, gains in found)
        gap = min(now, 1)
        t2 = time.process_time()
        if DEBUG and (r % 10 == 0 or gap <= _AIM * 1.4):
            print(
                r,
                f"{gap:.5f}",
                [len(x) for x in known],
                [len(l[0]) for l in lotteries],
                T.round(1),
                flush=True,
            )
        if gap <= _AIM * 1.4 or T.sum() > _T:
            break
        keep = [np.argsort(-w)[:_MOST] for w in weights]
        known = [x[k] for x, k in zip(known, keep)]
        gross = gross[np.ix_(*keep)]
        new = [np.unique(efforts[gains > 0], axis=0) for efforts, gains in found]
        gross = np.vstack([gross, payoffs(sides[0], new[0], known[1])])
        known[0] = np.vstack([known[0], new[0]])
        gross = np.hstack([gross, payoffs(sides[0], known[0], new[1])])
        known[1] = np.vstack([known[1], new[1]])
        T += [t1 - t0, t2 - t1, time.process_time() - t2]
    return gap


def _responses(side, own, rival, random, with_none, thorough):
    size = len(side.edge)
    count = padded(len(rival.efforts), least=32, factor=4) if len(rival.efforts) <= 128 else 512
    filled = Lottery(
        np.resize(rival.efforts, (count, size)),
        np.pad(rival.probabilities, (0, count - len(rival.efforts))),
    )
    grid = levels(_LEVELS, with_none)
    ends = np.vstack(
        [
            ascend(
                side,
                filled,
                _starts(own, rival, random),
                grid,
                _FINE_SWEEPS if thorough else _SWEEPS,
            )
            for _ in range(_CHECKS if thorough else 1)
        ]
    )
    net = lambda efforts: (
        payoffs(side, efforts, rival.efforts) @ rival.probabilities - spent(efforts)
    )
    return ends, net(ends) - net(own.efforts) @ own.probabilities


def _starts(own, rival, random):
    size, count = own.efforts.shape[1], _STARTS // 4
    mine, others = own.efforts[random.integers(len(own.efforts), size=(2, count))]
    theirs = rival.efforts[random.integers(len(rival.efforts), size=count)] + random.uniform(
        0, 0.5, (count, 1)
    )
    crossed = np.where(random.random((count, size)) < 0.5, mine, others) + random.normal(
        0, 0.3, (count, 1)
    )
    chosen = random.random((count, size)) < random.uniform(0.1, 1.3, (count, 1))
    fresh = np.where(
        chosen,
        np.log(random.uniform(0.05, 1, (count, 1)) / chosen.sum(1, keepdims=True).clip(1)),
        np.log(LEAST_SPENDING),
    )
    return np.vstack([mine, theirs, crossed, fresh]).clip(np.log(LEAST_SPENDING), 0)


def gathered(found, batch):
    return found
