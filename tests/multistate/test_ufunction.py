import math
import operator
from fractions import Fraction

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxrel import ModelError
from jaxrel.multistate import UFunction, _kernels, compose, harmonic

A = UFunction([2, 3], [0.25, 0.75])
B = UFunction([0, 6], [0.1, 0.9])


def terms(u):
    return dict(zip(u.levels, u.probabilities, strict=True))


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (operator.add, {2: 0.025, 3: 0.075, 8: 0.225, 9: 0.675}),
        (operator.mul, {0: 0.1, 12: 0.225, 18: 0.675}),
        (harmonic, {0: 0.1, 1.5: 0.225, 2: 0.675}),
        (min, {0: 0.1, 2: 0.225, 3: 0.675}),
        (max, {2: 0.025, 3: 0.075, 6: 0.9}),
        (lambda x, y: 1 - (1 - x) * (1 - y), {2: 0.025, 3: 0.075, -4: 0.225, -9: 0.675}),
    ],
)
def test_operators_of_table_2_commute_and_associate(function, expected):
    assert terms(compose(function, A, B)) == pytest.approx(expected)
    assert terms(compose(function, B, A)) == pytest.approx(expected)
    nested = compose(function, A, compose(function, B, A))
    assert terms(compose(function, A, B, A)) == pytest.approx(terms(nested))


def test_any_operator_applies_from_left_to_right():
    assert list(compose(operator.sub, 10, A, 1).levels) == [6, 7]


def test_like_terms_are_collected():
    assert terms(UFunction([1, 0, 1.0], [0.25, 0.5, 0.25])) == {0: 0.5, 1: 0.5}
    assert terms(B + B) == pytest.approx({0: 0.01, 6: 0.18, 12: 0.81})
    assert terms(np.float64(2) * B + 1) == pytest.approx({1: 0.1, 13: 0.9})


@pytest.mark.parametrize(
    ("levels", "demand", "met"),
    [
        ([0.1, 0.7], 0.8, 1),
        ([0.1, 0.7], np.float32(0.8), 1),
        ([0.1, 0.2], 0.30000000000000004, 0),
        ([1e30, 1e-30], Fraction(10**60 + 1, 10**30), 1),
        ([1e30, 1e-30], Fraction(10**60 + 2, 10**30), 0),
        ([Fraction(1, 3), Fraction(1, 3)], 0.6666666666666666, 1),
        ([Fraction(1, 3), Fraction(1, 2)], 0.8333333333333334, 0),
        ([2**60, 1], 2**60 + 2, 0),
    ],
)
def test_levels_meet_demand_exactly(levels, demand, met):
    total = compose(operator.add, *levels)
    assert (total.availability(demand), total.lole(demand)) == (met, 1 - met)


def test_measures_against_a_table_of_demand():
    demand = [-1, 2.5, 3, 4], [1, 2, 3, 4]
    assert A.mean() == 2.75
    assert A.lole(*demand) == pytest.approx(0.25 * 5 + 4)
    assert A.availability(*demand) == pytest.approx(1 - 0.525)
    assert A.eens(*demand) == pytest.approx(0.25 * (1 + 3 + 8) + 0.75 * 4)


def test_rare_shortfalls_keep_their_digits():
    total = sum([UFunction([0, 1], [1e-30, 1])] * 5)
    assert total.lole(1) == pytest.approx(1e-150, rel=1e-13, abs=0)
    assert total.eens(2) == pytest.approx(5e-120, rel=1e-13, abs=0)


def test_scenarios_broadcast():
    q = np.array([[0.1], [0.2], [0.3]])
    u = UFunction([1, 0], np.stack([1 - q, q], -1)) + UFunction([0, 1], [[0.5, 0.5], [0.25, 0.75]])
    assert_allclose(u.lole(1), q * [0.5, 0.25])


def test_jit_grad_and_vmap_pass_through():
    def unit(q):
        return UFunction([0, 1], [q, 1 - q])

    def both_fail(q):
        return (unit(q) + unit(q)).lole(1)

    assert_allclose(jax.jit(jax.vmap(jax.grad(both_fail)))(jnp.array([0.1, 0.3])), [0.2, 0.6])
    assert_allclose(jax.jit(lambda u: u + u)(B).probabilities, [0.01, 0.18, 0.81])


def test_kettelle_sifts_vector_terms_and_carries_their_labels():
    def subsystem(p, cost):
        units = range(1, 4)
        return UFunction([(k * cost, (k,)) for k in units], [1 - (1 - p) ** k for k in units])

    designs = subsystem(0.9, 2) + subsystem(0.6, 1)
    assert len(designs.levels) == 9
    sifted = designs.sift()
    assert sifted.levels == [(3, (1, 1)), (4, (1, 2)), (5, (1, 3)), (7, (2, 3)), (9, (3, 3))]
    assert sifted.probabilities[-1] == pytest.approx(0.999 * 0.936)


def test_each_place_of_a_multiplet_has_its_own_operator():
    u = UFunction([(1, 0.5), (2, 0.1)], [0.5, 0.5])
    assert terms(compose([operator.add, min], u, u)) == {
        (2, 0.5): 0.25,
        (3, 0.1): 0.5,
        (4, 0.1): 0.25,
    }


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: UFunction([], []), "at least one level"),
        (lambda: UFunction([0, 1], [0.2, 0.7]), "sum to 0.9"),
        (lambda: UFunction([0, 1], [1]), "2 levels but 1"),
        (lambda: UFunction([0, 1], [-0.5, 1.5]), "between 0 and 1"),
        (lambda: UFunction([0, 1], [math.nan, 1]), "between 0 and 1"),
        (lambda: UFunction([math.inf], [1]), "finite"),
        (lambda: UFunction([0, (1, 2)], [0.5, 0.5]), "all numbers or all vectors"),
        (lambda: UFunction([(1, 2)], [1]).mean(), "not vectors"),
        (lambda: UFunction([(1, 2)], [1]) + A, "length 2"),
        (lambda: compose(harmonic, A, -2), "at least 0"),
        (lambda: (A * 1e300 * 1e300).mean(), "range of float64"),
        (lambda: A.lole([1, 2], [1]), "2 levels of demand but 1"),
        (lambda: A.lole([1, 2], [0, 0]), "not all 0"),
        (lambda: A.lole(math.nan), "finite"),
        (lambda: A.eens([1e308], [9]), "range of float64"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(ModelError, match=words):
        call()


@pytest.mark.parametrize(
    ("kernel", "shapes"),
    [
        (_kernels.collect, [(8,)] * 3),
        (_kernels.later, [(8,)] * 2),
        (_kernels.add_units, [(8, 2)] * 2),
        (_kernels.add_part, [(2, 4)] * 2),
    ],
)
def test_kernels_lower_for_cuda(kernel, shapes):
    indices = [np.zeros(shape, np.int32) for shape in shapes]
    exported = jax.export.export(kernel, platforms=["cuda"])(
        np.ones(8), np.ones(8), *indices, size=8
    )
    assert exported.out_avals[0].shape == (8,)
