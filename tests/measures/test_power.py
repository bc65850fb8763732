import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxrel as jr
from tests import oracle


@pytest.mark.parametrize("seed", range(15))
def test_against_the_definitions(seed):
    table, structures = oracle.random_structures(seed)
    swings = np.array(oracle.gradient(table, [0.5] * 6), float)
    for structure in structures:
        assert_allclose(jr.shapley(structure), oracle.shapley(table), atol=1e-14)
        assert_allclose(jr.banzhaf(structure), swings, atol=1e-14)


def test_shapley_on_hundreds_of_components():
    # A veto player with one of n others is pivotal unless it comes first.
    n = 400
    structure = jr.from_formula(f"veto & ({' | '.join(oracle.names(n))})")
    assert_allclose(jr.shapley(structure), [n / (n + 1)] + [1 / (n * (n + 1))] * n, rtol=1e-10)


@pytest.mark.parametrize("seed", range(8))
def test_the_axioms(seed):
    names = oracle.names(6)
    table, (first, _) = oracle.random_structures(seed)
    second = oracle.random_structures(seed + 100)[1][0]
    order = np.random.default_rng(seed).permutation(6)
    shuffled = jr.from_table(table.reshape((2,) * 6).transpose(order), names)
    for index in (jr.shapley, jr.banzhaf):
        own = np.asarray(index(first))
        assert_allclose(index(shuffled), own[order], atol=1e-14)  # symmetry
        assert_allclose(index(jr.dual(first)), own, atol=1e-14)
        transferred = np.add(index(first | second), index(first & second))
        assert_allclose(transferred, own + np.asarray(index(second)), atol=1e-14)
        assert not own[[name not in jr.carrier(first) for name in names]].any()  # dummies
    assert_allclose(np.sum(np.asarray(jr.shapley(first))), table[-1] - table[0], atol=1e-14)
