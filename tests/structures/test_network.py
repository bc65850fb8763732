import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jaxrel as jr
from jaxrel.diagrams._networks._circuit import network_circuit
from jaxrel.structures._network import edge_network, network_diagram, node_network
from jaxrel.structures._structure import compiled
from tests import oracle


def grid(side):
    cells = list(itertools.product(range(side), repeat=2))
    return [(a, b) for a in cells for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if b in cells]


def connected(pairs, terminals, directed=False, down=frozenset()):
    ways = [pair for pair in pairs if down.isdisjoint(pair)]
    ways += [] if directed else [pair[::-1] for pair in ways]
    reached = {terminals[0]}
    for _ in ways:
        reached |= {v for u, v in ways if u in reached}
    return reached >= set(terminals)


def assert_both_methods_give(network, expected):
    """The frontier's diagram, and the circuit that stands in for it past the node limit."""
    assert_array_equal(jr.to_table(network_diagram(network)).values, expected)
    assert_array_equal(jr.to_table(compiled(*network_circuit(network))).values, expected)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", range(36))
def test_edges_and_nodes_against_enumeration(seed, directed):
    rng = np.random.default_rng(seed)
    pairs = rng.integers(5 if directed else 6, size=(8, 2)).tolist()  # loops, twins and islands
    terminals = rng.permutation(np.unique(pairs))[: 2 + seed % 3].tolist()
    nodes = rng.permutation(np.unique(pairs))[: seed % 4 % 3].tolist()
    expected = []
    for x in oracle.states(8 + len(nodes)):
        down = {node for node, works in zip(nodes, x[8:], strict=True) if not works}
        expected.append(connected([*itertools.compress(pairs, x)], terminals, directed, down))
    assert_both_methods_give(edge_network(pairs, terminals, (), directed, nodes), expected)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", range(30))
def test_links_against_enumeration(seed, directed):
    rng = np.random.default_rng(seed)
    links = rng.choice([*"stabcdef"], size=(16 if directed else 11, 2)).tolist()
    links += [["s", "a"], ["f", "t"]]
    network = node_network(links, ["s", "t"], (), directed)
    expected = []
    for state in oracle.states(len(network.names)):
        down = set(network.names) - {*itertools.compress(network.names, state)}
        expected.append(connected(links, ["s", "t"], directed, down))
    assert_both_methods_give(network, expected)


def test_the_arborescences_of_a_complete_digraph_are_its_paths():
    arcs = itertools.permutations(range(5), 2)
    assert len(jr.min_paths(jr.from_edges(arcs, range(5), directed=True))) == 5**3  # Cayley


def test_an_edge_is_as_reliable_as_two_opposite_arcs():
    """From one source, each edge is only ever tried in one direction."""
    pairs, terminals = grid(5), [(0, 0), (4, 4), (0, 3)]
    arcs = jr.from_edges([*pairs, *(pair[::-1] for pair in pairs)], terminals, directed=True)
    assert_allclose(jr.reliability(arcs, 0.7), jr.reliability(jr.from_edges(pairs, terminals), 0.7))


def test_a_list_of_edges_and_numbers_as_names():
    network = jr.from_edges([(1, 2), (1, 2), np.array([2, 3])], [1, "3"], nodes=[2])
    assert jr.min_cuts(network) == [("2-3",), ("2",), ("1-2", "1-2#2")]
    assert jr.from_edges({7: ("s", "t ")}, ["s", "t"]).names == ("7",)
    assert jr.from_links([(0, 1), (1, 2)], [0, 2]).names == ("1",)


def test_the_spanning_trees_of_a_complete_graph_are_its_paths():
    edges = {f"{u}-{v}": (u, v) for u, v in itertools.combinations(range(6), 2)}
    assert len(jr.min_paths(jr.from_edges(edges, range(6)))) == 6**4  # Cayley


def test_the_paths_across_a_grid_in_any_order_of_edges():
    pairs = grid(5)
    edges = {f"e{k}": pairs[k] for k in np.random.default_rng(0).permutation(len(pairs))}
    network = jr.from_edges(edges, [(0, 0), (4, 4)])
    assert len(jr.min_paths(network)) == 8512  # self-avoiding walks, OEIS A007764
    assert len(network._graph()) < 2000


@pytest.mark.parametrize(("width", "directed"), [(10, False), (10, True), (40, False)])
def test_fully_meshed_stages(width, directed):
    stages = [["s"], *([f"n{i}_{k}" for k in range(width)] for i in range(4)), ["t"]]
    links = [link for pair in itertools.pairwise(stages) for link in itertools.product(*pair)]
    network = jr.from_links(links, ["s", "t"], directed=directed)
    assert_allclose(jr.reliability(network, 0.05), (1 - 0.95**width) ** 4)


def test_bad_networks():
    for call, words in [
        (lambda: jr.from_edges({"e": ["s", "depot"]}, ["s", "depto"]), "did you mean 'depot'"),
        (lambda: jr.from_edges({"e": ["s", "t"]}, ["s", "s"]), "two or more"),
        (lambda: jr.from_edges({"e": ["s", "t", "u"]}, ["s", "t"]), "'e' should join two"),
        (lambda: jr.from_links([["s", "a"], ["a", "t"]], ["s", "a", "t"]), "two terminals"),
        (lambda: jr.from_edges([["s", "hub"]], ["s", "hub"], nodes=["hbu"]), "unknown node"),
        (lambda: jr.from_edges({"s": ["s", "t"]}, ["s", "t"], nodes=["s"]), "both an edge and"),
        (lambda: jr.from_edges([1, 2], [1, 2]), "should join two"),
    ]:
        with pytest.raises(jr.ModelError, match=words):
            call()
    edges = {f"{u}-{v}": (u, v) for u, v in itertools.combinations(range(30), 2)}
    with jr.node_limit(10**4), pytest.raises(jr.LimitError, match="limit"):
        jr.from_edges(edges, [0, 1])
