from fractions import Fraction

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxrel as jr
from tests import oracle

BRIDGE = jr.from_paths([["a", "d"], ["b", "e"], ["a", "c", "e"], ["b", "c", "d"]])
BOTH_FORMS = pytest.mark.parametrize("form", [lambda s: s, jr.to_table], ids=["diagram", "table"])


def floats(values):
    return np.array(values, float)


@pytest.mark.parametrize("seed", range(40))
def test_every_measure_against_enumeration(seed):
    table, structures = oracle.random_structures(seed, monotone=seed % 2)
    p = np.random.default_rng(seed).uniform(0.02, 0.98, 6)
    q, risk = 1 - p, float(1 - oracle.expectation(table, p))
    failed, working = (
        floats([1 - oracle.expectation(table, oracle.pinned(p, i, state)) for i in range(6)])
        for state in (0, 1)
    )
    with np.errstate(all="ignore"):
        expected = {
            jr.reliability: 1 - risk,
            jr.unreliability: risk,
            jr.birnbaum: failed - working,
            jr.criticality: (failed - working) * q / risk,
            jr.diagnostic: q * failed / risk,
            jr.raw: failed / risk,
            jr.rrw: risk / working,
        }
    for structure in structures:
        for measure, value in expected.items():
            assert_allclose(measure(structure, p=p), value, rtol=1e-10, atol=1e-13)


@pytest.mark.parametrize("seed", range(20))
def test_rare_events_keep_their_relative_precision(seed):
    table, structures = oracle.random_structures(seed, monotone=True)
    rare = 10 ** np.random.default_rng(seed).uniform(-14, -6, 6)
    p = [1 - Fraction(x) for x in rare]
    risk = 1 - oracle.expectation(table, p)
    working = floats([1 - oracle.expectation(table, oracle.pinned(p, i, 1)) for i in range(6)])
    for structure in structures:
        assert_allclose(jr.unreliability(structure, rare), float(risk), rtol=1e-13)
        assert_allclose(jr.reliability(structure, rare), float(oracle.expectation(table, rare)))
        assert_allclose(float(risk) / np.asarray(jr.rrw(structure, q=rare)), working, rtol=1e-11)


@BOTH_FORMS
def test_birnbaum_is_precise_on_both_sides(form):
    parallel, series = (form(jr.from_formula(f"a {op} b {op} c")) for op in "|&")
    assert_allclose(jr.birnbaum(parallel, q=1e-20), [1e-40] * 3, rtol=1e-14)
    assert_allclose(jr.birnbaum(series, p=1e-20), [1e-40] * 3, rtol=1e-14)
    rare = jnp.full(3, 1e-20)
    assert_allclose(jax.grad(lambda q: jr.reliability(parallel, q=q))(rare), [-1e-40] * 3)
    assert_allclose(jax.grad(lambda p: jr.unreliability(series, p=p))(rare), [-1e-40] * 3)


@BOTH_FORMS
def test_certain_components(form):
    structure, p = form(jr.from_formula("a & (b | c)")), {"a": 0.9, "b": 1, "c": 0}
    assert_allclose(jr.rrw(structure, p), [np.inf, 1, 1])
    assert_allclose(jr.raw(structure, p), [10, 10, 1])
    assert np.isnan(jr.criticality(structure, 1.0)).all()
    assert jr.unreliability(structure, -0.0) == 0


@BOTH_FORMS
@pytest.mark.parametrize("shape", [(0,), (3,), (2, 5), (3000,)])
def test_a_batch_is_its_scenarios(form, shape):
    p = np.random.default_rng(0).random((*shape, 5))
    a, d, b, e, c = np.moveaxis(p, -1, 0)
    joined = (a + b - a * b) * (d + e - d * e)
    apart = a * d + b * e - a * d * b * e
    assert_allclose(jr.reliability(form(BRIDGE), p), c * joined + (1 - c) * apart)
    assert_allclose(jr.birnbaum(form(BRIDGE), p)[..., 4], joined - apart, atol=1e-15)


