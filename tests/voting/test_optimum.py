import itertools

import jax
import numpy as np
import optax
import pytest
from scipy.stats import binom, norm

from jaxrel import LimitError, ModelError, voting
from jaxrel.voting import Panel, Rule
from jaxrel.voting._ceiling import least_unreliability
from jaxrel.voting._panel import vote_laws
from jaxrel.voting._smoothing import log_smoothed_failure

smoothed = jax.jit(log_smoothed_failure, static_argnames="nodes")


def test_smoothing_is_the_failure_of_a_noisy_sum(random_panel, states):
    panel, (no, yes) = random_panel(5), np.random.default_rng(0).uniform(0.5, 2, (2, 5))
    noise, expected = 0.1 * np.linalg.norm(no + yes) / 2, 0
    for votes, false, true in states(panel):
        total = yes @ np.equal(votes, 1) - no @ np.equal(votes, -1)
        expected += 0.6 * false * norm.cdf(total / noise) + 0.4 * true * norm.sf(total / noise)
    found = smoothed(vote_laws(panel), 0.4, no, yes, 0.1, nodes=64)
    assert np.exp(found) == pytest.approx(expected, rel=1e-4)


def test_smoothing_keeps_the_digits_of_a_far_tail():
    panel, wrong = Panel(q01=np.full(400, 0.1), q10=0.1, prior=0.5), np.arange(401)
    expected = binom.pmf(wrong, 400, 0.1) @ norm.cdf((2 * wrong - 400) / (0.1 * 20))
    found = smoothed(vote_laws(panel), 0.5, np.ones(400), np.ones(400), 0.1, nodes=64)
    assert expected < 1e-80
    assert found == pytest.approx(np.log(expected), abs=1e-4)


@pytest.mark.parametrize(
    "panel",
    [
        Panel(q01=[0.1, 0.3, 0.6], q10=[0.2, 0.1, 0.5], q0x=[0.3, 0.1, 0.2], q1x=0.4, prior=0.3),
        Panel(q01=[0, 0.3, 0.2], q10=[0.2, 0, 0.1], q0x=[0.3, 0, 0], q1x=[0, 0.2, 0], prior=0.8),
        Panel(q01=[0.5, 0.5], q10=0.5, prior=0.3),
        Panel(q01=[0.1, 0.2], q10=0.1, q1x=0.5, prior=1),
    ],
)
def test_the_bound_is_the_best_decision_in_every_state(states, panel):
    rows = [((1 - panel.prior) * f, panel.prior * t) for votes, f, t in states(panel) if any(votes)]
    least, is_exact = least_unreliability(panel)
    assert is_exact
    assert 1 - least == pytest.approx(sum(map(max, rows)), rel=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_a_symmetric_optimum_matches_an_exhaustive_search(random_panel, states, enumerated, seed):
    panel = random_panel(4, seed)
    votes, false, true = map(np.array, zip(*states(panel), strict=True))
    weights = np.array(list(itertools.product(range(7), repeat=4)))
    yes, no = weights @ (votes == 1).T, weights @ (votes == -1).T
    sums = ((100 - tau) * yes - tau * no for tau in range(101))
    searched = max((0.6 * (s < 0) @ false + 0.4 * (s > 0) @ true).max() for s in sums)

    best = voting.optimum(panel, symmetric=True)
    assert best.rule.w0 == best.rule.w1
    assert best.reliability == pytest.approx(enumerated(panel, best.rule)[0], rel=1e-12)
    assert searched - 1e-5 <= best.reliability <= best.upper_bound


def test_a_poor_search_falls_back_on_the_heuristic_or_the_given_rule(random_panel, monkeypatch):
    panel = random_panel(4)
    good = voting.optimum(panel)
    monkeypatch.setattr("jaxrel.voting._optimum._candidates", lambda *_: [Rule([1, 0, 0, 0])])
    assert voting.optimum(panel).rule == voting.heuristic(panel).rule != good.rule
    assert voting.optimum(panel, good.rule).rule == good.rule


def test_equal_units_break_their_ties():
    best = voting.optimum(Panel(q01=[0.1] * 4, q10=0.1, prior=0.5), symmetric=True)
    majority_of_three = binom.sf(1, 3, 0.1)
    assert best.unreliability == pytest.approx(majority_of_three)


@pytest.mark.parametrize(
    ("rates", "reliability"),
    [
        ({"q01": [0, 0.3], "q10": [0, 0.2], "prior": 0.4}, 1),
        ({"q01": [0, 0], "q10": 0, "q0x": 1, "q1x": 1, "prior": 0.4}, 0),
        ({"q01": [0.1, 0], "q10": [0.1, 0], "q0x": [0, 1], "q1x": [0, 1], "prior": 0.4}, 0.9),
        ({"q01": [0.1, 0.2], "q10": 0.3, "prior": 0}, 1 - 0.1 * 0.2),
        ({"q01": [1, 0.1], "q10": [1, 0.1], "prior": 0.5}, 0.9),
    ],
)
def test_extreme_panels(rates, reliability):
    assert voting.optimum(Panel(**rates)).reliability == pytest.approx(reliability)


def test_a_large_panel_is_scored_exactly_and_nears_the_bound(random_panel, monkeypatch):
    # Coarser grids than usual keep this test short.
    monkeypatch.setattr("jaxrel.voting._design.QUICK_WORK", 100 * 30_000)
    monkeypatch.setattr("jaxrel.voting._heuristic._SEARCH_WORK", 40 * 30_000)
    monkeypatch.setattr("jaxrel.voting._ceiling.quick_span", lambda units: 30_000)
    panel = random_panel(40)
    best = voting.optimum(panel, Rule(np.random.default_rng(0).uniform(1, 2, 40)))
    typed = Rule(
        *np.array([best.rule.w0, best.rule.w1], float), threshold=float(best.rule.threshold)
    )
    assert voting.unreliability(panel, typed) == best.unreliability
    assert not best.bound_is_exact
    assert best.least_unreliability < best.unreliability < 1.3 * best.least_unreliability
    assert best.unreliability < 0.5 * voting.heuristic(panel).unreliability


def test_vmap_optimizes_each_panel_with_the_users_optimizer(random_panel):
    panels = [random_panel(4, seed) for seed in range(2)]
    stack = jax.tree.map(lambda *leaves: np.stack(leaves), *panels)
    # This optimizer needs the loss as well as its gradient.
    optimizer = optax.chain(optax.adam(0.05), optax.contrib.reduce_on_plateau(patience=20))
    found = jax.vmap(lambda p: voting.descend(p, optimizer=optimizer, steps=100, starts=2))(stack)
    assert found.loss.shape == (2, 2, 100)
    for panel, loss in zip(panels, np.asarray(found.loss), strict=True):
        assert loss[0, -1] < loss[0, 0]
        assert loss[:, -1].min() == pytest.approx(voting.descend(panel).loss[:, -1].min(), abs=0.02)


def test_what_cannot_be_optimized_is_refused(random_panel):
    with pytest.raises(LimitError, match="1,000 units"):
        voting.optimum(random_panel(1001))
    with pytest.raises(ModelError, match="empty"):
        voting.optimum(Panel(q01=[0.1], q10=0.1, prior=[]))
    with pytest.raises(ModelError, match="starts"):
        voting.descend(random_panel(2), starts=0)
