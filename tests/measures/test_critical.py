import numpy as np
import pytest

import jaxrel as jr


@pytest.mark.parametrize("seed", range(8))
def test_critical_vectors_against_enumeration(seed):
    cube = np.random.default_rng(seed).random((2,) * 6) < 0.5
    if seed % 2:  # its least monotone cover, after most states have been dropped
        cube &= np.indices(cube.shape).sum(0) >= 3
        for axis in range(6):
            cube = np.maximum.accumulate(cube, axis)
    want = [int((cube.take(1, axis) & ~cube.take(0, axis)).sum()) for axis in range(6)]
    assert jr.critical_vectors(jr.from_table(cube)) == want


def test_the_count_of_5_14_differs_from_the_signed_index():
    parity = jr.from_formula(" ^ ".join(f"x{k}" for k in range(80)), names=["idle"])
    assert jr.critical_vectors(parity) == [0] + [2**79] * 80
    assert not jr.banzhaf(parity).any()
    record = jr.run(jr.System("atleast(2, a, b, c)"), analyses=["critical_vectors"])
    assert record.results["critical_vectors"] == {"a": 2, "b": 2, "c": 2}  # Example 5.2


def test_levels_are_refused():
    with pytest.raises(jr.ModelError, match="binary"):
        jr.critical_vectors(jr.from_table([0, 0.5, 0.5, 1]))
