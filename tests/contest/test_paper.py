"""Hausken's closed forms and thresholds. Every game here is a batch, so they share one kernel."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxrel as jr
from jaxrel.contest import Contest

COUNT = 50
ONLY_B, ONLY_A, BOTH = 1, 2, 3


def solve(f, d_b, d_a, s, withdrawal=False, **terms):
    system = jr.from_table(np.stack(np.broadcast_arrays(f, d_b, d_a, s), -1), "AB")
    return Contest(system, **terms).equilibrium(withdrawal=withdrawal, search=False)


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture
def values(rng):
    return -rng.uniform(0, 0.2, COUNT), *rng.uniform(0.2, 1.8, (2, COUNT)), 2.0


def test_second_period_is_equation_6(rng, values):
    f, d_b, d_a, s = values
    c, big_c, m, c_f, big_c_f, m_f = rng.uniform(0.4, 2, (6, COUNT, 2))
    degraded = {"defense_cost": c_f, "attack_cost": big_c_f, "intensity": m_f}
    found = solve(*values, defense_cost=c, attack_cost=big_c, intensity=m, degraded=degraded)
    defense, attack = (np.asarray(x)[:, 0] for x in (found.later_defense, found.later_attack))
    d, r, r_f = np.stack([d_a, d_b], -1), (big_c / c) ** m, (big_c_f / c_f) ** m_f
    stake = (d - f[:, None] + (s - d[:, ::-1]) * r[:, ::-1]) / (1 + r[:, ::-1])
    assert_allclose(attack[:, BOTH], m * r * stake / (big_c * (1 + r) ** 2), rtol=1e-12)
    assert_allclose(defense[:, BOTH], big_c / c * attack[:, BOTH], rtol=1e-12)
    alone = np.s_[:, [ONLY_A, ONLY_B], [0, 1]]
    assert_allclose(attack[alone], m_f * d * r_f / (big_c_f * (1 + r_f) ** 2), rtol=1e-12)
    assert_allclose(defense[alone], big_c_f / c_f * attack[alone], rtol=1e-12)


def test_first_period_is_equations_9_to_11(rng, values):
    f, d_b, d_a, s = values
    c_a, c_b, k_a, k_b = rng.uniform(0.7, 1.4, (4, COUNT))
    discounts = rng.uniform(0, 1, (2, COUNT))
    found = solve(
        *values,
        defense_cost={"A": c_a, "B": c_b},
        attack_cost={"A": k_a, "B": k_b},
        discount={"defender": discounts[0], "attacker": discounts[1]},
    )

    # In period 2 both spend the same: a cost to the defender, and a saving in the attacker's Q.
    a, b, sign = k_a / (c_a + k_a), k_b / (c_b + k_b), np.array([[-1], [1]])
    value = s * a * b + d_b * (1 - a) * b + d_a * a * (1 - b) + f * (1 - a) * (1 - b)
    spent = a * (1 - a) * (b * (s - d_b) + (1 - b) * (d_a - f))
    spent += b * (1 - b) * (a * (s - d_a) + (1 - a) * (d_b - f))
    with_a, with_b = d_a * (a + sign * a * (1 - a)), d_b * (b + sign * b * (1 - b))
    q1, Q1 = s - d_b - d_a + f + discounts * (value + sign * spent - with_a - with_b + f)
    q2, Q2 = d_b - f + discounts * (with_b - f)
    q3, Q3 = d_a - f + discounts * (with_a - f)

    shared = k_a * (Q1 + Q2) * (q1 + q3) + c_a * Q2 * (Q1 + Q3)
    linear = k_a * (k_b * (q1 + q2) * (q1 + q3) - c_b * (Q1 + Q2) * q3)
    linear += c_a * (k_b * q2 * (Q1 + Q3) - c_b * Q2 * Q3)
    radicand = 4 * c_b * k_b * (k_a * (q1 + q2) * q3 + c_a * q2 * Q3) * shared + linear**2
    Q_B = (linear + np.sqrt(radicand)) / (2 * c_b * shared)
    Q_A = k_a * (q3 + (q1 + q3) * Q_B) / (c_a * (Q3 + (Q1 + Q3) * Q_B))
    T_A = (q3 + (q1 + q3) * Q_B) / (c_a * (1 + Q_A) ** 2 * (1 + Q_B))
    T_B = (q2 + (q1 + q2) * Q_A) / (c_b * (1 + Q_B) ** 2 * (1 + Q_A))
    a, b = Q_A / (1 + Q_A), Q_B / (1 + Q_B)
    u = f * (1 + discounts[0]) + q1 * a * b + q2 * b + q3 * a - c_a * Q_A * T_A - c_b * Q_B * T_B
    U = (s - f) * (1 + discounts[1]) - Q1 * a * b - Q2 * b - Q3 * a - k_a * T_A - k_b * T_B
    assert_allclose(found.attack.T, [T_A, T_B], rtol=1e-11)
    assert_allclose(found.defense.T, [Q_A * T_A, Q_B * T_B], rtol=1e-11)
    assert_allclose(found.reliability.T, [a, b], rtol=1e-11)
    assert_allclose([found.defender_utility, found.attacker_utility], [u, U], atol=1e-12)


def test_intensity_0_is_equation_12(values):
    f, d_b, d_a, s = values
    found = solve(*values, intensity=0, attack_cost=5, discount={"defender": 0.9, "attacker": 0.6})
    assert not np.any([found.defense, found.attack])
    assert np.all(found.reliability == 0.5)
    one, two = (s + d_b + d_a + f) / 4, (s + 3 * d_b + 3 * d_a + 5 * f) / 16
    assert_allclose(found.defender_utility, one + 0.9 * two)
    assert_allclose(found.attacker_utility, s - one + 0.6 * (s - two))


def test_equal_costs_are_equation_13(values):
    f, d_b, d_a, s = values
    found = solve(*values, defense_cost=[2, 3], attack_cost=[2, 3], discount=0)
    efforts = [(s + d_a - d_b - f) / 16, (s + d_b - d_a - f) / 24]
    assert_allclose([found.defense.T, found.attack.T], [efforts, efforts])
    assert_allclose(found.defender_utility, (d_b + d_a + 2 * f) / 4)
    assert_allclose(found.attacker_utility, (2 * s - d_b - d_a) / 4)


def test_equal_components_are_equation_14():
    d, r, c = np.linspace(0, 1, 11), 1.7, 2
    found = solve(0, d, d, 1, defense_cost=c, attack_cost=r * c, discount=0)
    assert_allclose(found.attack[:, 0], ((1 - r) * d + r) / (c * (1 + r) ** 3))
    assert_allclose(found.defender_utility, r**2 * (r - 1 + 4 * d) / (1 + r) ** 3)
    assert_allclose(found.attacker_utility, (3 * r + 1 - 4 * r * d) / (1 + r) ** 3)


DEAR_ATTACK = {"attack_cost": {"A": 3}}
DEAR_SURVIVOR = {"degraded": {"defense_cost": 3}}


@pytest.mark.parametrize(
    ("terms", "d_b", "threshold", "player"),
    [
        ({}, None, 0.0671, "defender"),
        ({}, 0, 0.133, "defender"),
        (DEAR_ATTACK, None, 0.974, "attacker"),
        (DEAR_ATTACK, 1, 0.967, "attacker"),
        (DEAR_SURVIVOR, None, 0.0789, "defender"),
        (DEAR_SURVIVOR, 0, 0.156, "defender"),
    ],
)
def test_withdrawal_thresholds(terms, d_b, threshold, player):
    half_digit = 5e-5 if threshold < 0.1 else 5e-4
    d_a = threshold + np.array([-half_digit, half_digit])[:: 1 if player == "defender" else -1]
    found = solve(0, d_a if d_b is None else d_b, d_a, 1, withdrawal=True, **terms)
    assert found.status == [f"{player}_withdraws", "interior"]
    utilities = [found.defender_utility[0], found.attacker_utility[0]]
    assert utilities == ([0, 2] if player == "defender" else [2, 0])
    assert not np.any([found.defense[0], found.attack[0]])
    assert np.all(found.reliability[0] == (player == "attacker"))
    assert f"In 1 of 2 games, the {player} withdraws" in found.note


def test_a_utility_of_exactly_0_is_no_reason_to_withdraw():
    """In (14), a series system at equal costs leaves the defender nothing."""
    s = np.linspace(0.1, 7, COUNT)
    found = solve(0, 0, 0, s, True, defense_cost=0.3, attack_cost=0.3, discount=0)
    assert set(found.status) == {"interior"}
    assert not np.any(found.defender_utility)
