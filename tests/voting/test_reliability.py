from decimal import Decimal
from fractions import Fraction

import equinox as eqx
import jax
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.stats import binom

from jaxrel import LimitError, ModelError, voting
from jaxrel.voting import Panel, Rule, _sums
from jaxrel.voting._panel import vote_laws
from jaxrel.voting._rule import whole_steps
from jaxrel.voting._steps import span

WEIGHTS = st.sampled_from([0, 0.1, 0.2, 0.3, 1, 2, 0.1 + 0.2, 1 / 3, 5e-324, 1e300]) | st.floats(
    0, 9
)
THRESHOLDS = st.sampled_from([0, 0.25, 0.5, 0.6, 1, 1 / 3, Fraction(1, 3)]) | st.floats(0, 1)


@settings(max_examples=150)
@given(
    st.lists(st.tuples(WEIGHTS, WEIGHTS), min_size=1, max_size=4),
    THRESHOLDS,
    st.sampled_from(["fail", "accept"]),
)
def test_figures_match_the_definition(random_panel, enumerated, weights, threshold, ties):
    panel = random_panel(len(weights))
    rule = Rule(*zip(*weights, strict=True), threshold=threshold, ties=ties)
    reliability, q00, q11 = enumerated(panel, rule)
    assert voting.reliability(panel, rule) == pytest.approx(reliability, rel=1e-12, abs=1e-15)
    assert voting.unreliability(panel, rule) == pytest.approx(1 - reliability, rel=1e-12)
    assert voting.q00(panel, rule) == pytest.approx(q00, rel=1e-12, abs=1e-15)
    assert voting.q11(panel, rule) == pytest.approx(q11, rel=1e-12, abs=1e-15)


def test_ties_are_those_of_the_decimals_typed():
    # The votes are always yes, yes, no.
    panel = Panel(q01=[1, 1, 0], q10=[0, 0, 1], prior=1)
    assert voting.q11(panel, Rule([0.1, 0.2, 0.3])) == 0
    assert voting.q11(panel, Rule([0.1, 0.2, 0.3], ties="accept")) == 1
    assert voting.q11(panel, Rule([0.1, 0.2, Decimal("0.2" + "9" * 60)])) == 1


@pytest.mark.parametrize("zero_is_high", [(True, False), (True, True)])
def test_the_grid_agrees_with_enumeration(random_panel, zero_is_high):
    laws = vote_laws(random_panel(16))
    steps = [(-a, 0, b) for a, b in np.random.default_rng(0).integers(0, 9, (16, 2)).tolist()]
    by_state = _sums._by_enumeration(laws, steps, zero_is_high)
    np.testing.assert_allclose(_sums._on_grid(laws, steps, zero_is_high), by_state, rtol=1e-12)


@pytest.mark.parametrize(
    ("threshold", "most_yes"), [(0.5, 150), (1 / 3, 99), (Fraction(1, 3), 100)]
)
def test_hundreds_of_equal_units_are_binomial_in_the_far_tail(threshold, most_yes):
    panel = Panel(q01=np.full(300, 0.05), q10=0.1, prior=0.3)
    least_wrong = int(np.ceil(300 * Fraction(str(threshold))))
    expected = 0.7 * binom.sf(least_wrong - 1, 300, 0.05) + 0.3 * binom.sf(299 - most_yes, 300, 0.1)
    failure = voting.unreliability(panel, Rule([2.5] * 300, threshold=threshold))
    assert expected < 1e-40
    assert failure == pytest.approx(expected, rel=1e-10, abs=0)


def test_a_long_threshold_and_a_dictator_keep_the_grid_small():
    assert span(whole_steps(Rule([1] * 100, threshold=0.123456789012345))) <= 4 * 100**2
    assert span(whole_steps(Rule([1e30] + [1] * 100))) < 500


