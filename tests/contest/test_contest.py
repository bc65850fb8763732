from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxrel as jr
from jaxrel.contest import Contest
from tests import contests

PAPER = jr.from_table([-0.1, 0.4, 0.75, 1], "AB")
TERMS = "defense_cost", "attack_cost", "intensity"


def unsearched(structure, **keys):
    return Contest(structure, **keys).equilibrium(withdrawal=False, search=False)


def test_no_player_gains_in_any_subgame_of_four_periods():
    rng = np.random.default_rng(0)
    table = np.array([-0.1, 0.5, 0.6, 1.2, 0.7, 1.3, 1.5, 2])
    intact, degraded = rng.uniform([[0.7], [0.7], [0.3]], [[1.4], [1.4], [0.7]], (2, 3, 3))
    found = unsearched(
        jr.from_table(table),
        **dict(zip(TERMS, intact, strict=True)),
        degraded=dict(zip(TERMS, degraded, strict=True)),
        periods=4,
        discount={"defender": 0.9, "attacker": 0.7},
        late_failure_value=-0.3,
    )
    subgames = list(contests.replay(table, found, intact, degraded, [0.9, 0.7], -0.3))
    assert len(subgames) == 3 * 8 + 1
    for side in (side for sides in subgames for side in sides if len(side[1])):
        assert contests.best_gain(*side, points=5) < 1e-12
    utilities = [contests.utility(*side) for side in subgames[-1]]
    assert_allclose([found.defender_utility, found.attacker_utility], utilities, rtol=1e-12)


def test_an_irrelevant_component_draws_no_effort():
    costs = np.random.default_rng(0).uniform(0.5, 2, (40, 2))
    found = unsearched(jr.from_table([0, 0, 0.7, 0.7]), attack_cost=costs)
    assert np.all(found.converged)
    assert not np.any([found.defense[:, 1], found.attack[:, 1]])
    assert_allclose(found.reliability[:, 1], costs[:, 1] / (1 + costs[:, 1]))


def test_a_component_that_one_player_alone_wants_is_won_for_nothing():
    """B does nothing but to keep the fight over A fierce, which both players would rather end."""
    game = Contest(jr.from_table([0, 0, 1, 1], "AB"), degraded={"intensity": {"A": 0}})
    found = game.equilibrium()
    assert (found.reliability[1], found.defense[1], found.attack[1]) == (0, 0, 0)
    # With B gone for sure, A's survival is worth 1 now and 1/2 later to either player.
    assert_allclose([found.defense[0], found.attack[0]], 1.5 / 4)
    assert (found.status, found.best_response_gap, found.note) == ("interior", 0, "")


def test_rare_losses_keep_their_precision():
    """A parallel pair with r = c / C: to leading order, (A.1) gives q = r^1.5 and t = 2 r q."""
    r = np.array([1e-10, 1e-11])
    found = unsearched(jr.from_table([0, 1, 1, 1]), attack_cost={"x1": 1 / r, "x2": 1 / r})
    assert np.all(found.converged)
    assert_allclose(found.defense[:, 0], 2 * r**2.5, rtol=1e-4)
    assert_allclose(found.attacker_utility, -(r**2), rtol=1e-4)


def test_the_unit_of_value_does_not_matter():
    units = np.array([[1], [1e-200], [1e200]])
    found = unsearched(jr.from_table(units * np.asarray(PAPER.values), "AB"))
    assert np.all(found.converged)
    assert_allclose(found.attack / units, [found.attack[0]] * 3, rtol=1e-12)


def test_nearly_all_hard_games_converge_and_the_rest_say_so():
    rng = np.random.default_rng(0)
    intact, degraded = (
        dict(zip(TERMS, np.exp(1.5 * rng.normal(size=(3, 1000, 2))), strict=True)) for _ in range(2)
    )
    found = unsearched(jr.from_table(rng.random((1000, 4)), "AB"), **intact, degraded=degraded)
    failed = found.status.count("not_converged")
    assert 0 < failed < 30
    assert f"In {failed} of 1,000 games, the solver did not converge" in found.note
    assert all(np.isfinite(x).all() for x in jax.tree.leaves(found))


