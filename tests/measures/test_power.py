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
