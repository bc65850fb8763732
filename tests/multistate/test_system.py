import csv
import itertools
import math
import random
from collections import defaultdict
from fractions import Fraction
from functools import reduce

import jax
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose
from scipy.stats import binom

from jaxrel import LimitError, ModelError
from jaxrel.multistate import System, UFunction
from jaxrel.multistate._system import importance_bounds

NAMES = "abcd"
OPERATORS = {
    "+": sum,
    "*": math.prod,
    "min": min,
    "max": max,
    "harmonic": lambda xs: 1 / sum(1 / x for x in xs) if all(xs) else Fraction(0),
}
DEMAND = [Fraction(8, 10), Fraction(2)], [3.0, 1.0]
SWITCH = UFunction([0, 1], [0.1, 0.9])

tenths = st.integers(0, 25).map(lambda n: Fraction(n, 10))
laws = st.dictionaries(tenths, st.integers(1, 9), min_size=1, max_size=3).map(
    lambda weights: {level: weight / sum(weights.values()) for level, weight in weights.items()}
)
trees = st.recursive(
    st.sampled_from(NAMES) | st.sampled_from([*NAMES, Fraction(3, 2)]),
    lambda parts: st.tuples(
        st.sampled_from(list(OPERATORS)), st.lists(parts, min_size=2, max_size=3)
    ),
    max_leaves=8,
)


def text(tree):
    if not isinstance(tree, tuple):
        return tree if isinstance(tree, str) else str(float(tree))
    name, parts = tree[0], map(text, tree[1])
    return f"({name.join(parts)})" if name in "+*" else f"{name}({', '.join(parts)})"


def value(tree, state):
    if isinstance(tree, tuple):
        return OPERATORS[tree[0]]([value(part, state) for part in tree[1]])
    return state.get(tree, tree)


def leaves(tree):
    return set().union(*map(leaves, tree[1])) if isinstance(tree, tuple) else {tree} & set(NAMES)


def enumerated(level_of, units):
    """The distribution over all states of `units`, a list of (name, law); like names add up."""
    result = defaultdict(float)
    for picks in itertools.product(*(law.items() for _, law in units)):
        state = defaultdict(Fraction)
        for (name, _), (level, _) in zip(units, picks, strict=True):
            state[name] += level
        result[level_of(state)] += math.prod(p for _, p in picks)
    return dict(sorted(result.items()))


def measures(law):
    cases = [(p * t, d - x) for x, p in law.items() for d, t in zip(*DEMAND, strict=True)]
    return {
        "mean": sum(p * x for x, p in law.items()),
        "availability": sum(weight for weight, short in cases if short <= 0) / sum(DEMAND[1]),
        "lole": sum(weight for weight, short in cases if short > 0),
        "eens": sum(weight * short for weight, short in cases if short > 0),
    }


def function(law):
    return UFunction(law, list(law.values()))


def assert_distribution(u, law):
    assert list(u.levels) == [float(level) for level in law]
    assert_allclose(u.probabilities, list(law.values()), rtol=1e-12)


@st.composite
def formula_systems(draw):
    tree = draw(trees.filter(leaves))
    chosen = {name: draw(laws) for name in sorted(leaves(tree))}
    counts = {min(chosen): draw(st.integers(1, 2))}
    units = [(name, law) for name, law in chosen.items() for _ in range(counts.get(name, 1))]
    system = System(
        {name: function(law) for name, law in chosen.items()}, text(tree), counts=counts
    )
    return system, lambda state: value(tree, state), units


@settings(max_examples=150)
@given(formula_systems())
def test_formulas_match_enumeration(case):
    system, level_of, units = case
    law, u = enumerated(level_of, units), system.distribution()
    assert_distribution(u, law)
    found = [u.mean(), u.availability(*DEMAND), u.lole(*DEMAND), u.eens(*DEMAND)]
    assert_allclose(found, list(measures(law).values()), rtol=1e-12)


@settings(max_examples=25)
@given(formula_systems())
def test_importance_and_its_bounds_match_enumeration(case):
    system, level_of, units = case
    importance = system.importance(*DEMAND)
    lower, upper = importance_bounds(system, 0.4, *DEMAND)
    for i, (name, law) in enumerate(units):
        worst, best = (
            measures(enumerated(level_of, [*units[:i], (name, {end(law): 1}), *units[i + 1 :]]))
            for end in (min, max)
        )
        for measure in best:
            change = best[measure] - worst[measure]
            assert importance[measure][name] == pytest.approx(change, abs=1e-9)
            assert lower[measure][name] - 1e-9 <= change <= upper[measure][name] + 1e-9


