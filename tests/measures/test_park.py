"""The worked examples of Park's thesis on games and structures."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxrel as jr
from jaxrel.measures._mobius import mobius_terms


def sets(*digits):
    """Sets of the components 1, 2, ..., as in `sets("12", "3")`."""
    return [tuple(members) for members in digits]


def paths(*digits):
    return jr.from_paths(sets(*digits), names=sorted(set("".join(digits))))


def terms(structure):
    return {"".join(names): coefficient for names, coefficient in mobius_terms(structure)}


def test_example_2_2_is_not_monotone():
    assert not jr.properties(jr.from_table([1, 1, 0, 0])).monotone


def test_example_2_3_the_basis():
    assert jr.min_paths(jr.from_table([0, 1, 1, 1, 0, 1, 1, 1], "123")) == sets("2", "3")


@pytest.mark.parametrize(
    ("structure", "superadditive", "subadditive"),
    [
        pytest.param(lambda: paths("1", "2"), False, True, id="2.4"),
        pytest.param(lambda: paths("12", "3"), False, False, id="2.5"),
        pytest.param(lambda: jr.from_cuts(sets("12", "34")), False, False, id="2.6"),
        pytest.param(lambda: jr.from_cuts(sets("1", "234")), True, False, id="2.7"),
        pytest.param(lambda: paths("12", "34"), False, False, id="3.1"),
        pytest.param(lambda: jr.from_paths(sets("1"), names="123"), True, True, id="3.2"),
    ],
)
def test_examples_of_additivity(structure, superadditive, subadditive):
    found = jr.properties(structure())
    assert (found.superadditive, found.subadditive) == (superadditive, subadditive)
    assert found.inessential == (superadditive and subadditive)


def test_example_3_3_composition():
    inner = {"u": paths("1", "2"), "v": paths("3"), "w": paths("4", "5")}
    whole = jr.compose(jr.from_formula("u & v & w"), inner)
    assert jr.min_cuts(whole) == sets("3", "12", "45")


def test_example_3_4_modules():
    # The example's paths and its modules are those of two structures, each the other's dual.
    for structure, kind in (
        (paths("12", "34"), "series"),
        (jr.dual(paths("12", "34")), "parallel"),
    ):
        parts = jr.decomposition(structure).parts
        assert [(part.kind, part.names) for part in parts] == [(kind, s) for s in sets("12", "34")]


def test_examples_4_1_and_4_2_basis_and_clique():
    assert terms(paths("12", "234")) == {"12": 1, "234": 1, "1234": -1}
    assert paths("12", "234") == jr.from_cuts(sets("2", "13", "14"))


def test_examples_4_3_to_4_5_the_shapley_form():
    assert terms(jr.from_table([0, 0, 0, 1, 1, 0, 1, 1], "123")) == {"1": 1, "13": -1, "23": 1}
    assert terms(paths("125", "1345")) == {"125": 1, "1345": 1, "12345": -1}
    x, y, z = p = (0.3, 0.6, 0.8)
    extension = x * (1 - y) * (1 - z) + x * (1 - y) * z + (1 - x) * y * z + x * y * z
    assert_allclose(jr.reliability(jr.from_table([0, 0, 0, 1, 1, 1, 0, 1]), p), extension)


def test_example_5_1_a_negative_shapley_value():
    assert_allclose(jr.shapley(jr.from_table([1, 1, 0, 0])), [-1, 0], atol=1e-15)


def test_example_5_2_banzhaf_and_birnbaum():
    majority = jr.weighted([1, 1, 1], 2)
    assert_allclose(jr.banzhaf(majority), 1 / 2)
    assert_allclose(jr.banzhaf_normalized(majority), 1 / 3)
    assert_allclose(jr.birnbaum(majority, [0.9, 0.6, 0.8])[0], 0.6 + 0.8 - 2 * 0.6 * 0.8)


def test_examples_5_3_and_5_4():
    structure = paths("123", "24")
    assert_allclose(jr.barlow_proschan(structure, [1, 2, 3, 4]), np.divide([1, 7, 3, 4], 15), 1e-12)
    assert_allclose(jr.deegan_packel(structure), [1 / 6, 5 / 12, 1 / 6, 1 / 4], 1e-12)
