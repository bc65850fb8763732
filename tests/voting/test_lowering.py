import jax
import numpy as np
import pytest

from jaxrel import voting
from jaxrel.voting import Rule, _polish, _simulation
from jaxrel.voting._panel import vote_laws


def lowers(function, *arguments):
    return jax.export.export(jax.jit(function), platforms=["cuda"])(*arguments).platforms == (
        "cuda",
    )


def of_prior(panel, function):
    return lambda prior: jax.tree.leaves(function(voting.Panel(**{**vars(panel), "prior": prior})))


@pytest.mark.parametrize("units", [4, 40])
def test_reliability_lowers_for_cuda(random_panel, units):
    function = of_prior(random_panel(units), lambda p: voting.reliability(p, Rule([1] * units)))
    assert lowers(function, 0.5)


def test_descent_lowers_for_cuda(random_panel):
    assert lowers(of_prior(random_panel(4), voting.descend), 0.5)


def test_annealing_lowers_for_cuda(random_panel):
    plan = np.eye(9), np.ones((9, 2)), np.zeros(9), np.zeros((9, 2))
    assert lowers(_polish._anneal, vote_laws(random_panel(4)), 0.5, False, np.ones((2, 9)), plan, 9)


def test_simulation_lowers_for_cuda(random_panel):
    tables = _simulation._group_tables(random_panel(4), Rule([1] * 4), 8)
    assert lowers(_simulation._count_failures, *tables, 1, 100, 0)
