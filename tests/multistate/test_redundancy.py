import csv
import itertools
import math
import random
from fractions import Fraction

import jax
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.stats import poisson

from jaxrel import LimitError, ModelError
from jaxrel.multistate import Redundancy, Subsystem
from jaxrel.multistate._prices import best_prices
from jaxrel.multistate._sifting import contenders, undominated
from jaxrel.multistate._standby import uniformized

RESOURCES = ("cost", "mass", "power")


def random_problem(seed):
    """Round numbers make exact ties common, and 0 and 1 occur."""
    rng = random.Random(seed)
    resources = RESOURCES[: rng.randint(1, 3)]

    def choice():
        p = Fraction(rng.choice([0, 100, *[50, 60, 75, 80, 90, 96, 99] * 3]), 100)
        return {"p": p, **{r: Fraction(rng.randint(0, 8), 2) for r in resources}}

    subsystems = [
        Subsystem(
            f"s{i}",
            [choice() for _ in range(rng.randint(1, 2))],
            min_units=rng.choice([0, 1, 1, 2]),
            max_units=rng.randint(2, 3),
        )
        for i in range(rng.randint(1, 4))
    ]
    limited = rng.sample(resources, rng.randint(0, len(resources)))
    limits = {r: Fraction(rng.randint(20, 60), 10) * len(subsystems) for r in limited}
    return subsystems, resources, {"limits": limits, "mixing": rng.random() < 0.7}


def outcome(subsystems, resources, counts):
    rows = [list(zip(s.choices, k, strict=True)) for s, k in zip(subsystems, counts, strict=True)]
    reliability = math.prod(1 - math.prod((1 - c["p"]) ** k for c, k in row) for row in rows)
    return reliability, tuple(sum(c[r] * k for row in rows for c, k in row) for r in resources)


def feasible_outcomes(subsystems, resources, limits, mixing):
    def ways(s):
        counts = itertools.product(range(s.max_units + 1), repeat=len(s.choices))
        allowed = (k for k in counts if s.min_units <= sum(k) <= s.max_units)
        return [outcome([s], resources, [k]) for k in allowed if mixing or max(k) == sum(k)]

    found = {(1, (0,) * len(resources))}
    for rows in map(ways, subsystems):
        found = {
            (p * q, tuple(map(sum, zip(u, v, strict=True)))) for p, u in found for q, v in rows
        }
    caps = [limits.get(r, math.inf) for r in resources]
    return [(p, u) for p, u in found if all(x <= cap for x, cap in zip(u, caps, strict=True))]


def checked(design, subsystems, resources):
    reliability, usage = outcome(subsystems, resources, design.units.values())
    assert (design.reliability, design.unreliability) == (
        float(reliability),
        float(1 - reliability),
    )
    assert design.usage == dict(zip(resources, usage, strict=True))
    return reliability, usage


@pytest.mark.parametrize("priced", [False, True])
@settings(max_examples=100)
@given(seed=st.integers(0, 10**6))
def test_optima_match_enumeration(priced, seed):
    subsystems, resources, keys = random_problem(seed)
    outcomes = feasible_outcomes(subsystems, resources, **keys)
    if not outcomes:
        with pytest.raises(ModelError, match="no design meets the limit"):
            Redundancy(subsystems, **keys).optimum()
        return
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("jaxrel.multistate._prices._FEW_DESIGNS", 0 if priced else math.inf)
        best = Redundancy(subsystems, **keys).optimum(by_halves=seed % 2)
        expected = min(outcomes, key=lambda o: (-o[0], o[1]))
        assert checked(best, subsystems, resources) == expected

        # A target that some design meets with equality is the hardest on rounding.
        if target := random.Random(seed).choice(sorted(outcomes))[0]:
            cheapest = Redundancy(subsystems, target=target, **keys).optimum()
            reaching = (o for o in outcomes if o[0] >= target)
            expected = min(reaching, key=lambda o: (o[1][0], -o[0], o[1]))
            assert checked(cheapest, subsystems, resources) == expected


