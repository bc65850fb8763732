import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxrel as jr
from tests import oracle


@pytest.mark.parametrize("seed", range(6))
def test_against_enumeration(seed):
    table, structures = oracle.random_structures(seed)
    p = np.random.default_rng(seed).random(6).tolist()
    rows = [[oracle.gradient(table, oracle.pinned(p, j, x)) for x in (1, 0)] for j in range(6)]
    expected = np.array([np.subtract(*row) for row in rows], float)
    for structure in structures:
        assert_allclose(jr.joint_importance(structure, [p, p]), [expected] * 2, atol=1e-14)


def test_a_rare_pair_keeps_its_digits():
    structure, q = jr.from_formula("a & (b | c | d)"), 1e-9
    assert_allclose(jr.joint_importance(structure, q=q)[0, 1], q * q, rtol=1e-12)