@BOTH_FORMS
def test_under_the_callers_transformations(form):
    structure, table = form(BRIDGE), jr.to_table(BRIDGE).values
    p = np.random.default_rng(1).random((7, 5))
    gradients = floats([oracle.gradient(table, row) for row in p])
    hessian = floats([oracle.gradient(table, oracle.pinned(p[0], j, 1)) for j in range(5)])
    hessian -= floats([oracle.gradient(table, oracle.pinned(p[0], j, 0)) for j in range(5)])

    def check(function, argument, expected):
        assert_allclose(jax.jit(function)(structure, argument), expected, atol=1e-14)

    def if_likely(structure, p):
        return jax.lax.cond(p[0] > 0.5, lambda: jr.birnbaum(structure, p), lambda: 0 * p)

    check(jax.vmap(jax.grad(jr.reliability, 1), (None, 0)), p, gradients)
    check(jax.vmap(jr.birnbaum, (None, 0)), p, gradients)
    check(jax.grad(lambda s, q: jr.unreliability(s, q).sum(), 1), 1 - p, gradients)
    check(jax.vmap(if_likely, (None, 0)), p, np.where(p[:, :1] > 0.5, gradients, 0))
    check(jax.hessian(jr.reliability, 1), p[0], hessian)
    check(jax.jacrev(jr.birnbaum, 1), p[0], hessian)
    check(jr.raw, p[0], jr.raw(structure, p[0]))
    check(lambda _, weight: weight * jr.birnbaum(structure, p[0]), 2.0, 2 * gradients[0])


@pytest.mark.parametrize("form", [lambda structure: structure, jr.to_table])
def test_a_dominant_component_keeps_its_digits_when_traced(form):
    structure, q = form(jr.from_formula("a & (b | c)")), np.array([[0.1, 1e-9, 1e-9], [0.1] * 3])
    expected = [1e17, 10.9]  # Q / (q_b q_c)
    for transform in (jax.jit, jax.vmap):
        assert_allclose(transform(lambda q: jr.rrw(structure, q=q))(q)[:, 0], expected, rtol=1e-12)
    slope = jax.jit(jax.grad(lambda q: jr.rrw(structure, q=q)[0]))(q[0])
    assert_allclose(slope, [1e18, -1e26, -1e26], rtol=1e-9)


@pytest.mark.parametrize("form", [lambda structure: structure, jr.to_table])
def test_a_component_that_hardly_matters_keeps_its_digits(form):
    q = [[0.1, 1e-20, 2e-20], [0.1, 0.1, 0.2]]
    expected = [[1, 1.8e-20, 9e-21], [0.98, 0.18, 0.09]]
    assert_allclose(jr.birnbaum(form(jr.from_formula("a & (b | c)")), q=q), expected, rtol=1e-13)


def test_a_table_is_differentiable_in_its_values():
    p = jnp.array([0.9, 0.8])
    slope = jax.grad(lambda values: jr.reliability(jr.from_table(values), p))(jnp.arange(4.0))
    assert_allclose(slope, [0.02, 0.08, 0.18, 0.72])


def test_a_stack_is_its_tables():
    rng = np.random.default_rng(2)
    tables, p = rng.normal(size=(9, 8)), rng.random((9, 3))
    stack = jr.stack([jr.from_table(table) for table in tables])
    values = floats([oracle.expectation(*pair) for pair in zip(tables, p, strict=True)])
    assert_allclose(jr.reliability(stack, p), values)
    assert_allclose(jax.vmap(jr.reliability)(stack, p), values)
    assert_allclose(jr.birnbaum(stack, p[0]), floats([oracle.gradient(t, p[0]) for t in tables]))
    assert_allclose(jr.shapley(jr.from_table(tables)), [oracle.shapley(t) for t in tables])
    assert jr.rrw(stack, rng.random((4, 1, 3))).shape == (4, 9, 3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "give p"),
        ({"p": [0.5] * 4}, "each of the 5 components"),
        ({"q": [0, 0, 1.5, 0, 0]}, "q of 'b' is 1.5"),
        ({"p": np.nan}, "not a probability"),
        ({"p": 0.5, "q": 0.2}, "add up to 1"),
        ({"p": {"a": 0.5}}, "no value for d"),
    ],
)
def test_bad_probabilities(arguments, words):
    with pytest.raises(jr.ModelError, match=words):
        jr.reliability(BRIDGE, **arguments)