def test_derivatives_in_every_parameter_match_differences():
    game = Contest(
        PAPER,
        defense_cost=[1, 0.8],
        attack_cost=[1, 1.3],
        intensity=[0.9, 0.6],
        degraded=dict(zip(TERMS, (1.2, 0.9, 0.7), strict=True)),
        discount={"defender": 0.9, "attacker": 0.7},
        late_failure_value=-0.2,
    )

    def measure(game):
        found = game.equilibrium(search=False)
        return found.defender_utility + found.attack[..., 0] + found.reliability[..., 1]

    leaves, tree = jax.tree.flatten(jax.tree.map(np.asarray, game))
    for k, slopes in enumerate(jax.tree.leaves(jax.jit(jax.grad(measure))(game))):
        steps = 1e-6 * np.eye(slopes.size).reshape(-1, *slopes.shape)
        up, down = (
            measure(tree.unflatten([*leaves[:k], leaves[k] + step, *leaves[k + 1 :]]))
            for step in (steps, -steps)
        )
        assert_allclose(slopes.ravel(), (up - down) / 2e-6, atol=1e-8)


def test_vmap_gives_what_a_batch_does():
    def solve(cost):
        return unsearched(PAPER, attack_cost={"A": cost})

    costs = np.array([0.5, 1, 2])
    jax.tree.map(
        partial(assert_allclose, atol=1e-14), jax.jit(jax.vmap(solve))(costs), solve(costs)
    )


def test_batches_broadcast_and_may_be_empty():
    found = unsearched(PAPER, intensity=np.ones((3, 1, 2)), discount=np.linspace(0, 1, 5))
    assert found.later_attack.shape == (3, 5, 1, 4, 2)
    assert_allclose(found.defense[2, 2], unsearched(PAPER, discount=0.5).defense)
    assert unsearched(PAPER, discount=np.zeros(0)).defense.shape == (0, 2)


def test_the_kernels_lower_for_cuda():
    def gap(cost):
        game = Contest(jr.from_table(jnp.arange(8.0)), attack_cost=cost, periods=3)
        return game.equilibrium().best_response_gap

    assert jax.export.export(jax.jit(gap), platforms=["cuda"])(1.0).platforms == ("cuda",)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"attack_cost": [1, 0]}, "attack_cost of 'B' should be positive, not 0"),
        ({"attack_cost": 1e300}, "attack_cost of 'A' should be from 1e-50"),
        ({"defense_cost": {"A": np.nan}}, "defense_cost of 'A'"),
        ({"degraded": {"intensity": {"B": -1}}}, "degraded intensity of 'B' .* 0 or more"),
        ({"degraded": {"intensty": 1}}, "did you mean 'intensity'"),
        ({"degraded": 3}, "degraded should be a mapping"),
        ({"intensity": {"C": 1}}, "unknown component 'C'"),
        ({"intensity": "high"}, "intensity should be a number"),
        ({"intensity": [1, 1, 1]}, "each of the 2 components"),
        ({"intensity": {"A": [1, 1], "B": [1, 1, 1]}}, "do not broadcast"),
        ({"discount": {"attacker": 1.5}}, "attacker's discount should be from 0 to 1"),
        ({"discount": [1, 1], "late_failure_value": [0, 0, 0]}, "do not broadcast"),
        ({"late_failure_value": np.inf}, "should be finite"),
        ({"periods": 0}, "periods should be a whole number"),
        ({"periods": 1.5}, "periods should be a whole number"),
    ],
)
def test_bad_parameters_are_named(keys, words):
    with pytest.raises(jr.ModelError, match=words):
        Contest(PAPER, **keys)


@pytest.mark.parametrize(
    ("size", "periods", "words"),
    [(15, 2, "14 components"), (11, 3, "10 components"), (10, 130, "129 periods")],
)
def test_limits(size, periods, words):
    with pytest.raises(jr.LimitError, match=words):
        Contest(jr.from_paths([[f"c{k}" for k in range(size)]]), periods=periods)
