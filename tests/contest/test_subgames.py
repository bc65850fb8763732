"""Equilibria beyond the first period's conditions: later subgames, and mixed strategies."""

import jax
import numpy as np
import pytest

import jaxrel as jr
from jaxrel.contest import Contest
from tests.contests import best_gain, replay, utility

PAPER = [0, 0.5, 0.5, 1]


def test_a_later_period_that_breaks_condition_7_is_no_equilibrium():
    degraded = {"intensity": 3, "attack_cost": 3}
    found = Contest(jr.from_table(PAPER), degraded=degraded).equilibrium()
    terms = np.ones((3, 2)), np.array([[1, 1], [3, 3], [3, 3]])
    *later, _ = replay(np.array(PAPER), found, *terms, np.ones(2), 0)
    gains = [best_gain(*side) for sides in later for side in sides if len(side[1])]
    assert found.later_gap == pytest.approx(max(gains), rel=1e-6)
    assert found.later_gap > 0.01 and found.best_response_gap == 0
    assert not found.is_equilibrium and "later period" in found.note
    assert Contest(jr.from_table(PAPER)).equilibrium().is_equilibrium


def test_the_utility_has_a_kink_where_a_component_stops_mattering():
    """At dA = 1 and dB = 0 the stake in B changes sign, so the two one-sided slopes differ."""

    def value(d_b):
        table = jr.from_table(jax.numpy.array([0, d_b, 1, 1]))
        return Contest(table).equilibrium(search=False).defender_utility

    left, right = (float(value(step) - value(0.0)) / step for step in (-1e-6, 1e-6))
    assert abs(left - right) > 0.01
    assert jax.grad(value)(1e-4) == pytest.approx(right, abs=1e-3)


def test_an_infinite_intensity_is_refused_with_the_reason():
    with pytest.raises(jr.ModelError, match="all-pay auction"):
        Contest(jr.from_table(PAPER), intensity=np.inf)


def test_a_decisive_contest_pays_as_an_all_pay_auction():
    """From an intensity of 2 on, the weaker player gets 0, and the other 1 - c / C."""
    game = Contest(jr.from_formula("a"), attack_cost=[[2], [0.4]], intensity=3, periods=1)
    found = game.mixed_equilibrium()
    np.testing.assert_allclose(found.defender_utility, [0.5, 0], atol=4e-3)
    np.testing.assert_allclose(found.attacker_utility, [0, 0.6], atol=4e-3)
    np.testing.assert_allclose(found.defense_probabilities.sum(-1), 1)


def test_no_effort_on_a_grid_beats_the_lotteries(run_model):
    keys = {"kind": "contest", "periods": 1, "analyses": ["mixed_equilibrium"]}
    parts = {"*": {"intensity": 1.5}, "b": {"attack_cost": 2, "intensity": 2}}
    found = run_model(**keys, structure={"formula": "a & b"}, components=parts).results
    found, table, m = found["mixed_equilibrium"], np.array([0.0, 0, 0, 1]), np.array([1.5, 2])
    grid = np.stack(np.meshgrid(*[np.linspace(1e-3, 1, 150) ** 2] * 2), -1).reshape(-1, 2)
    for player, rival, own_table, cost in (
        ("defender", "attack", table, np.array([1, 1])),
        ("attacker", "defense", 1 - table[::-1], np.array([1, 2])),
    ):
        best = sum(
            row["probability"]
            * utility(own_table, grid, np.array([*row["efforts"].values()]), cost, m)
            for row in found[rival]
        ).max()
        assert best == pytest.approx(found[f"{player}_utility"], abs=1e-3)
    assert found["best_response_gap"] <= 1e-3


@pytest.mark.parametrize(
    ("formula", "periods", "words"), [("a", 2, "periods = 1"), ("&".join("abcdefghi"), 1, "8 comp")]
)
def test_what_has_no_mixed_equilibrium_here(formula, periods, words):
    with pytest.raises(jr.JaxrelError, match=words):
        Contest(jr.from_formula(formula), periods=periods).mixed_equilibrium()
