"""Dynamic gates, standby and first failures, against closed forms."""

import math

import jax
import numpy as np
import pytest
from scipy.linalg import expm

import jaxrel as jr
from jaxrel.markov import _states

A, B = 1 - math.exp(-1), 1 - math.exp(-2)  # that a and b have failed by the time 1
A_THEN_B = B - 2 / 3 * (1 - math.exp(-3))
EVENTS = "a lambda=1; b lambda=2;"


@pytest.fixture
def tree(tmp_path):
    def run(text, *analyses, **keys):
        (tmp_path / "t.dft").write_text(f"toplevel T; {text}")
        return jr.run(tmp_path / "t.dft", analyses=analyses or ["unreliability"], time=1, **keys)

    return run


@pytest.mark.parametrize(
    ("gates", "expected"),
    [
        ("T pand a b;", A_THEN_B),
        ("T por a b;", (1 - math.exp(-3)) / 3),
        ("T csp a b;", 1 - 2 * math.exp(-1) + math.exp(-2)),
        ("T wsp a b;", A * B),
        ("T and a b; R seq a b;", 1 - 2 * math.exp(-1) + math.exp(-2)),
        ("T and a b; R mutex a b;", 0),
        ("T or b; F fdep a b;", 1 - math.exp(-3)),
        ("T or b; F pdep=0.25 a b;", 1 - (1 - B) * (1 - A / 4)),
        ("T pand a G; G or a b;", (1 - math.exp(-3)) / 3),
        ("T pand-excl a G; G or a b;", 0),
    ],
)
def test_each_gate(tree, gates, expected):
    assert tree(gates + EVENTS).results["unreliability"] == pytest.approx(expected, rel=1e-12)


def test_a_system_that_may_never_fail_and_one_that_is_down_from_the_start(tree):
    assert tree("T pand a b;" + EVENTS, "mttf").results["mttf"] == "inf"
    found = tree("T or S c; S csp a b; c prob=0.25;" + EVENTS, "mttf")
    assert found.results["mttf"] == pytest.approx(0.75 * 1.5) and not found.notes


def test_an_order_that_matters_gives_bounds(tree):
    found = tree("T pand a b; F fdep c a b; a lambda=0; b lambda=0; c lambda=1;")
    bounds = found.results["unreliability"]
    assert (bounds["lower"], bounds["upper"]) == pytest.approx((0, A))
    assert "order" in found.notes[0]


def test_rare_failures_keep_their_digits_and_are_differentiable():
    system = jr.System("standby(a, b, c)", {"*": {"exponential": "x"}}, parameters={"x": 1e-9})
    risk, slope = jax.value_and_grad(lambda x: system.unreliability({"x": x}, 1.0))(1e-9)
    assert (risk, slope) == pytest.approx((1e-27 / 6, 1e-18 / 2), rel=1e-8)


def test_a_warm_spare_over_a_curve():
    parts = {"a": {"exponential": 1}, "b": {"exponential": 2, "dormancy": 0.25}}
    times = np.linspace(0, 3, 7)
    works = np.exp(-times) + (np.exp(-1.5 * times) - np.exp(-2 * times)) / 0.5
    found = jr.System("standby(a, b)", parts).unreliability(time=times)
    np.testing.assert_allclose(found, 1 - works, rtol=1e-12, atol=1e-16)


def test_like_parts_are_lumped_and_a_large_chain_is_refused_by_name(tree, monkeypatch):
    monkeypatch.setattr(_states, "MAX_STATES", 200)
    gates = f"T pand G z; z lambda=1; G and {' '.join(f'e{k}' for k in range(30))};"
    alike = tree(gates + "".join(f"e{k} lambda=9;" for k in range(30)))
    times = np.linspace(0, 1, 20_001)
    wanted = np.trapezoid((1 - np.exp(-9 * times)) ** 30 * np.exp(-times), times)
    assert alike.results["unreliability"] == pytest.approx(wanted, rel=1e-7)
    unlike = tree(gates + "".join(f"e{k} lambda={k + 1};" for k in range(30)))
    assert "dynamic module 'T'" in unlike.error and "200 states" in unlike.error


@pytest.mark.parametrize(
    ("text", "analysis", "words"),
    [
        ("T pand a b;" + EVENTS, "signature", "order of failures"),
        ("T pand a b; a lambda=1; b shape=2 rate=1;", "mttf", "'b' has a Weibull lifetime"),
        ("T pand a b; a lambda=1; b lambda=1 repair=2;", "mttf", "'b' is repaired"),
        ("T csp a b; param x; a lambda=x; b lambda=1;", "mttf", "'x'"),
    ],
)
def test_what_is_refused(tree, text, analysis, words):
    assert words in tree(text, analysis).error


def test_sensitivity_to_a_param(tree):
    text = "param x; T csp a b; a lambda=x; b lambda=x;"
    found = tree(text, "sensitivity", parameters={"x": 2}).results
    assert found["sensitivity"]["x"] == pytest.approx(2 * math.exp(-2))


@pytest.mark.parametrize("repair", [10.0, 1e9])
def test_the_first_failure_of_a_repaired_pair(repair):
    pair = jr.System("a | b", {"*": {"exponential": 1, "mttr": 1 / repair}}, time=2)
    found = jr.run(pair, analyses=["unreliability", "mttf", "unavailability"]).results
    assert found["mttf"] == pytest.approx((3 + repair) / 2, rel=1e-8)
    if repair < 100:
        chain = np.array([[-2, 2, 0], [repair, -repair - 1, 1], [0, 0, 0]])
        assert found["unreliability"] == pytest.approx(expm(2 * chain)[0, 2], rel=1e-11)
    else:
        assert found["unreliability"] == pytest.approx(4 / repair, rel=1e-8)
    assert found["unavailability"] < found["unreliability"]


def test_the_first_failure_with_tests_has_bounds():
    pair = jr.System("a | b", {"*": {"exponential": 0.1, "test_interval": 1}}, time=10)
    found = jr.run(pair, analyses=["unreliability"]).results["unreliability"]
    exact = 1 - (1 - math.expm1(-0.1) ** 2) ** 10  # each interval starts as new
    assert found["lower"] <= exact * (1 + 1e-9) and exact <= found["upper"] * (1 + 1e-9)
    assert found["upper"] < 1.1 * found["lower"]


def test_public_trees_have_storms_values(data):
    cas = jr.run(data / "galileo/dft-examples/toy/cas.dft", analyses=["unreliability"], time=1)
    assert cas.results["unreliability"] == pytest.approx(0.6579, abs=1e-4)


def test_the_first_failure_with_a_common_cause():
    group = [{"members": ["a", "b"], "beta": 0.25}]
    pair = jr.System("a | b", {"*": {"exponential": 4, "mttr": 0.1}}, common_cause=group, time=1)
    chain = np.array([[-7, 6, 1], [10, -14, 4], [0, 0, 0]])
    assert pair.unreliability() == pytest.approx(expm(chain)[0, 2], rel=1e-11)
