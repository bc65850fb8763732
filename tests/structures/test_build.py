import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jaxrel as jr
from jaxrel.diagrams._graph import graph_of_table
from tests import oracle


def table(structure):
    return np.asarray(jr.to_table(structure).values)


@pytest.mark.parametrize("seed", range(300))
def test_a_formula_compiles_to_its_truth_table(seed):
    n, depth = 4 + seed % 9, 2 + seed % 3
    text, expected = oracle.random_formula(np.random.default_rng(seed), n, depth, seed % 2)
    structure = jr.from_formula(text, names=oracle.names(n))
    assert_array_equal(table(structure), expected)
    flat = structure._graph()
    order = flat.order + [i for i in range(n) if i not in flat.order]
    assert len(flat) == len(graph_of_table(expected.reshape((2,) * n).transpose(order).ravel()))


def test_paths_and_cuts_describe_one_bridge():
    paths = jr.from_paths(map(list, ["ad", "be", "ace", "bcd", "abde"]), names="abcde")
    cuts = jr.from_cuts(map(list, ["ab", "de", "ace", "bcd"]), names="abcde")
    assert_array_equal(table(paths), table(cuts))
    assert_allclose(jr.reliability(cuts, 0.9), 0.97848)


@pytest.mark.parametrize(
    ("structure", "value"),
    [
        (lambda: jr.from_paths([]), 0),
        (lambda: jr.from_cuts([], names=["a"]), 1),
        (lambda: jr.from_formula("a & ~a"), 0),
        (lambda: jr.from_formula("((a | b) & ~(b | (a & a))) & c"), 0),
        (lambda: jr.from_formula("c | ~((a ^ b) & a & b)"), 1),
        (lambda: jr.from_table([0.25]), 0.25),
    ],
)
def test_constant_structures(structure, value):
    assert jr.reliability(structure(), 0.3) == value
    assert not jr.shapley(structure()).any()


def test_blocks_share_components():
    vote = jr.from_table([0, 0, 0, 1, 0, 1, 1, 1], "abc")
    composed = jr.from_formula("left & ~vote", {"left": "a | vote | d", "vote": vote}, names="abcd")
    assert_array_equal(table(composed), table(jr.from_formula("~atleast(2, a, b, c) & (a | d)")))


def test_thousands_of_nested_modules():
    n = 1500
    text = "".join(f"a{i} & (b{i} | (" for i in range(n)) + "z" + "))" * n
    structure, expected = jr.from_formula(text), 0.99
    for _ in range(n):
        expected = 0.99 * (0.99 + 0.01 * expected)
    assert_allclose(jr.reliability(structure, 0.99), expected)
    assert len(structure._graph()) == 2 * n + 3


def test_the_node_limit_names_its_flag():
    with jr.node_limit(100), pytest.raises(jr.LimitError, match=r"100 nodes.*--node-limit"):
        jr.from_formula(f"atleast(20, {', '.join(oracle.names(40))})")


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: jr.from_formula("a & __import__('os')"), "unknown function '__import__'"),
        (lambda: jr.from_formula("a & 1"), "1 is a number"),
        (lambda: jr.from_formula("atleast(a, b)"), "whole number first"),
        (lambda: jr.from_formula("atleast(3, a, b)"), "3 of only 2"),
        (lambda: jr.from_formula("x", {"x": "y", "y": "x & a"}), "cycle"),
        (lambda: jr.from_formula("x", {"x": jr.from_table([0, 0.5])}), "blocks.x: .* binary"),
        (lambda: jr.from_paths(["ab"]), "list of names"),
        (lambda: jr.from_table([0, 1, 1], "ab"), "has 4 values, not 3"),
        (lambda: jr.from_table([0, np.inf]), "finite"),
        (lambda: jr.from_table([0, 1, 1, 1], "aa"), "'a' appears twice"),
        (lambda: jr.to_table(jr.from_paths([oracle.names(40)])), "limit is 2\\^26"),
        (lambda: jr.stack([jr.from_formula("a"), jr.from_formula("a & b")]), "one size"),
    ],
)
def test_bad_input(build, words):
    with pytest.raises(jr.JaxrelError, match=words):
        build()
