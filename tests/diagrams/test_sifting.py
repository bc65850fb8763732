from dataclasses import replace

import numpy as np
import pytest

import jaxrel as jr
from jaxrel.diagrams._flatten import flatten
from jaxrel.diagrams._graph import graph_of_table, table_of_graph
from jaxrel.diagrams._sifting import sifted
from jaxrel.structures._structure import modular_graph
from tests import oracle


def sift(graph):
    return sifted(graph, np.array([graph.root]))[0]


def test_modules_keep_their_function():
    for seed in range(60):
        _, (diagram, table) = oracle.random_structures(seed, n=11, depth=5)
        graph = sift(modular_graph(diagram))
        assert len(graph) <= len(modular_graph(diagram))
        np.testing.assert_array_equal(table_of_graph(flatten(graph)), table.values)


@pytest.mark.parametrize("levels", [1, 2, 5])
def test_the_result_is_the_reduced_diagram_of_its_order(levels):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        table = rng.integers(levels, size=2**8) * (rng.random(2**8) < 0.1) * 1.0
        graph = sift(graph_of_table(table))
        np.testing.assert_array_equal(table_of_graph(graph), table)
        order = graph.order + sorted(set(range(8)) - set(graph.order))
        assert len(graph) == len(graph_of_table(table.reshape([2] * 8).transpose(order).ravel()))


def test_pairs_are_brought_together():
    """Bryant's example has 2^(n + 1) nodes in the worst order, and 2 n + 2 in the best."""
    states = np.indices([2] * 14).reshape(2, 7, -1)
    graph = graph_of_table((states[0] & states[1]).any(0) * 1.0)
    assert (len(graph), len(sift(graph))) == (2**8, 16)


def test_every_root_keeps_its_function():
    graph = graph_of_table(np.random.default_rng(0).integers(2, size=2**7) * 1.0)
    roots = np.array([graph.root, 1, 9, 20, 9])
    new, new_roots = sifted(graph, roots)
    for before, after in zip(roots, new_roots, strict=True):
        tables = [table_of_graph(replace(g, root=r)) for g, r in ((graph, before), (new, after))]
        np.testing.assert_array_equal(*tables)


def test_a_public_tree_shrinks(data):
    graph = modular_graph(jr.load(data / "aralia" / "das9601.xml").structure)
    assert len(sift(graph)) < len(graph) / 4
