import math
from fractions import Fraction

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxrel as jr
from jaxrel.measures._lifetime_laws import Life
from jaxrel.measures._lifetimes import causes, mean_life
from tests import definitions, oracle


def exponential_answers(table, rates):
    """The Markov chain of failures, in fractions: who ends the system's life, and when."""
    value, rates = definitions.by_set(table), list(map(Fraction, rates))
    reach = dict.fromkeys(value, Fraction(0)) | {max(value, key=len): Fraction(1)}
    causes, life = [0] * len(rates), 0
    for working in sorted(filter(value.get, value), key=len, reverse=True):
        stay = reach[working] / sum(rates[i] for i in working)
        life += stay
        for i in working:
            reach[working - {i}] += stay * rates[i]
            causes[i] += 0 if value[working - {i}] else stay * rates[i]
    return np.array(causes, float), float(life)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("shape", [1, 0.15, 8])
def test_rates_across_twelve_orders_of_magnitude(seed, shape):
    structure = jr.from_formula(definitions.random_modular(seed, 6), names=oracle.names(6))
    rates = 10 ** np.random.default_rng(seed).uniform(-10, 2, 6)
    causes, life = exponential_answers(jr.to_table(structure).values, rates)
    # With proportional hazards, the index does not depend on the common shape (Section 5.4.2).
    laws = jr.Weibull(shape, rates ** (-1 / shape))
    assert_allclose(jr.barlow_proschan(structure, laws), causes, rtol=1e-9)
    assert_allclose(jr.mttf(structure, rates), life, rtol=1e-11)


@pytest.mark.parametrize("shape", [0.02, 0.3, 1, 3.5, 500])
def test_the_mean_of_weibull_lifetimes_in_series(shape):
    mean = 100 * math.gamma(1 + 1 / shape) * 2 ** (-1 / shape)
    assert_allclose(jr.mttf(jr.from_formula("a & b"), jr.Weibull(shape, 100)), mean, rtol=1e-11)


def test_unlike_shapes_share_out_every_failure():
    laws = jr.Weibull([0.1, 50, 1, 0.5], [1e4, 10, 1e9, 1e-3])
    assert_allclose(jr.barlow_proschan(jr.from_formula("a & b & c | d"), laws).sum(), 1, 1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_lemma_5_3_equal_lifetimes_give_the_shapley_value(seed):
    for structure in oracle.random_structures(seed, monotone=True)[1]:
        found = jr.barlow_proschan(structure, jr.Weibull(0.7, 40))
        assert_allclose(found, jr.shapley(structure), atol=1e-13)


def test_the_sharp_failure_of_a_large_majority():
    life = sum(1 / k for k in range(150, 301))
    assert_allclose(jr.mttf(jr.weighted([1] * 300, 150), 1.0), life, rtol=1e-11)


def test_components_that_never_fail():
    either, both = jr.from_formula("a | b"), jr.from_formula("a & b")
    assert_allclose(jr.mttf(either, [[0, 1], [1, 1]]), [np.inf, 1.5])
    assert_allclose(jr.mttf(both, {"a": 0, "b": 4}), 0.25)
    assert_allclose(jr.barlow_proschan(both, [[0, 4], [0, 0]]), [[0, 1], [0, 0]], atol=1e-14)


def test_derivatives_by_the_rates_hold_at_0():
    series, rates = jr.from_formula("a & b"), np.array([0.0, 4.0])
    assert_allclose(jax.grad(lambda x: jr.mttf(series, x))(rates), [-1 / 16] * 2, rtol=1e-10)


def test_any_law_will_do():
    """A uniform lifetime, and one that ends at a fixed time unless it has failed at the start."""

    def law(t):
        q = np.stack([np.minimum(t / 4, 1), np.where(t < 3, 0.2, 1)], -1)
        return 1 - q, q

    series = jr.from_formula("a & b")
    assert_allclose(mean_life(series, Life(law)), 0.8 * (3 - 9 / 8), rtol=1e-9)
    assert_allclose(causes(series, Life(law)), [0.8 * 0.75, 0.2 + 0.8 * 0.25], rtol=1e-9)


def test_components_that_are_down_from_the_start_fail_in_a_random_order():
    def law(t):
        return np.zeros((len(t), 3)), np.ones((len(t), 3))

    assert_allclose(causes(jr.from_formula("a & (b | c)"), Life(law)), [2 / 3, 1 / 6, 1 / 6])


def test_many_scenarios_of_unlike_scales():
    rates = 10 ** np.random.default_rng(0).uniform(-9, 3, (3, 50, 2))
    want = (1 / rates).sum(-1) - 1 / rates.sum(-1)
    assert_allclose(jr.mttf(jr.from_formula("a | b"), rates), want, rtol=1e-11)


def test_bad_input():
    with pytest.raises(jr.LimitError, match="life"):
        jr.mttf(jr.from_formula("a"), jr.Weibull(1e-3, 1))
    with pytest.raises(jr.ModelError, match="monotone"):
        jr.mttf(jr.from_formula("a ^ b"), 1.0)
    for laws in ([1, -1], [1, np.nan], jr.Weibull([1, 0], 1), jr.Weibull(1, [1, 0])):
        with pytest.raises(jr.ModelError, match="'b'"):
            jr.barlow_proschan(jr.from_formula("a & b"), laws)
