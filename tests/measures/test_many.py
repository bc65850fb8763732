"""Lists and stacks of structures give what each structure gives alone."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import jaxrel as jr
from jaxrel.diagrams import _deferred
from tests import definitions, oracle

RNG = np.random.default_rng(0)
OF_STRUCTURES = ["shapley", "banzhaf", "banzhaf_normalized", "deegan_packel"]
SIGNATURES = ["signature", "minimal_signature", "maximal_signature"]
OF_PROBABILITIES = ["unreliability", "birnbaum", "raw", "rrw", "joint_importance", "fussell_vesely"]


def paths(size):
    sets = [RNG.choice(size, RNG.integers(1, size + 1), replace=False) for _ in range(4)]
    return jr.from_paths(sets, names=range(size))


def game(size, most):
    weights = RNG.integers(0, most, size) + np.arange(size) % 2
    return jr.weighted(weights, RNG.integers(1, weights.sum() + 1))


MIXED = [paths(size) for size in [1, 3, 3, 5, 8, 8, 9, 12] * 3 + [16]]
MIXED += [game(size, 9) for size in (2, 6, 6, 30, 30, 62)] + [game(6, 10**9), game(64, 3)]
MIXED += [jr.to_table(paths(5))]


def assert_same(found, want, rtol=1e-11, atol=0):
    assert isinstance(found, list)
    for one, other in zip(found, want, strict=True):
        assert isinstance(one, jax.Array)
        assert_allclose(one, other, rtol=rtol, atol=atol, strict=True)


@pytest.mark.parametrize("name", OF_STRUCTURES + SIGNATURES)
def test_measures_of_the_structure_alone(name):
    measure = getattr(jr, name)
    assert_same(measure(MIXED), map(measure, MIXED), atol=1e-15)


@pytest.mark.parametrize("name", OF_PROBABILITIES)
def test_measures_keep_the_digits_of_rare_events(name):
    measure = getattr(jr, name)
    structures = [s for s in MIXED if s.size <= 16] + MIXED[:4]
    q = [10 ** RNG.uniform(-4, -3, (2,) * (s.size == 5) + (s.size,)) for s in structures]
    want = (measure(structure, q=own) for structure, own in zip(structures, q, strict=True))
    assert_same(
        measure(structures, q=q), want, rtol=1e-7, atol=1e-15 * (name == "joint_importance")
    )


def test_games_against_the_binomial_law():
    games = [jr.weighted([1] * 40, quota) for quota in range(1, 41)]
    for p in (1e-5, 0.5, 1 - 2**-17):
        law = stats.binom(39, p).pmf(np.arange(40))
        assert_same(jr.birnbaum(games, p), law[:, None] * np.ones(40))


def test_lifetimes_of_each_form():
    structures = MIXED[:3] * 11 + MIXED[-8:-6]
    rates = [RNG.uniform(1, 2, structure.size) for structure in structures]
    rates[0] = jr.Weibull(2, [3])
    for measure in (jr.mttf, jr.barlow_proschan, jr.mean_lifetime):
        some = [0, 1, 2, -1]
        found = measure(structures, rates)
        want = [measure(structures[k], rates[k]) for k in some]
        assert_same([found[k] for k in some], want, atol=1e-15)
    assert_same(jr.lifetime(structures[1:], rates[1:]), map(jr.lifetime, structures[1:], rates[1:]))


def test_real_levels_mappings_and_copulas():
    store = jr.from_levels({0.5: "a | b", 2: "a & b"})
    structures = [store, jr.from_formula("b & a")] * 16
    assert_same(jr.reliability(structures, {"a": 0.5, "b": 0.25}), [0.5, 0.125] * 16)
    assert_same(jr.signature(structures), [[0.75, 0.25], [1.0, 0.0]] * 16)
    assert jr.signature(structures, exact=True)[0] == [0.75, 0.25]
    assert_same(jr.copula("comonotone").reliability(structures[:2], [0.5, 0.25]), [1.0, 0.25])
    assert jr.shapley([]) == []


def test_a_list_builds_no_diagram(monkeypatch):
    monkeypatch.setattr(_deferred, "compile_circuit", None)
    structures = [jr.from_formula("a & (b | c)") for _ in range(32)]
    assert_allclose(jr.shapley(structures)[-1], [2 / 3, 1 / 6, 1 / 6])
    assert_allclose(jr.signature(structures)[-1], [1 / 3, 2 / 3, 0])
    assert_allclose(jr.birnbaum(structures, 0.5)[-1], [0.75, 0.25, 0.25])


def test_a_list_is_differentiable():
    structures = [jr.from_formula("a & b")] * 31 + [jr.weighted([1, 1], 1)]
    slope = jax.jit(jax.grad(lambda p: sum(jr.reliability(structures, p))))(0.25)
    assert_allclose(slope, 31 * 0.5 + 1.5)


def test_an_error_names_its_structure():
    structures = [jr.from_formula("a & b")] * 40
    with pytest.raises(jr.ModelError, match=r"structure 40 of the list: .* monotone"):
        jr.signature([*structures, jr.from_formula("a ^ b")])
    with pytest.raises(jr.ModelError, match=r"structure 39 of the list: p of 'b' is 2"):
        jr.birnbaum(structures, [0.5] * 39 + [[0.5, 2]])
    with pytest.raises(jr.ModelError, match="40 structures and 2 entries"):
        jr.birnbaum(structures, [0.5, 0.5])


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures_of_a_stack_are_rounded_once(name):
    measure = getattr(jr, name)
    each = [
        jr.from_formula(definitions.random_modular(k, 7), names=oracle.names(7)) for k in range(6)
    ]
    stack, want = jr.stack(each), [measure(structure) for structure in each]
    assert_array_equal(measure(stack), want)
    assert_allclose(jax.vmap(measure)(stack), want, rtol=1e-15)
    assert measure(stack, exact=True) == measure(each, exact=True)