@settings(max_examples=50)
@given(formula_systems(), st.sampled_from([0.3, 1]))
def test_bounds_enclose_the_distribution(case, grid):
    exact, (lower, upper) = case[0].distribution(), case[0].bounds(grid)
    for level in exact.levels[:: 1 + len(exact.levels) // 5]:
        below, at, above = (u.availability(level) for u in (lower, exact, upper))
        assert below - 1e-12 <= at <= above + 1e-12


@pytest.mark.parametrize("seed", range(40))
def test_maximum_flow_is_the_least_cut(seed):
    rng = random.Random(seed)
    nodes = rng.randint(3, 6)
    path = list(itertools.pairwise([0, *range(2, nodes), 1]))
    ends = path + [rng.choices(range(nodes), k=2) for _ in range(9 - len(path))]
    edges = {f"e{i}": pair for i, pair in enumerate(rng.sample(ends, len(ends)))}
    units = [(name, {rng.randint(0, 1): 0.3, rng.randint(2, 5): 0.7}) for name in edges]

    def least_cut(state):
        sides = ((0, 1, *rest) for rest in itertools.product((0, 1), repeat=nodes - 2))
        return min(sum(int(state[e]) for e, (u, v) in edges.items() if s[u] != s[v]) for s in sides)

    system = System({name: function(law) for name, law in units}, edges=edges, terminals=(0, 1))
    assert_distribution(system.distribution(), enumerated(least_cut, units))


def test_a_long_ladder_has_the_connectivity_of_its_recursion():
    rungs, p, q = 30, 0.9, 0.1
    pairs = [((side, i), (side, i + 1)) for side in "ab" for i in range(rungs)]
    pairs += [(("a", i), ("b", i)) for i in range(rungs + 1)]
    edges = {str(i): pair for i, pair in enumerate(pairs)}
    system = System(dict.fromkeys(edges, SWITCH), edges=edges, terminals=[("a", 0), ("a", rungs)])
    both, a, b = p, q, 0  # which ends of a rung the source reaches
    for _ in range(rungs):
        rail_a, rail_b = both * p * q + a * p, both * p * q + b * p
        both, a, b = both * p * p + (rail_a + rail_b) * p, rail_a * q, rail_b * q
    assert system.distribution().availability(1) == pytest.approx(both + a, rel=1e-12)


def dense(law):
    return np.bincount(list(law), list(law.values()))


def test_long_sums_match_convolution():
    rng = np.random.default_rng(0)
    sizes = [2] * 9 + [3] * 4 + [7, 11]
    levels = [rng.choice(14, size, replace=False).tolist() for size in sizes]
    chosen = [dict(zip(row, rng.dirichlet(np.ones(len(row))), strict=True)) for row in levels]
    components = {f"u{i}": function(law) for i, law in enumerate(chosen)}
    system = System(components, " + ".join(components), counts={"u0": 3})
    expected = reduce(np.convolve, map(dense, chosen + chosen[:1] * 2))
    assert_distribution(system.distribution(), {i: p for i, p in enumerate(expected) if p})
    gains = system.importance()["mean"]
    assert_allclose(list(gains.values()), [max(row) - min(row) for row in levels])


def test_a_sum_over_ten_thousand_levels():
    components = {"a": UFunction([0, 101], [0.1, 0.9]), "b": SWITCH}
    u = System(components, "a + b", counts={"a": 100, "b": 100}).distribution()
    each = binom.pmf(np.arange(101), 100, 0.9)
    assert_distribution(u, dict(enumerate(np.outer(each, each).ravel())))


@pytest.mark.parametrize("name", ["min", "max"])
def test_extremes_of_long_sums(name):
    components = {"a": UFunction([1, 3], [0.4, 0.6]), "b": UFunction([0, 3], [0.2, 0.8])}
    system = System(components, f"{name}(a, b)", counts={"a": 30, "b": 25})
    a = {30 + 2 * k: binom.pmf(k, 30, 0.6) for k in range(31)}
    b = {3 * k: binom.pmf(k, 25, 0.8) for k in range(26)}
    law = enumerated(lambda state: OPERATORS[name](state.values()), [("a", a), ("b", b)])
    assert_distribution(system.distribution(), law)


def test_scenarios_and_gradients_of_a_long_sum():
    def lole(q):
        unit = UFunction([0, 5], jax.numpy.stack([q, 1 - q], -1))
        return System({"g": unit}, "g", counts={"g": 40}).distribution().lole(175)

    q = np.array([0.01, 0.1, 0.2])
    assert_allclose(lole(q), binom.sf(5, 40, q), rtol=1e-12)
    assert jax.grad(lole)(0.1) == pytest.approx(40 * binom.pmf(5, 39, 0.1))


def test_importance_in_scenarios_keeps_rare_digits():
    q = np.array([1e-20, 0.7])
    system = System({"a": UFunction([0, 1], np.stack([q, 1 - q], -1)), "b": SWITCH}, "a + b")
    assert_allclose(system.importance(1)["availability"]["b"], q, rtol=1e-12)


def test_ieee_rts_79(data):
    with (data / "tables/rts79_units.csv").open() as file:
        rows = {f"u{row['capacity_mw']}": row for row in csv.DictReader(file)}
    rates = {name: float(row["forced_outage_rate"]) for name, row in rows.items()}
    units = {name: UFunction([0, int(name[1:])], [q, 1 - q]) for name, q in rates.items()}
    counts = {name: int(row["count"]) for name, row in rows.items()}
    supply = System(units, " + ".join(units), counts=counts).distribution()
    load = np.loadtxt(data / "tables/rts79_hourly_load.csv", skiprows=1)
    assert supply.lole(load) == pytest.approx(9.394175489, rel=1e-9)
    assert supply.eens(load) == pytest.approx(1176.298, rel=1e-6)


def test_too_many_terms_are_refused_and_a_grid_bounds_them(monkeypatch):
    monkeypatch.setattr("jaxrel.multistate._plan.MAX_TERMS", 200)
    sizes = [1 + 2**i * 1e-9 for i in range(12)]
    units = {f"u{i}": UFunction([0, size], [0.1, 0.9]) for i, size in enumerate(sizes)}
    system = System(units, " + ".join(units))
    with pytest.raises(LimitError, match=r"limit of 200 terms.*grid"):
        system.distribution()
    assert [u.mean() for u in system.bounds(0.25)] == pytest.approx([0.9 * 12, 0.9 * 15])


def test_a_network_that_is_too_wide_is_refused(monkeypatch):
    monkeypatch.setattr("jaxrel.multistate._flow.MAX_FRONTIER", 3)
    edges = {str(pair): pair for pair in itertools.combinations(range(7), 2)}
    system = System(dict.fromkeys(edges, SWITCH), edges=edges, terminals=(0, 1))
    with pytest.raises(LimitError, match=r"wider than the limit of 3 nodes$"):
        system.distribution()


def test_deep_formulas_need_no_recursion():
    system = System({"a": SWITCH}, "min(1, " * 1100 + "a" + ")" * 1100)
    assert system.distribution().mean() == 0.9


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "either a formula or edges"),
        ({"formula": "a + c"}, "unknown component 'c'"),
        ({"formula": "2"}, "does not use the components a"),
        ({"formula": "mean(a)"}, "unknown function 'mean'"),
        ({"formula": "a", "counts": {"a": 0}}, "count of 'a'"),
        ({"edges": {"a": "st"}, "terminals": "ss"}, "two different terminals"),
        ({"edges": {"a": "st"}, "terminals": "sx"}, "unknown terminal 'x'"),
    ],
)
def test_bad_systems(keys, words):
    with pytest.raises(ModelError, match=words):
        System({"a": SWITCH}, **keys)


def test_a_grid_refuses_products_that_it_cannot_bound():
    system = System({"a": SWITCH, "b": UFunction([-1, 1], [0.5, 0.5])}, "a * b")
    with pytest.raises(ModelError, match="negative level"):
        system.bounds(1)


def test_no_route_is_no_flow():
    pipe = UFunction([0, 5], [0.5, 0.5])
    edges = {"a": ("s", "u"), "b": ("w", "t")}
    system = System({"a": pipe, "b": pipe}, edges=edges, terminals=["s", "t"])
    assert system.distribution().levels.tolist() == [0]
    assert system.distribution().probabilities.tolist() == [1]
    assert system.importance(1)["availability"] == {"a": 0, "b": 0}
