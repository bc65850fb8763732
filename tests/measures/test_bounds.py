import numpy as np
import pytest

import jaxrel as jr
from jaxrel.diagrams import _pruning
from jaxrel.measures._bounds import bounds
from jaxrel.structures._parts import formula_part, structure_part, wire, with_blocks
from tests import oracle


@pytest.mark.parametrize("seed", range(40))
def test_bounds_hold_the_exact_value_and_close_on_it(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    text, _ = oracle.random_formula(rng, 12, 4, seed % 2)
    block = jr.from_table(rng.integers(2, size=8), oracle.names(3))
    part = with_blocks(formula_part(text.replace("c11", "t")), {"t": structure_part(block)})
    circuit, (root,) = wire([part], oracle.names(12))
    p = rng.uniform(0.6, 0.99, (2, 12))
    structure = jr.from_formula(text.replace("c11", "t"), {"t": block}, names=oracle.names(12))
    exact = np.array([jr.reliability(structure, p), jr.unreliability(structure, p=p)])

    monkeypatch.setattr(_pruning, "_FIRST_SIZE", 4)
    with jr.node_limit(2**18):
        assert np.allclose(bounds(circuit, root, p, 1 - p), exact[:, None], rtol=1e-12, atol=0)
    monkeypatch.setattr(_pruning, "_GROWTH", 2**17)  # so that the first, coarsest round is the last
    with jr.node_limit(2**18):
        lower, upper = np.swapaxes(bounds(circuit, root, p, 1 - p), 0, 1)
    assert (lower <= exact + 1e-15).all()
    assert (exact <= upper + 1e-15).all()
