import numpy as np
import pytest

from jaxrel import voting
from jaxrel.voting import Panel, Rule

PANEL = Panel(q01=[0.1, 0.2, 0.4], q10=[0.3, 0.05, 0.1], q0x=0.1, q1x=0.05, prior=0.4)


def test_weights_are_inverse_to_the_error_rates():
    rule = voting.heuristic(PANEL).rule
    assert (rule.w0, rule.w1) == ((1, 6, 3), (4, 2, 1))
    rule = voting.heuristic(PANEL, symmetric=True).rule
    assert rule.w0 == rule.w1 == (1.25, 2, 1)


@pytest.mark.parametrize("ties", ["fail", "accept"])
def test_the_threshold_beats_the_first_grid(enumerated, ties):
    design = voting.heuristic(PANEL, ties=ties)
    grid = [Rule([1, 6, 3], [4, 2, 1], threshold=tenth / 10, ties=ties) for tenth in range(11)]
    assert design.reliability == pytest.approx(enumerated(PANEL, design.rule)[0])
    assert design.reliability >= max(enumerated(PANEL, rule)[0] for rule in grid) - 1e-12


@pytest.mark.parametrize("symmetric", [False, True])
def test_a_flawless_unit_decides_and_a_silent_one_weighs_nothing(symmetric):
    silent = [0, 0, 0, 1]
    panel = Panel(q01=[0.3, 0, 0.1, 0], q10=[0.2, 0, 0.3, 0], q0x=silent, q1x=silent, prior=0.4)
    design = voting.heuristic(panel, symmetric=symmetric)
    assert design.reliability == 1
    assert design.rule.w0[3] == design.rule.w1[3] == 0


def test_a_yes_that_is_never_wrong_always_accepts(decide):
    panel = Panel(q01=[0, 0.1, 0.2], q10=[0.5, 0.1, 0.2], prior=0.5)
    assert decide(voting.heuristic(panel).rule, [1, -1, -1]) is True


def test_a_vanishing_error_rate_gives_a_finite_weight():
    design = voting.heuristic(Panel(q01=[1e-320, 0.2], q10=[1e-320, 0.2], prior=0.5))
    assert np.isfinite(np.array(design.rule.w0, dtype=float)).all()
    assert design.reliability == 1
