import math
from functools import partial

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import binom

import jaxrel as jr
from jaxrel.measures import _involvement
from tests import definitions, oracle

Q = np.array([0.1, 0.31, 0.023, 0.57, 0.0071, 0.2])


def monotone_cases(seed):
    yield oracle.random_structures(seed, monotone=True)
    modular = jr.from_formula(definitions.random_modular(seed, 6), names=oracle.names(6))
    yield np.asarray(jr.to_table(modular).values), [modular]
    weights, quota, table = definitions.random_game(seed)
    yield table, [jr.weighted(weights, quota, names=oracle.names(6))]


@pytest.mark.parametrize("seed", range(25))
def test_against_enumeration(seed):
    for table, structures in monotone_cases(seed):
        paths, cuts = definitions.min_paths(table), definitions.min_cuts(table)
        for structure in structures:
            assert sorted(jr.min_paths(structure)) == definitions.named(paths)
            assert sorted(jr.min_cuts(structure)) == definitions.named(cuts)
            assert jr.min_cut_count(structure) == len(cuts)
            assert jr.min_paths(jr.dual(structure)) == jr.min_cuts(structure)  # Lemma 2.9
            for q in (Q, Q * 1e-12):
                expected = definitions.fussell_vesely(table, q)
                assert_allclose(jr.fussell_vesely(structure, q=q), expected, rtol=1e-12)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    ("most", "order", "floor"), [(2, None, None), (None, 2, None), (None, None, 0.01), (2, 3, 1e-3)]
)
def test_choosing_cut_sets(seed, most, order, floor):
    for table, (structure, *_) in monotone_cases(seed):
        chances = {cut: math.prod(Q[list(cut)]) for cut in definitions.min_cuts(table)}
        cuts = [c for c in chances if len(c) <= (order or 6) and chances[c] >= (floor or 0)]
        cuts = sorted(cuts, key=chances.get, reverse=True)[:most]
        ranked = jr.ranked_cuts(
            structure, q=Q, most_probable=most, max_order=order, min_probability=floor
        )
        assert [cut.names for cut in ranked] == [definitions.named([cut])[0] for cut in cuts]
        risk = 1 - float(oracle.expectation(table, 1 - Q))
        assert_allclose([cut.share * risk for cut in ranked], [chances[c] for c in cuts], 1e-9)


@pytest.mark.parametrize("seed", range(60))
def test_cut_sets_of_structures_that_are_not_coherent(seed):
    rng, pool = np.random.default_rng(seed), oracle.names(8)
    pool = [*pool, *rng.choice(pool, seed % 4)]  # the fewer repeats, the more modules
    while len(pool) > 1:
        a, b = (rng.choice(["", "", "~"]) + pool.pop(rng.integers(len(pool))) for _ in "ab")
        pool.append(f"({a} {rng.choice([*'&&||^'])} {b})")
    structure = jr.from_formula(pool[0], names=oracle.names(8))
    failing = [
        {name for name, works in zip(structure.names, x, strict=True) if not works}
        for x, value in zip(oracle.states(8), jr.to_table(structure).values.tolist(), strict=True)
        if not value
    ]
    expected = [tuple(sorted(s)) for s in failing if not any(other < s for other in failing)]
    assert sorted(jr.min_cuts(structure)) == sorted(expected)
    assert jr.min_cut_count(structure) == len(expected)


def test_a_cut_off_is_met_by_equality_and_impossible_sets_come_last():
    structure = jr.from_cuts([["a", "b", "c"], ["d"]])
    q = [0.1, 0.1, 0.1, 0.0]
    assert [cut.names for cut in jr.ranked_cuts(structure, q=q)] == [("a", "b", "c"), ("d",)]
    assert len(jr.ranked_cuts(structure, q=q, min_probability=0.001)) == 1


def test_constants_have_the_sets_of_table_2():
    never, always = jr.from_formula("a & ~a"), jr.from_formula("a | ~a")
    assert (jr.min_paths(never), jr.min_cuts(never)) == ([], [()])
    assert (jr.min_paths(always), jr.min_cuts(always)) == ([()], [])
    assert_allclose(jr.fussell_vesely(never, 0.5), [0])
    assert np.isnan(jr.fussell_vesely(always, 0.5)).all()


