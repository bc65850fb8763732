import csv
import math

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jaxrel as jr
from jaxrel.kernels._generating import GeneratingFunctions
from tests import definitions, oracle


@pytest.mark.parametrize("seed", range(20))
def test_the_three_forms_agree_with_enumeration(seed):
    weights, quota, table = definitions.random_game(seed)
    game, p = jr.weighted(weights, quota), np.random.default_rng(seed).random(6)
    assert_array_equal(jr.to_table(game).values, table)
    for structure in (
        game,
        jr.from_table(table),
        jr.from_paths(jr.min_paths(game), names=game.names),
    ):
        assert_allclose(jr.reliability(structure, p), float(oracle.expectation(table, p)))
        assert_allclose(jr.shapley(structure), oracle.shapley(table), atol=1e-14)


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("q", [0.4, 2.0**-40, 1 - 2.0**-40])
def test_generating_functions_keep_relative_precision(seed, q):
    weights, quota, table = definitions.random_game(seed, 7)
    if quota > sum(weights):
        return
    q = np.array([q] * 5 + [0.25, 0.875])
    kernels = GeneratingFunctions([min(weight, quota) for weight in weights], quota)
    works, fails, gradient = kernels.sweep(1 - q[:, None], q[:, None])
    expected = oracle.expectation(table, 1 - q)
    for found in ((works, fails), kernels.values(1 - q[:, None], q[:, None])):
        assert_allclose(np.ravel(found), [float(expected), float(1 - expected)], rtol=1e-13)
    assert_allclose(gradient[:, 0], np.array(oracle.gradient(table, 1 - q), float), rtol=1e-13)


def test_generating_functions_reuse_their_buffer_across_scenarios():
    weights, p = [700, 300, 450, 20, 910, 333], np.random.default_rng(0).random((40, 6))
    gradients = GeneratingFunctions(weights, 1400).sweep(p.T, 1 - p.T)[2]
    assert_allclose(gradients.T, jr.birnbaum(jr.weighted(weights, 1400), p), atol=1e-15)


def test_hundreds_of_players_under_jit_and_grad():
    game = jr.weighted([1] * 700, 351)
    assert isinstance(game._votes.kernels, GeneratingFunctions)
    swing = math.comb(699, 350) / 2**699
    slope = jax.jit(jax.grad(lambda p: jr.reliability(game, p)))
    assert_allclose(slope(np.full(700, 0.5)), swing, rtol=1e-11)
    assert jax.export.export(slope, platforms=["cuda"])(np.full(700, 0.5)).platforms == ("cuda",)


def test_decimals_are_compared_as_typed():
    assert jr.min_paths(jr.weighted([0.1, 0.7], 0.8)) == [("x1", "x2")]
    assert jr.min_paths(jr.weighted([0.1, 0.2], 0.30000000000000004)) == []
    huge = jr.weighted([10**30, 10**30 + 1, 1e-30, 1], 10**30 + 1)
    assert jr.min_paths(huge) == [("x2",), ("x1", "x4")]
    assert jr.properties(huge).irrelevant == ("x3",)


def test_quotas_that_are_always_or_never_met():
    assert_allclose([jr.reliability(jr.weighted([1, 2], q), 0.5) for q in (0, 4)], [1, 0])


def test_bad_games():
    for weights, words in [([1, -2], "'x2' is -2"), ({"a": "many"}, "'a'"), ([np.inf], "finite")]:
        with pytest.raises(jr.ModelError, match=words):
            jr.weighted(weights, 1)
    weights = np.random.default_rng(0).integers(10**12, size=60)
    with jr.node_limit(10**4), pytest.raises(jr.LimitError, match="limit"):
        jr.shapley(jr.weighted(weights, weights.sum() // 2))


def test_the_imf_matches_its_published_banzhaf_values(data):
    with (data / "tables" / "imf_2015.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    game = jr.weighted([int(row["votes"]) for row in rows], 1260286)
    published = [float(row["simp2015Banz_pct"]) for row in rows]
    assert_allclose(100 * np.asarray(jr.banzhaf_normalized(game)), published, atol=1.1e-3)
    assert jr.properties(game).self_dual
