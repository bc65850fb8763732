"""The contest from its definition, in plain Python and SciPy, to test the solver against."""

from itertools import product

import numpy as np
from scipy.optimize import minimize


def states(size):
    return np.array(list(product((0, 1), repeat=size)))


def expected(table, p):
    """The mean of the table, for p of shape (..., n)."""
    p = p[..., None, :]
    return np.where(states(p.shape[-1]), p, 1 - p).prod(-1) @ table


def success(own, rival, m):
    """The ratio contest, for a rival who makes an effort."""
    return own**m / (own**m + rival**m)


def utility(table, own, rival, cost, m):
    """For the attacker, reverse the table."""
    return expected(table, success(own, rival, m)) - (own * cost).sum(-1)


def best_gain(table, own, rival, cost, m, points=12):
    """A grid over all of a player's efforts, and a local search from its best points."""
    most = np.ptp(table) / cost
    grid = np.array(list(product(np.linspace(0, 1, points) ** 3, repeat=len(own)))) * most
    starts = grid[np.argsort(-utility(table, grid, rival, cost, m))[:4]]

    def loss(roots):
        return -utility(table, roots**2, rival, cost, m)

    best = max(-minimize(loss, np.sqrt(x), method="BFGS", tol=1e-9).fun for x in [*starts, own])
    return best - utility(table, own, rival, cost, m)


def replay(table, found, intact, degraded, discounts, late):
    """Each subgame under the efforts found, from the last period back to the first.

    Yields the arguments of `utility` for each player. `intact` and `degraded` are
    (defense cost, attack cost, intensity). All efforts on survivors must be positive.
    """
    size = len(found.defense)
    later = np.zeros((2, 2**size))
    for period in reversed(range(len(found.later_defense) + 1)):
        now = np.zeros_like(later)
        for state, alive in enumerate(states(size).astype(bool)):
            if not (period or alive.all()):
                continue
            values = np.array(table, float)
            if alive.any() and not alive.all():
                values[0] = late
            tables = np.stack([values, table[-1] - values]) + np.c_[discounts] * later
            tables = tables[:, ~states(size)[:, ~alive].any(1)]
            defense, attack = (
                np.asarray(rest[period - 1, state] if period else first)[alive]
                for first, rest in (
                    (found.defense, found.later_defense),
                    (found.attack, found.later_attack),
                )
            )
            c, big_c, m = (np.asarray(x)[alive] for x in (intact if alive.all() else degraded))
            sides = (tables[0], defense, attack, c, m), (tables[1, ::-1], attack, defense, big_c, m)
            now[:, state] = [utility(*side) for side in sides]
            yield sides
        later = now
