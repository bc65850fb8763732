from fractions import Fraction

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import jaxrel as jr
from jaxrel.measures._presence import presence
from tests import definitions, oracle

P = [0.9, 0.31, 0.5, 0.999, 0.02, 0.7]


@pytest.mark.parametrize("seed", range(15))
def test_against_the_definition(seed):
    modular = jr.from_formula(definitions.random_modular(seed, 6), names=oracle.names(6))
    for structure in [modular, *oracle.random_structures(seed, monotone=True)[1]]:
        table = np.asarray(jr.to_table(structure).values)
        plain, weighted = (definitions.deegan_packel(table, p) for p in ([0.5] * 6, P))
        assert_allclose(jr.deegan_packel(structure), plain, rtol=1e-12)
        assert_allclose(jr.deegan_packel(structure, [P, [0.5] * 6]), [weighted, plain], rtol=1e-12)


@pytest.mark.parametrize("seed", range(10))
def test_the_axiom_of_merging(seed):
    # Where no path of one game holds a path of the other, the indices average by count of paths.
    paths = jr.min_paths(jr.from_formula(definitions.random_modular(seed, 6)))
    games = [jr.from_paths(part, names=oracle.names(6)) for part in (paths[::2], paths[1::2])]
    merged = sum(len(jr.min_paths(game)) * np.asarray(jr.deegan_packel(game)) for game in games)
    assert_allclose(jr.deegan_packel(games[0] | games[1]), merged / len(paths), rtol=1e-12)


def test_certain_components():
    structure = jr.from_paths([["a", "b"], ["b", "c", "d"], ["a", "d"]])
    table = np.asarray(jr.to_table(structure).values)
    for p in ([1, 0.5, 0.3, 0.2], [0, 0.5, 0.3, 0.2], [1, 0.5, 0, 1]):
        assert_allclose(jr.deegan_packel(structure, p), definitions.deegan_packel(table, p))
    assert np.isnan(jr.deegan_packel(structure, [[1.0] * 4, [0.0] * 4])).all()


def test_states_too_unlikely_for_a_float():
    # Each state has a probability near 1e-1200, and those of the pair are as likely as a's.
    structure = jr.from_formula("a | b & c", names=["a", "b", "c", *oracle.names(200)])
    q = [Fraction(1, 10**6), Fraction(1, 1000), Fraction(1, 1000)]
    expected = definitions.deegan_packel([0, 0, 0, 1, 1, 1, 1, 1], [1 - x for x in q])
    found = jr.deegan_packel(structure, q=[*map(float, q), *[1e-6] * 200])
    assert_allclose(found[:3], expected, rtol=1e-12)


def test_the_kernel_lowers_for_cuda():
    structure = jr.from_formula("a & (b | c)")
    index = jax.jit(lambda p: jr.deegan_packel(structure, p))
    assert jax.export.export(index, platforms=["cuda"])(np.full(3, 0.9)).platforms == ("cuda",)


def test_over_time_with_exponential_laws():
    structure, times = jr.from_formula("a & b | c"), np.array([1e-9, 0.3, 2, 30])
    come, stay = np.array([1, 2, 1e-3]), np.array([0.5, 1e3, 0.1])
    t = times[:, None]
    p = (
        come
        / (stay - come)
        * np.exp(-np.minimum(come, stay) * t)
        * -np.expm1(-abs(stay - come) * t)
    )
    found = jr.deegan_packel_over_time(structure, times, come, stay)
    assert_allclose(found, jr.deegan_packel(structure, abs(p)), rtol=1e-10)


@pytest.mark.parametrize(("come", "stay"), [(0.4, 0.6), (30, 0.5), (1.5, 25)])
def test_presence_with_weibull_laws(come, stay):
    arrival, residence = stats.weibull_min(come, scale=2), stats.weibull_min(stay, scale=1)
    expected = integrate.quad(
        lambda u: residence.sf(2.5 - arrival.ppf(u)), 0, arrival.cdf(2.5), epsabs=1e-12, limit=200
    )[0]
    p, q = presence(jr.from_formula("a"), [0, 2.5], jr.Weibull(come, 2), jr.Weibull(stay, 1))
    assert_allclose(p[:, 0], [0, expected], rtol=1e-8)
    assert_allclose(p + q, 1, rtol=1e-12)
