"""A small structure has its table at once, and a diagram only when one is asked for."""

import pickle

import pytest
from numpy.testing import assert_array_equal

import jaxrel as jr
from jaxrel.diagrams import _deferred
from jaxrel.diagrams._graph import table_of_graph
from tests import definitions, oracle


@pytest.mark.parametrize("seed", range(10))
def test_the_circuit_gives_the_table_of_its_diagram(seed):
    inner = jr.from_formula(definitions.random_modular(seed, 6), names=oracle.names(6))
    first, second = inner.names[:2]
    formula = f"atleast(2, inner, ~{first}, y, y ^ {second}) | ~(z | inner)"
    structure = jr.from_formula(formula, {"inner": inner}, names=["idle"])
    assert_array_equal(jr.to_table(structure).values, table_of_graph(structure._graph()))


@pytest.mark.parametrize(("paths", "table"), [([], [0]), ([[]], [1]), ([["a"]], [0, 1])])
def test_the_smallest_tables(paths, table):
    assert_array_equal(jr.to_table(jr.from_paths(paths)).values, table)


def test_no_diagram_is_built_until_it_is_needed(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_deferred, "compile_circuit", None)
        structure = pickle.loads(pickle.dumps(jr.from_formula("a & (b | c)")))
        assert jr.to_table(structure).values.sum() == 3
    with jr.node_limit(1):  # the limit that counts is that under which it was made
        assert jr.reliability(structure, 0.5) == 3 / 8


def test_one_past_the_limit_is_refused_when_it_is_made():
    with jr.node_limit(3), pytest.raises(jr.LimitError):
        jr.from_formula("atleast(2, a, b, c, d)")
