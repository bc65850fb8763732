"""The search for better responses, and one period on large structures."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxrel as jr
from jaxrel.contest import Contest
from tests import contests


def names(size):
    return [f"c{k}" for k in range(size)]


def one_period(structure, withdrawal=False, **terms):
    return Contest(structure, periods=1, **terms).equilibrium(withdrawal=withdrawal)


@pytest.mark.parametrize("seed", range(12))
def test_gains_match_a_search_of_a_grid(seed):
    rng = np.random.default_rng(seed)
    table = rng.random((2,) * 4) ** 6
    for axis in range(4):
        table = np.maximum.accumulate(table, axis)
    table = table.ravel() + 0.01 * contests.states(4).sum(1)
    c, big_c = np.exp(0.7 * rng.normal(size=(2, 4)))
    m = rng.uniform(0.2, 1, 4) * (1 + seed % 3)
    found = one_period(jr.from_table(table), defense_cost=c, attack_cost=big_c, intensity=m)
    t, big_t = np.asarray(found.defense), np.asarray(found.attack)
    sides = (table, t, big_t, c, m), (-table[::-1], big_t, t, big_c, m)
    expected = [contests.best_gain(*side, points=9) for side in sides]
    assert_allclose([found.defender_gain, found.attacker_gain], expected, atol=1e-9)
    assert bool(found.note) == (max(expected) > 1e-9)


def test_giving_up_three_components_at_once():
    """The defender then meets the attack of 7/32 on a alone, for (1 - sqrt(7/32))^2."""
    found = one_period(jr.from_formula("a | (b & c & d)"))
    assert_allclose(found.best_response_gap, (1 - (7 / 32) ** 0.5) ** 2 - 1 / 4)
    assert "not an equilibrium: the defender gains 0.0333" in found.note


def test_negligible_efforts_count_where_the_rival_makes_none():
    found = one_period(jr.from_formula("a ^ b ^ c ^ d"))
    assert not np.any([found.defense, found.attack])
    assert (found.defender_gain, found.attacker_gain) == (0, 0.5)


def test_a_withdrawal_is_no_equilibrium():
    found = one_period(jr.from_paths([names(4)]), withdrawal=True)
    assert (found.status, found.defender_gain, found.attacker_gain) == ("defender_withdraws", 1, 0)


@pytest.mark.parametrize("parallel", [False, True])
def test_hundreds_of_components_keep_relative_precision(parallel):
    """The weaker side wins with 2^-n. Its rival spends as little, so it could have all instead."""
    size, m = 200, 0.5
    found = one_period((jr.from_cuts if parallel else jr.from_paths)([names(size)]), intensity=m)
    weak, strong = ("attacker", "defender") if parallel else ("defender", "attacker")
    loss = (size * m / 2 - 1) * 2.0**-size
    assert_allclose([found.defense, found.attack], m * 2.0 ** -(size + 1))
    assert_allclose(getattr(found, f"{weak}_utility"), -loss)
    assert_allclose(getattr(found, f"{weak}_gain"), 1)
    assert getattr(found, f"{strong}_gain") == 0


def test_a_large_structure_agrees_with_its_small_core():
    formula, costs = "a | (b & c & d)", {"a": np.array([0.7, 1.2]), "c": 1.1}
    padded = jr.from_formula(formula, names=[*"abcd", *names(4)])
    for large in padded, jr.stack([padded, padded]):
        found = one_period(large, attack_cost=costs)
        for k in range(2):
            small = one_period(jr.from_formula(formula), attack_cost={**costs, "a": costs["a"][k]})
            assert_allclose(found.attack[k], [*small.attack, 0, 0, 0, 0], atol=1e-15)
            assert_allclose(found.attacker_utility[k], small.attacker_utility)
            assert_allclose(found.best_response_gap[k], small.best_response_gap)


def test_a_diagram_is_differentiable_with_its_gap():
    structure = jr.from_formula("a | (b & c & d)", names=names(4))

    def measure(cost):
        found = one_period(structure, attack_cost=cost)
        return found.best_response_gap + found.defense.sum()

    difference = (measure(1 + 1e-5) - measure(1 - 1e-5)) / 2e-5
    assert_allclose(jax.jit(jax.grad(measure))(1.0), difference, rtol=1e-5)


def test_baobab1_spends_by_birnbaum_importance(data):
    structure = jr.load(data / "aralia" / "baobab1.xml").structure
    game = Contest(structure, periods=1, attack_cost=81, intensity=0.5)
    found = game.equilibrium(withdrawal=False, search=False)
    assert_allclose(found.defense, 0.5 * 0.9 * 0.1 * np.asarray(jr.birnbaum(structure, 0.9)))
