import math

import jax
import numpy as np
import pytest

import jaxrel as jr
from jaxrel.measures._copulas._named import copula
from jaxrel.measures._levels import level_distribution, mixed_system
from jaxrel.measures._mixed_lifetime import lifetime, mean_lifetime
from jaxrel.structures._levels import from_levels
from tests.measures import navarro
from tests.oracle import expectation, names, states

P = np.array([0.3, 0.9, 0.6, 0.75, 0.5])


def table_of(structure):
    return np.asarray(jr.to_table(structure).values)


def test_the_level_is_the_highest_that_works():
    structure = from_levels({2: "a & b", 0.5: jr.from_formula("a"), 7: "c"}, names="abc")
    assert table_of(structure).tolist() == [0, 7, 0, 7, 0.5, 7, 2, 7]


@pytest.mark.parametrize(
    ("levels", "words"),
    [
        ({}, "one or more"),
        ({math.inf: "a"}, "finite"),
        ({"a": 1}, "finite"),
        ({1: "a &"}, "level 1"),
    ],
)
def test_bad_levels(levels, words):
    with pytest.raises(jr.ModelError, match=words):
        from_levels(levels)


@pytest.mark.parametrize("seed", range(4))
def test_the_distribution_matches_enumeration(seed):
    table = np.random.default_rng(seed).choice([-2, 0, 0.3, 5], 32)
    levels, law = level_distribution(jr.from_table(table), P)
    assert levels.tolist() == sorted(set(table))
    want = [float(expectation(table == level, P)) for level in levels.tolist()]
    np.testing.assert_allclose(law, want, rtol=1e-13)


def test_a_hundred_levels_keep_relative_precision():
    n, q = 100, 1e-3
    law = level_distribution(navarro.proportion(n), q=q).probabilities
    want = [math.comb(n, k) * (1 - q) ** k * q ** (n - k) for k in range(n + 1)]
    np.testing.assert_allclose(law, want, rtol=1e-12)


def test_a_constant_has_one_level():
    levels, law = level_distribution(jr.from_formula("a | ~a"), 0.3)
    assert (levels.tolist(), law.tolist()) == ([1], [1])


def test_the_distribution_is_differentiable():
    structure = navarro.chain(5)

    def mean(p):
        levels, law = level_distribution(structure, p)
        return law @ levels

    np.testing.assert_allclose(jax.jit(jax.grad(mean))(P), jr.birnbaum(structure, P), rtol=1e-13)


@pytest.mark.parametrize("seed", range(4))
def test_a_measure_is_the_mean_of_its_binary_systems(seed):
    """Propositions 3.10 and 3.11, and Theorem 3.12."""
    _, structure = navarro.random_measure(seed, 5)
    levels, weights, systems = mixed_system(structure)
    tables = np.array([table_of(system) for system in systems])
    np.testing.assert_array_equal(tables, table_of(structure) >= np.asarray(levels)[:, None])
    np.testing.assert_allclose(np.asarray(weights) @ tables, table_of(structure))
    model = copula("comonotone")
    mixed = np.dot(weights, [model.reliability(system, P) for system in systems])
    assert model.reliability(structure, P) == pytest.approx(mixed)


def test_the_lifetime_is_the_mean_over_the_mixed_system():
    x = np.random.default_rng(0).exponential(size=(6, 5))
    _, structure = navarro.random_measure(1, 5)
    _, weights, systems = mixed_system(structure)
    # A binary system lives as long as its best path.
    each = [
        np.max([x[:, np.array(s) > 0].min(1) for s in np.array(states(5))[table_of(b) > 0]], 0)
        for b in systems
    ]
    np.testing.assert_allclose(lifetime(structure, x), np.asarray(weights) @ np.array(each))
    np.testing.assert_allclose(lifetime(navarro.proportion(5), x), x.mean(1))


def test_the_mean_lifetime_of_the_chain():
    """Under Gumbel's copula, k components of rate 1 in series have the rate k^(1 / theta)."""
    for theta, model in ((1, None), (2, copula("gumbel", theta=2)), (np.inf, copula("comonotone"))):
        want = np.mean(np.arange(1, 6) ** (-1 / theta))
        assert mean_lifetime(navarro.chain(5), 1, copula=model) == pytest.approx(want, rel=1e-12)
    rates = [[1, 2, 4, 5, 10], [0, 1, 1, 1, 1]]
    assert mean_lifetime(navarro.proportion(5), rates).tolist() == pytest.approx([0.41, np.inf])
    slope = jax.grad(lambda rate: mean_lifetime(navarro.proportion(5), rate))(2.0)
    assert slope == pytest.approx(-1 / 4)  # the mean is that of one component, 1 / rate


def test_a_weighted_game_has_two_levels():
    levels, law = level_distribution(jr.weighted([2, 1, 1], 3), 0.5)
    assert (levels.tolist(), law.tolist()) == ([0, 1], pytest.approx([5 / 8, 3 / 8]))


def test_components_may_live_for_ever():
    structure = jr.from_formula("a & (b | c)")
    x = [[2, np.inf, np.inf], [np.inf, np.inf, 1], [np.inf, 3, 1]]
    assert lifetime(structure, x).tolist() == [2, np.inf, 3]
    with pytest.raises(jr.ModelError, match="0 or more"):
        lifetime(structure, -1)


def test_a_measure_that_is_not_monotone_has_no_mixed_system():
    with pytest.raises(jr.ModelError, match="monotone"):
        mixed_system(jr.from_table([0, 0.7, 0.2, 0.5], names(2)))
