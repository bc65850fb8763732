import itertools

import numpy as np
import pytest

from jaxrel.diagrams._circuit import FALSE, TRUE, Circuit
from jaxrel.diagrams._roots import compile_roots

SIZE = 7
STATES = np.array(list(itertools.product([False, True], repeat=SIZE)))


def truth_of_nodes(graph):
    truth = [np.zeros(len(STATES), bool), np.ones(len(STATES), bool)]
    for var, hi, lo in zip(graph.var[2:], graph.hi[2:], graph.lo[2:], strict=True):
        test = STATES[:, var] if var < SIZE else truth[var - SIZE]
        truth.append(np.where(test, truth[hi], truth[lo]))
    return truth


@pytest.mark.parametrize("seed", range(60))
def test_each_root_is_its_signal(seed):
    rng, circuit = np.random.default_rng(seed), Circuit()
    truth = {circuit.component(f"x{k}"): STATES[:, k] for k in range(SIZE)}
    truth |= {TRUE: np.ones(len(STATES), bool), FALSE: np.zeros(len(STATES), bool)}
    for _ in range(rng.integers(12)):
        args, k = rng.choice(list(truth), 3).tolist(), int(rng.integers(1, 4))
        signal, holds = circuit.at_least(k, args), sum(truth[arg] for arg in args) >= k
        truth |= {signal: holds, ~signal: ~holds}
    signals = rng.choice(list(truth), rng.integers(1, 8)).tolist()
    graph, roots = compile_roots(circuit, signals)
    found = truth_of_nodes(graph)
    assert [found[root].tolist() for root in roots] == [truth[s].tolist() for s in signals]