def test_astronomical_numbers_are_counted_ranked_and_not_listed():
    trains = " | ".join(f"(a{k} & b{k} & c{k})" for k in range(50))
    structure = jr.from_formula(trains)
    assert jr.min_cut_count(structure) == 3**50
    (best,) = jr.ranked_cuts(structure, q=[0.1, 0.3, 0.2] * 50, most_probable=1)
    assert best.names == tuple(f"b{k}" for k in range(50))
    assert jr.min_cuts(structure, max_order=49) == []
    with pytest.raises(jr.LimitError, match=f"{3**50:,} minimal cut sets.*most_probable"):
        jr.min_cuts(structure)


def test_fussell_vesely_is_refused_past_its_limit():
    structure = jr.weighted([1, 2] * 15, 22)
    with jr.node_limit(10**4), pytest.raises(jr.LimitError, match="criticality"):
        jr.fussell_vesely(structure, 0.9)


def test_fussell_vesely_of_a_large_vote_of_modules_within_a_system():
    pairs = ", ".join(f"a{k} & b{k}" for k in range(200))
    structure = jr.from_formula(f"spare | atleast(120, {pairs})")
    q, pair = 0.1, 1 - 0.9**2
    expected = q * binom.sf(79, 199, pair) / binom.sf(80, 200, pair)
    assert_allclose(jr.fussell_vesely(structure, q=q), [1] + [expected] * 400, rtol=1e-10)


def test_fussell_vesely_after_sifting(data, monkeypatch):
    system = jr.load(data / "aralia" / "baobab1.xml")
    found = jr.fussell_vesely(system.structure, q=system.q)
    assert (found >= jr.criticality(system.structure, q=system.q) * (1 - 1e-12)).all()
    monkeypatch.setattr(_involvement, "_MAX_SIFTING_STEPS", 0)
    assert_allclose(found, jr.fussell_vesely(system.structure, q=system.q), rtol=1e-10)


def test_fussell_vesely_of_a_long_series():
    series = jr.from_paths([oracle.names(900)])
    assert_allclose(jr.fussell_vesely(series, q=1e-4), 1e-4 / (1 - 0.9999**900), rtol=1e-10)


def test_fussell_vesely_in_batches_and_under_jit():
    table, (structure, _) = oracle.random_structures(3, monotone=True)
    expected = [definitions.fussell_vesely(table, q) for q in (Q, Q / 2)]
    batched = jax.jit(lambda q: jr.fussell_vesely(structure, q=q))
    assert_allclose(batched(np.stack([Q, Q / 2])), expected, rtol=1e-12)


@pytest.mark.parametrize(
    "measure", [jr.min_paths, partial(jr.fussell_vesely, q=0.1), jr.deegan_packel]
)
def test_other_structures_are_refused(measure):
    for formula in ("a ^ b", "~a", "a & ~(b | c)", "~(a & b)"):
        with pytest.raises(jr.ModelError, match="monotone"):
            measure(jr.from_formula(formula))
    with pytest.raises(jr.ModelError, match="binary"):
        measure(jr.from_table([0, 0.5, 0.5, 1]))


@pytest.mark.parametrize(
    ("tree", "count"),
    [
        ("baobab1", 46188),
        ("edf9206", 7159688704),
        ("jbd9601", 14007),
        ("das9209", 82 * 10**9),
        ("das9601", 4259),
    ],
)
def test_published_counts(data, tree, count):
    assert jr.min_cut_count(jr.load(data / "aralia" / f"{tree}.xml").structure) == count


def test_a_real_tree_lists_as_many_sets_as_it_counts(data):
    system = jr.load(data / "aralia" / "das9202.xml")
    ranked = jr.ranked_cuts(system.structure, q=system.q)
    assert len({cut.names for cut in ranked}) == 27778
    best = jr.ranked_cuts(system.structure, q=system.q, most_probable=100)
    assert_allclose([cut.probability for cut in best], [cut.probability for cut in ranked[:100]])