@settings(max_examples=100)
@given(st.integers(0, 10**6))
def test_the_front_matches_enumeration_in_sequence_and_by_halves(seed):
    subsystems, resources, keys = random_problem(seed)
    expected = []
    for p, u in sorted(
        feasible_outcomes(subsystems, resources, **keys), key=lambda o: (-o[0], o[1])
    ):
        if not any(all(x <= y for x, y in zip(v, u, strict=True)) for _, v in expected):
            expected.append((p, u))
    if expected:
        problem = Redundancy(subsystems, **keys)
        assert [checked(d, subsystems, resources) for d in problem.front()] == sorted(expected)
        assert problem.front(by_halves=True) == problem.front()


@pytest.mark.parametrize(("axes", "span"), [(1, 50), (2, 20), (2, 10**9), (4, 6)])
def test_sifting_matches_its_definition(axes, span):
    rng = np.random.default_rng(axes)
    costs = rng.integers(span, size=(900, axes))
    rank = rng.integers(40, size=900) - (100 * costs.mean(axis=1) / span).astype(int)
    rows = np.column_stack([costs, rank])
    covers = (rows[:, None] >= rows).all(axis=2)
    beaten = (covers & (~covers.T | np.tri(900, k=-1, dtype=bool))).any(axis=1)
    assert list(undominated(costs, rank)) == list(np.flatnonzero(~beaten))
    kept = contenders(costs, rank.astype(float))
    assert kept[~beaten].all()
    assert not kept.all()


def test_many_mixtures_are_sifted_as_they_are_made(monkeypatch):
    choices = [{"p": 0.5 + 0.06 * i, "cost": 2 + i, "mass": 9 - i} for i in range(7)]
    subsystem = Subsystem("s", choices, min_units=3, max_units=8)
    sifted = Redundancy([subsystem]).front()
    monkeypatch.setattr("jaxrel.multistate._standby._SIFT_FROM", math.inf)
    assert sifted == Redundancy([subsystem]).front()


@pytest.mark.parametrize("hazard", [1e-9, 0.8, 40])
def test_cold_standby_is_the_poisson_sum(hazard):
    lamps = Subsystem("s", [{"exponential": hazard, "cost": 1}], max_units=6, standby="cold")
    front, spares = Redundancy([lamps], time=1).front(), np.arange(6)
    np.testing.assert_allclose([d.reliability for d in front], poisson.cdf(spares, hazard), 1e-12)
    np.testing.assert_allclose([d.unreliability for d in front], poisson.sf(spares, hazard), 1e-12)


def test_cold_standby_of_unlike_units_is_hypoexponential():
    choices = [{"exponential": 0.5, "cost": 1}, {"p": math.exp(-2), "mass": 1}]
    pair = Subsystem("s", choices, standby="cold")
    best = Redundancy([pair], limits={"cost": 1, "mass": 1}, time=1).optimum()
    assert best.units == {"s": [1, 1]}
    assert best.reliability == pytest.approx((2 * math.exp(-0.5) - 0.5 * math.exp(-2)) / 1.5)


def test_decimals_meet_limits_and_targets_exactly():
    pair = [Subsystem(n, [{"p": 0.9, "cost": c}], max_units=9) for n, c in [("a", 0.1), ("b", 0.2)]]
    assert Redundancy(pair, limits={"cost": 0.3}).optimum().usage == {"cost": 0.3}
    assert Redundancy(pair[:1], target=0.99).optimum().units == {"a": [2]}
    assert Redundancy(pair[:1], target=0.9900000000000001).optimum().units == {"a": [3]}


def test_resources_past_int64_and_failures_past_float64():
    sizes = {"a": 1e20, "b": 1e-20}
    pair = [Subsystem(n, [{"q": 1e-200, "cost": c}], max_units=99) for n, c in sizes.items()]
    best = Redundancy(pair, limits={"cost": 3e20}).optimum()
    assert best.units == {"a": [2], "b": [99]}


