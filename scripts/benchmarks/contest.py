"""Hausken's contest: many small games beside SciPy, mixed equilibria, and large games."""

import math
from functools import partial

import numpy as np
from scipy.optimize import root

import jaxrel as jr
from benchmarks import Row, aralia, duration, faster, figure, timed
from jaxrel.contest import Contest

TITLE = "Contests"
GAMES = 10_000
MIXED = (
    ("one beside three in series", "a | (b & c & d)", 1),
    ("8 in series", "a & b & c & d & e & f & g & h", 1),
    ("4 pairs in series", "(a | b) & (c | d) & (e | f) & (g | h)", 2),
)


def rows():
    yield from _paper()
    yield from _mixed()
    yield from _large()


def _paper():
    """The paper's game, with its degraded values, costs, intensities and discounts drawn anew."""
    rng = np.random.default_rng(0)
    d_b, d_a = rng.uniform(0.1, 0.9, (2, GAMES))
    tables = np.stack([np.zeros(GAMES), d_b, d_a, np.ones(GAMES)], -1)
    costs = rng.uniform(0.7, 1.4, (2, GAMES, 2))
    intensity, discounts = rng.uniform(0.5, 1, (2, GAMES, 2))

    def ours(search):
        return Contest(
            jr.from_table(tables, "AB"),
            defense_cost=costs[0],
            attack_cost=costs[1],
            intensity=intensity,
            discount={"defender": discounts[:, 0], "attacker": discounts[:, 1]},
        ).equilibrium(withdrawal=False, search=search)

    games = list(zip(*(x.tolist() for x in (tables, *costs, intensity, discounts)), strict=True))
    solved = timed(partial(ours, search=False), 20)
    peer = timed(lambda: [_scipy_game(*game) for game in games], 0)
    found = solved.result
    assert np.all(found.converged)
    np.testing.assert_allclose(np.hstack([found.defense, found.attack]), peer.result, rtol=1e-6)
    task = f"{GAMES:,} equilibria of the paper's game, all converged"
    yield faster(task, solved, "a loop of scipy.optimize.root", peer, 100)
    yield Row("the same, with the search for better responses", str(timed(partial(ours, True), 1)))


def _scipy_game(table, c, big_c, m, discounts):
    """Backward induction with one root for each subgame, on conditions derived by hand."""
    f, d_b, d_a, s = table
    only_a, only_b = (_scipy_one(d, s, c[i], big_c[i], m[i]) for i, d in enumerate((d_a, d_b)))
    losses = [s - value for value in table]
    _, both = _scipy_two(table, losses, c, big_c, m)
    later = zip((f, s - f), only_b, only_a, both, strict=True)
    payoffs = [
        [now + discount * then for now, then in zip(nows, thens, strict=True)]
        for nows, thens, discount in zip((table, losses), later, discounts, strict=True)
    ]
    return _scipy_two(*payoffs, c, big_c, m)[0]


def _scipy_one(d, s, c, big_c, m):
    def conditions(logs):
        x, y = logs.tolist()
        p = 1 / (1 + math.exp(m * (y - x)))
        return m * p * (1 - p) * d / math.exp(x) - c, m * p * (1 - p) * d / math.exp(y) - big_c

    t, big_t = _efforts(conditions, [d * m / 4] * 2)
    p = 1 / (1 + (big_t / t) ** m)
    return d * p - c * t, s - d * p - big_c * big_t


def _scipy_two(gains, losses, c, big_c, m):
    def conditions(logs):
        x_a, x_b, y_a, y_b = logs.tolist()
        a, b = 1 / (1 + math.exp(m[0] * (y_a - x_a))), 1 / (1 + math.exp(m[1] * (y_b - x_b)))
        k_a, k_b = m[0] * a * (1 - a), m[1] * b * (1 - b)
        (f, d_b, d_a, s), (g, e_b, e_a, r) = gains, losses
        return (
            k_a * (b * (s - d_b) + (1 - b) * (d_a - f)) / math.exp(x_a) - c[0],
            k_b * (a * (s - d_a) + (1 - a) * (d_b - f)) / math.exp(x_b) - c[1],
            k_a * (b * (e_b - r) + (1 - b) * (g - e_a)) / math.exp(y_a) - big_c[0],
            k_b * (a * (e_a - r) + (1 - a) * (g - e_b)) / math.exp(y_b) - big_c[1],
        )

    f, d_b, d_a, s = gains
    guess = [m[0] * (s - d_b + d_a - f) / 8, m[1] * (s - d_a + d_b - f) / 8]
    efforts = _efforts(conditions, guess * 2)
    a, b = (1 / (1 + (efforts[i + 2] / efforts[i]) ** m[i]) for i in range(2))
    weights = (1 - a) * (1 - b), (1 - a) * b, a * (1 - b), a * b
    u, big_u = (sum(map(float.__mul__, weights, table)) for table in (gains, losses))
    u -= c[0] * efforts[0] + c[1] * efforts[1]
    big_u -= big_c[0] * efforts[2] + big_c[1] * efforts[3]
    return efforts, (u, big_u)


def _efforts(conditions, guess):
    return np.exp(root(conditions, np.log(guess), tol=1e-10).x).tolist()


def _mixed():
    for name, formula, intensity in MIXED:
        game = Contest(jr.from_formula(formula), intensity=intensity, periods=1)
        timing = timed(game.mixed_equilibrium, 0)
        gap, efforts = float(timing.result.best_response_gap), len(timing.result.defense)
        yield Row(
            f"mixed equilibrium of {name}, intensity {intensity}",
            f"{duration(timing.first)}, to a gap of {gap:.1e}, with {efforts} defenses",
            target="a gap of 1e-3 in a minute",
            met=gap <= 1e-3 and timing.first < 60,
        )


def _large():
    names = [f"c{k}" for k in range(10)]
    voter = jr.from_formula(f"atleast(6, {', '.join(names)})")
    yield _solved("two periods on 10 components (6 out of 10)", voter, 2)
    yield _solved("three periods on the same", voter, 3)
    for tree in ("baobab1", "edf9202"):
        structure = jr.load(aralia(tree)).structure
        yield _solved(f"one period on {tree} ({structure.size} components)", structure, 1)


def _solved(task, structure, periods):
    rng = np.random.default_rng(0)
    game = Contest(
        structure,
        defense_cost=rng.uniform(0.7, 1.4, structure.size),
        attack_cost=rng.uniform(2, 4, structure.size),
        intensity=rng.uniform(0.3, 0.6, structure.size),
        periods=periods,
    )
    timing = timed(partial(game.equilibrium, withdrawal=False), 2)
    assert timing.result.converged
    gap = figure(float(timing.result.best_response_gap))
    return Row(f"{task}, with the search (gap {gap})", str(timing))
