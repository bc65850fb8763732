import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import binom

import jaxrel as jr
from jaxrel.diagrams import _race
from jaxrel.diagrams._compile import compile_circuit
from jaxrel.diagrams._decompose import Module, reachable
from jaxrel.diagrams._orders import candidate_orders
from jaxrel.diagrams._simplify import simplify
from jaxrel.structures._parts import formula_part, wire
from tests import oracle


def random_circuit(seed, n=9):
    text, table = oracle.random_formula(np.random.default_rng(seed), n, 4, seed % 3)
    circuit, (root,) = wire([formula_part(text)], oracle.names(n))
    return circuit, root, table


def table_of(circuit, root):
    return jr.to_table(jr.Diagram(circuit.names, compile_circuit(circuit, root))).values


@pytest.mark.parametrize("seed", range(150))
def test_rewriting_keeps_the_function(seed):
    circuit, root, table = random_circuit(seed)
    assert_array_equal(table_of(circuit, simplify(circuit, root)), table)


def test_rewriting_absorbs_and_factors():
    circuit, (root,) = wire([formula_part("(x & a) | (x & b & (x | c))")])
    root = simplify(circuit, root)
    assert sorted(len(gate.args) for gate in reachable(circuit, root).values()) == [2, 2]


@pytest.mark.parametrize("seed", range(30))
def test_the_race_gives_the_same_function_whoever_wins(seed, monkeypatch):
    monkeypatch.setattr(_race, "TINY", 4)
    monkeypatch.setattr(_race, "_ENTRY", 2)
    monkeypatch.setattr(_race, "MEDIUM", 300)
    circuit, root, table = random_circuit(seed, 11)
    assert_array_equal(table_of(circuit, root), table)


def test_each_order_holds_each_leaf_once():
    circuit, root, _ = random_circuit(1)
    orders = list(candidate_orders(Module(reachable(circuit, root), root), []))
    assert all(sorted(order) == sorted(set(orders[0])) for order in orders)


def test_a_good_order_is_found_where_the_written_one_explodes():
    # With all a before all b, the diagram would have 2^40 nodes.
    a, b = ([f"{letter}{i}" for i in range(40)] for letter in "ab")
    pairs = " | ".join(f"{x} & {y}" for x, y in zip(a, b, strict=True))
    with jr.node_limit(2**18):
        structure = jr.from_formula(f"({' | '.join(a)}) & ({' | '.join(b)}) & ({pairs})")
    assert_allclose(jr.reliability(structure, 0.1), 1 - 0.99**40)


def test_a_large_lone_vote_is_written_down_or_refused():
    names = ", ".join(f"c{k}" for k in range(10_000))
    with pytest.raises(jr.LimitError, match="limit of"):
        jr.from_formula(f"atleast(5000, {names})")
    vote = jr.from_formula(f"atleast(9990, {names})")
    assert jr.unreliability(vote, 1e-3) == pytest.approx(binom.sf(10, 10_000, 1e-3), rel=1e-10)
