import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jaxrel as jr
from tests import oracle


def connected(pairs, terminals):
    reached = {terminals[0]}
    for _ in pairs:
        reached |= {node for pair in pairs if reached & set(pair) for node in pair}
    return reached >= set(terminals)


@pytest.mark.parametrize("seed", range(30))
def test_edges_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    pairs = rng.integers(6, size=(8, 2)).tolist()  # with loops, twins and islands
    terminals = rng.permutation(np.unique(pairs))[: 2 + seed % 3].tolist()
    network = jr.from_edges(dict(zip(oracle.names(8), pairs, strict=True)), terminals)
    expected = [connected([*itertools.compress(pairs, x)], terminals) for x in oracle.states(8)]
    assert_array_equal(jr.to_table(network).values, expected)


@pytest.mark.parametrize("seed", range(30))
def test_links_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    links = [*rng.choice([*"stabcdef"], size=(11, 2)).tolist(), ["s", "a"], ["f", "t"]]
    network = jr.from_links(links, ["s", "t"])
    expected = []
    for state in oracle.states(network.size):
        up = {"s", "t", *itertools.compress(network.names, state)}
        expected.append(connected([link for link in links if up >= set(link)], ["s", "t"]))
    assert_array_equal(jr.to_table(network).values, expected)


def test_the_spanning_trees_of_a_complete_graph_are_its_paths():
    edges = {f"{u}-{v}": (u, v) for u, v in itertools.combinations(range(6), 2)}
    assert len(jr.min_paths(jr.from_edges(edges, range(6)))) == 6**4  # Cayley


def test_the_paths_across_a_grid_in_any_order_of_edges():
    cells = list(itertools.product(range(5), repeat=2))
    pairs = [(a, b) for a in cells for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if b in cells]
    edges = {f"e{k}": pairs[k] for k in np.random.default_rng(0).permutation(len(pairs))}
    grid = jr.from_edges(edges, [(0, 0), (4, 4)])
    assert len(jr.min_paths(grid)) == 8512  # self-avoiding walks, OEIS A007764
    assert len(grid._graph()) < 2000


def test_a_wide_frontier():
    first, second = ([f"{side}{k}" for k in range(7)] for side in "ab")
    links = [*itertools.product(["s"], first), *itertools.product(first, second)]
    network = jr.from_links([*links, *itertools.product(second, ["t"])], ["s", "t"])
    assert_allclose(jr.reliability(network, 0.5), (1 - 0.5**7) ** 2)


def test_bad_networks():
    for call, words in [
        (lambda: jr.from_edges({"e": ["s", "depot"]}, ["s", "depto"]), "did you mean 'depot'"),
        (lambda: jr.from_edges({"e": ["s", "t"]}, ["s", "s"]), "two or more"),
        (lambda: jr.from_edges({"e": ["s", "t", "u"]}, ["s", "t"]), "'e' should join two"),
        (lambda: jr.from_links([["s", "a"], ["a", "t"]], ["s", "a", "t"]), "two terminals"),
    ]:
        with pytest.raises(jr.ModelError, match=words):
            call()
    edges = {f"{u}-{v}": (u, v) for u, v in itertools.combinations(range(30), 2)}
    with jr.node_limit(10**4), pytest.raises(jr.LimitError, match="limit"):
        jr.from_edges(edges, [0, 1])
