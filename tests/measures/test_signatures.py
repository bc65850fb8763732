import itertools
import math
from collections import defaultdict
from fractions import Fraction

import numpy as np
import pytest

import jaxrel as jr
from jaxrel.measures import _exact
from jaxrel.measures._signatures import (
    maximal_signature,
    minimal_signature,
    signature,
    survival_signature,
)
from tests.measures import navarro
from tests.oracle import expectation, names, random_structures, states


def at_least(k, n):
    return jr.from_formula(f"atleast({k}, {', '.join(names(n))})")


@pytest.mark.parametrize("seed", range(6))
def test_the_signature_counts_orders_of_failure(seed):
    table, structure = navarro.random_measure(seed, 5)
    level = dict(zip(states(5), table, strict=True))
    want = np.zeros(5, object)
    for rank in itertools.permutations(range(5)):
        levels = [level[tuple(int(r >= k) for r in rank)] for k in range(6)]
        want -= np.diff(levels) / 120
    assert signature(structure, exact=True) == list(want)


@pytest.mark.parametrize("seed", range(6))
def test_minimal_and_maximal_signatures_give_the_reliability(seed):
    table, structure = navarro.random_measure(seed, 5)
    a, b = minimal_signature(structure, exact=True), maximal_signature(structure, exact=True)
    for p in (Fraction(k, 7) for k in range(1, 7)):
        want = expectation(table, [p] * 5)
        assert sum(c * p**k for k, c in enumerate(a, 1)) == want
        assert sum(c * (1 - p) ** k for k, c in enumerate(b, 1)) == 1 - want


def test_the_bridge():
    bridge = jr.from_paths([["a", "d"], ["b", "e"], ["a", "c", "e"], ["b", "c", "d"]])
    assert signature(bridge).tolist() == [0, 0.2, 0.6, 0.2, 0]
    assert minimal_signature(bridge).tolist() == [0, 2, 2, -5, 2]


@pytest.mark.parametrize("n", [3, 4, 7])
def test_the_examples_of_the_paper(n):
    share = Fraction(1, n)
    assert signature(navarro.proportion(n), exact=True) == [share] * n
    assert signature(navarro.online_store(n), exact=True) == [*[share / 2] * (n - 2), share, 0.5]
    assert minimal_signature(navarro.chain(n), exact=True) == [share] * n
    assert [48 * s for s in signature(navarro.chain(4), exact=True)] == [30, 10, 5, 3]


def test_hundreds_of_components_lose_no_digit():
    n, k = 200, 150
    structure = at_least(k, n)
    assert signature(structure).tolist() == np.eye(n)[n - k].tolist()
    want = [(-1) ** (j + k) * math.comb(j - 1, k - 1) * math.comb(n, j) for j in range(1, n + 1)]
    assert minimal_signature(structure, exact=True) == want


def test_levels_count_as_shares_of_the_top_one():
    assert signature(jr.from_table([0, 40, 40, 160])).tolist() == [0.75, 0.25]


@pytest.mark.parametrize("seed", range(8))
def test_the_survival_signature_averages_states(seed):
    rng = np.random.default_rng(seed)
    table, (structure, _) = random_structures(seed, 7)
    if seed % 2:
        table = rng.normal(size=128).round(3)
        structure = jr.from_table(table, names(7))
    types = rng.choice(["valve", "pump", "fan"], 7)
    levels = defaultdict(list)
    for state, level in zip(states(7), table, strict=True):
        levels[tuple(np.dot(state, types == t) for t in sorted(set(types)))].append(level)
    got = survival_signature(structure, dict(zip(names(7), types, strict=True)))
    assert got.types == tuple(sorted(set(types)))
    assert got.table.size == len(levels)
    for counts, found in levels.items():
        assert np.asarray(got.table)[counts] == pytest.approx(np.mean(found), abs=1e-15)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ([0, 1, 1, 0], "monotone"),
        ([0, 0.6, 0.2, 0.5], "monotone"),
        ([1, 1], "always 1"),
        ([0.5, 1], "level 0"),
    ],
)
@pytest.mark.parametrize("measure", [signature, minimal_signature, maximal_signature])
def test_only_a_fuzzy_measure_has_a_signature(measure, table, words):
    with pytest.raises(jr.ModelError, match=words):
        measure(jr.from_table(table))


def test_types_are_checked():
    structure = jr.from_formula("a & b")
    for types, words in (({"a": "x"}, "type for b"), (["x"], "1 types"), ({"c": "x"}, "'c'")):
        with pytest.raises(jr.ModelError, match=words):
            survival_signature(structure, types)


def test_limits(monkeypatch):
    with pytest.raises(jr.LimitError, match="rows"):
        survival_signature(at_least(1, 30), names(30))
    with pytest.raises(jr.LimitError, match="exact=True"):
        minimal_signature(at_least(1, 1100))
    monkeypatch.setattr(_exact, "MAX_WORK", 1000)
    with pytest.raises(jr.LimitError, match="GB of integers"):
        signature(at_least(15, 30))