def test_bounds_enclose_the_value_past_the_exact_limit(random_panel, monkeypatch):
    monkeypatch.setattr("jaxrel.voting._reliability.quick_span", lambda units: 30_000)
    panel, weights = random_panel(40), np.arange(40) % 3 + 1
    exact = voting.bounds(panel, Rule(weights, threshold=0.501))
    assert exact.lower == exact.upper
    # No sum lies near enough to 0 for this dust to change a decision.
    dusty = Rule(weights + np.random.default_rng(1).uniform(0, 1e-12, 40), threshold=0.501)
    with pytest.raises(LimitError, match="more than 28 units"):
        voting.reliability(panel, dusty)
    lower, upper = voting.bounds(panel, dusty)
    for low, value, high in zip(lower, exact.lower, upper, strict=True):
        assert low <= value <= high < 1.5 * low


def test_bounds_enclose_an_enumerated_value(random_panel, monkeypatch):
    panel, rule = random_panel(12), Rule(*np.random.default_rng(0).uniform(1, 2, (2, 12)))
    exact = voting.bounds(panel, rule).lower
    monkeypatch.setattr("jaxrel.voting._reliability.work", lambda steps: np.inf)
    monkeypatch.setattr("jaxrel.voting._reliability.quick_span", lambda units: 500)
    lower, upper = voting.bounds(panel, rule)
    for low, value, high in zip(lower, exact, upper, strict=True):
        assert low < value < high < low + 0.02


@pytest.mark.parametrize("units", [4, 40])
def test_the_gradient_is_the_effect_of_a_change(random_panel, units):
    panel, rule = random_panel(units), Rule(np.arange(units) % 3 + 1, ties="accept")
    panel = eqx.tree_at(lambda p: p.q0x, panel, np.zeros(units))
    gradient = jax.jit(jax.grad(lambda p: voting.unreliability(p, rule)))(panel)
    before = voting.unreliability(panel, rule)
    # Unreliability is linear in each rate, so a finite difference is exact.
    for name in ("q01", "q0x", "q10", "q1x"):
        changed = Panel(**{**vars(panel), name: getattr(panel, name) + 0.1 * np.eye(units)[1]})
        effect = (voting.unreliability(changed, rule) - before) / 0.1
        assert getattr(gradient, name)[1] == pytest.approx(float(effect), rel=1e-9, abs=0)


def test_stacked_panels_give_one_value_each():
    rule, priors = Rule([1, 2]), [0.1, 0.5, 0.9]
    rates = {"q01": [0.1, 0.2], "q10": [0.3, 0.05], "q1x": 0.1}
    expected = [voting.reliability(Panel(**rates, prior=prior), rule) for prior in priors]
    np.testing.assert_allclose(voting.reliability(Panel(**rates, prior=priors), rule), expected)


def test_flawless_and_silent_units():
    assert voting.reliability(Panel(q01=[0, 0.3], q10=[0, 0.3], prior=0.3), Rule([2, 1])) == 1
    silent = Panel(q01=[0, 0], q10=0, q0x=1, q1x=1, prior=0.5)
    assert voting.reliability(silent, Rule([1, 1], ties="accept")) == 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Panel(q01=[0.1, 0.7], q0x=0.6, q10=0, prior=0.5), "q0x of unit 1"),
        (lambda: Panel(q01=[np.nan], q10=0, prior=0.5), "q01 should lie in"),
        (lambda: Panel(q01=[0.1], q10=0, prior=2), "prior should lie in"),
        (lambda: Panel(q01=[0.1] * 2, q10=[0.1] * 3, prior=0.5), "one shape"),
        (lambda: Panel(q01=[], q10=[], prior=0.5), "at least one unit"),
        (lambda: Rule([1, -2]), "negative, but is -2"),
        (lambda: Rule([1, np.inf]), "finite"),
        (lambda: Rule(1), "sequence"),
        (lambda: Rule([1], [1, 2]), "w1 has 2"),
        (lambda: Rule([1], threshold=1.5), "not 1.5"),
        (lambda: Rule([1], ties="reject"), "'reject'"),
        (lambda: voting.q00(Panel(q01=[0], q10=0, prior=1), Rule([1, 1])), "panel has 1"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ModelError, match=words):
        call()