def test_a_grid_bounds_the_optimum():
    costs = {"a": 1.23, "b": 2.71, "c": 0.94}
    subsystems = [Subsystem(name, [{"p": 0.7, "cost": cost}]) for name, cost in costs.items()]
    problem = Redundancy(subsystems, limits={"cost": 15})
    lower, upper = (rounded.optimum().reliability for rounded in problem.bounds({"cost": 0.5}))
    assert lower < problem.optimum().reliability < upper


def test_a_front_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr("jaxrel.multistate._sifting.MAX_UNDOMINATED", 5)
    with pytest.raises(LimitError, match=r"limit of 5 terms.*grid"):
        Redundancy([Subsystem("s", [{"p": 0.5, "cost": 1}], max_units=6)]).front()


@pytest.mark.parametrize("mixing", [True, False])
def test_all_of_fyffes_problems(data, mixing):
    table = np.loadtxt(data / "tables/fyffe_components.csv", delimiter=",", skiprows=1)
    subsystems = [
        Subsystem(
            str(name), [{"p": p, "cost": c, "weight": w} for *_, p, c, w in rows], max_units=8
        )
        for name, rows in itertools.groupby(table, key=lambda row: row[0])
    ]
    with (data / "tables/fyffe_optima.csv").open() as file:
        for row in csv.DictReader(file):
            limits = {"cost": 130, "weight": int(row["weight_limit"])}
            best = Redundancy(subsystems, limits=limits, mixing=mixing).optimum()
            expected = row["mixing_own_dp" if mixing else "no_mixing_own_dp"]
            assert best.reliability == pytest.approx(float(expected), abs=1e-10)


LIGHT, CHEAP = {"p": 0.9, "cost": 5, "mass": 1}, {"p": 0.9, "cost": 1, "mass": 5}


@pytest.mark.parametrize(
    ("subsystem", "keys", "words"),
    [
        ({}, {"limits": {"cost": 0.5}}, "limit of 0.5 on cost: the least possible is 1"),
        ({}, {"limits": {"cost": 2, "mass": 2}}, "limits on cost, mass all at once"),
        ({}, {"limits": {"cots": 9}}, "did you mean 'cost'"),
        ({}, {"target": 0.999}, "highest reliability is 0.99$"),
        ({}, {"target": 1}, "highest reliability is 0.99$"),
        ({}, {"target": 2}, "at most 1"),
        ({}, {"minimize": "cost"}, "needs a target"),
        ({"max_units": None}, {}, "'s': give max_units"),
        ({"min_units": 3}, {}, "'s': min_units is 3"),
        ({"choices": []}, {}, "at least one choice"),
        ({"choices": [{"cost": 1}]}, {}, "exactly one of p, q and exponential"),
        ({"choices": [{"p": 1.5}]}, {}, "p should be between 0 and 1"),
        ({"choices": [{"p": 1, "cost": -1}]}, {}, "cost should be between 0"),
        ({"choices": [{"exponential": 1}]}, {}, "needs a finite time"),
        ({"choices": [LIGHT, {"p": 0.9, "cots": 1, "mass": 1}]}, {}, "did you mean"),
        ({"choices": [{"p": 0}], "standby": "cold"}, {}, "p above 0"),
    ],
)
def test_bad_problems(subsystem, keys, words):
    subsystem = {"choices": [LIGHT, CHEAP], "max_units": 2, **subsystem}
    with pytest.raises(ModelError, match=words):
        Redundancy([Subsystem("s", **subsystem)], **keys).optimum()


def test_kernels_lower_for_cuda():
    prices = jax.export.export(best_prices, platforms=["cuda"])
    assert prices(np.ones((3, 4)), np.ones((2, 3, 4)), np.ones(2)).out_avals[0].shape == (2,)
    chain = jax.export.export(uniformized, platforms=["cuda"])
    assert chain(np.arange(4), np.ones(4), np.ones(4), 1.0, 9).out_avals[0].shape == (2, 4)


def test_a_cold_subsystem_may_be_empty():
    spare = Subsystem("s", [{"p": 0.5, "cost": 1}], min_units=0, max_units=2, standby="cold")
    front = [design.reliability for design in Redundancy([spare]).front()]
    assert front == pytest.approx([0, 0.5, 0.5 * (1 + math.log(2))])
