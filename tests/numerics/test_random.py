from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from jaxrel._numerics import random

SIZE = 2**16


@pytest.fixture(scope="module")
def draws():
    """Four streams, at consecutive positions."""
    return jax.jit(random.bits)(random.streams(0, 4)[:, None], np.arange(SIZE, dtype=np.uint64))


def test_bits_are_splitmix64():
    state, expected = 1234567, []
    for _ in range(3):
        x = state = (state + 0x9E3779B97F4A7C15) % 2**64
        x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
        expected.append(x ^ x >> 31)
    assert expected[0] == 6457827717110365317
    assert (
        jax.jit(random.bits)(np.uint64(1234567), np.arange(3, dtype=np.uint64)).tolist() == expected
    )


def test_uniform_draws_are_independent_along_and_across_streams(draws):
    u = np.asarray(jax.jit(partial(random.uniform, jnp))(draws))
    assert stats.kstest(u.ravel(), "uniform").pvalue > 1e-3
    for points in (u.T, u.reshape(-1, 4)):
        cells = np.histogramdd(points, bins=6, range=[(0, 1)] * 4)[0]
        assert 1e-3 < stats.chisquare(cells.ravel()).pvalue < 1 - 1e-3


def test_normal_draws(draws):
    z = np.asarray(jax.jit(partial(random.normal, jnp))(draws), float).ravel()
    assert stats.kstest(z, "norm").pvalue > 1e-3
    assert stats.binomtest(int((abs(z) > 3.5).sum()), z.size, 2 * stats.norm.sf(3.5)).pvalue > 1e-3


def test_the_normal_quantile_has_six_digits_to_the_end_of_both_tails():
    tail = np.concatenate([np.geomspace(2.0**-63, 1, 5000), np.linspace(0.01, 1, 5000)])
    tail = np.float32(tail) * np.float32([[1], [-1]])
    expected = np.sign(tail) * stats.norm.isf(abs(tail).astype(float) / 2)
    np.testing.assert_allclose(
        jax.jit(partial(random.normal_beyond, jnp))(tail), expected, rtol=1e-6
    )


def test_the_most_extreme_bits_give_finite_draws():
    bits = np.array([0, 2**63 - 1, 2**63, 2**64 - 1], np.uint64)
    np.testing.assert_allclose(
        jax.jit(partial(random.normal, jnp))(bits), [9.08, 0, 0, -9.08], atol=0.01
    )
    assert jax.jit(partial(random.uniform, jnp))(bits)[::3].tolist() == [2**-53, 1 - 2**-53]


@pytest.mark.parametrize("shape", [0.002, 0.5, 1, 3.7, 200, 1e9])
def test_gamma_draws(draws, shape):
    x, exponent = jax.jit(lambda shape: random.gamma(jnp, shape)(draws))(jnp.float64(shape))
    logs = (np.log(x) + np.asarray(exponent)).ravel()
    assert stats.kstest(logs, stats.loggamma(shape).cdf).pvalue > 1e-3
