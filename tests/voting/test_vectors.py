import itertools

import numpy as np
import pytest

from jaxrel import LimitError, ModelError, voting
from jaxrel.voting import Rule

RULES = [
    Rule([1]),
    Rule([0.1, 0.2, 0.3, 0.4]),
    Rule([0.1, 0.2, 0.3, 0.4], ties="accept"),
    Rule([1.6, 2.8, 0, 1.9], [0.9, 1.6, 4, 0], threshold=0.687),
    Rule([1, 2, 3], threshold=1),
]
NOT_MONOTONE = Rule([0, 1, 1], ties="accept")


@pytest.mark.parametrize("truth", [False, True])
@pytest.mark.parametrize("rule", [*RULES, NOT_MONOTONE])
def test_vectors_match_their_definition(decide, rule, truth):
    states = np.array(list(itertools.product((-1, 0, 1), repeat=len(rule.w0))))
    right = np.array([decide(rule, votes) is truth for votes in states.tolist()])

    def extreme(members, direction):
        beyond = (direction * members[None] >= direction * members[:, None]).all(axis=2)
        return members[beyond.sum(axis=1) == 1].tolist()

    towards = 1 if truth else -1
    assert sorted(voting.min_path_vectors(rule, truth).tolist()) == extreme(states[right], -towards)
    assert sorted(voting.min_cut_vectors(rule, truth).tolist()) == extreme(states[~right], towards)


@pytest.mark.parametrize("over", ["paths", "cuts"])
@pytest.mark.parametrize("rule", [*RULES, Rule([3, 1, 4, 1, 5, 9, 2], threshold=0.4)])
def test_inclusion_exclusion_gives_the_exact_reliability(random_panel, rule, over):
    panel = random_panel(len(rule.w0))
    expected = float(voting.reliability(panel, rule))
    assert voting.inclusion_exclusion(panel, rule, over=over) == pytest.approx(expected, rel=1e-11)


def test_what_does_not_apply_is_refused(random_panel):
    with pytest.raises(LimitError, match="at most 13 units"):
        voting.min_path_vectors(Rule([1] * 14), True)
    with pytest.raises(LimitError, match="8 units"):
        voting.inclusion_exclusion(random_panel(9), Rule([1] * 9))
    with pytest.raises(ModelError, match="not monotone"):
        voting.inclusion_exclusion(random_panel(3), NOT_MONOTONE)
