import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jaxrel as jr
from jaxrel.measures._mobius import mobius_terms
from tests import definitions, oracle

NAMES = oracle.names(6)


def table_of(structure):
    return np.asarray(jr.to_table(structure).values)


def cases(seed):
    """Structures of every form, binary and not, each with its table."""
    table, structures = oracle.random_structures(seed)
    yield from ((table, structure) for structure in structures)
    modular = jr.from_formula(definitions.random_modular(seed, 6, seed % 2), names=NAMES)
    yield table_of(modular), modular
    weights, quota, game = definitions.random_game(seed)
    yield game, jr.weighted(weights, quota, names=NAMES)
    real = jr.from_table(levels := 3 * table - game + 1, NAMES)
    yield levels, real
    yield levels, jr.Diagram(NAMES, real._graph())


@pytest.mark.parametrize("seed", range(12))
def test_boolean_operators(seed):
    (first, forms), (second, others) = (oracle.random_structures(seed + k) for k in (0, 50))
    for a, b in zip(forms, others[::-1], strict=True):
        assert_array_equal(table_of(a & b), first & second)
        assert_array_equal(table_of(a | b), first | second)
        assert_array_equal(table_of(a ^ b), first ^ second)
        assert_array_equal(table_of(~a), 1 - first)
        assert jr.dual(a & b) == jr.dual(a) | jr.dual(b)
        assert (a == b) == np.array_equal(first, second)


@pytest.mark.parametrize("seed", range(12))
def test_dual_restriction_and_equality(seed):
    for table, structure in cases(seed):
        ends = 1 if set(table) <= {0, 1} else table.min() + table.max()
        assert_array_equal(table_of(jr.dual(structure)), ends - table[::-1])
        assert jr.dual(jr.dual(structure)) == structure
        rest = jr.restrict(structure, {"c1": 1, "c4": 0})
        assert rest.names == ("c0", "c2", "c3", "c5")
        assert_array_equal(table_of(rest), table.reshape((2,) * 6)[:, 1, :, :, 0].ravel())
        assert structure == jr.from_table(table.reshape((2,) * 6).T, NAMES[::-1])
        assert structure != jr.from_table([1 - table[0], *table[1:]], NAMES)


@pytest.mark.parametrize("seed", range(8))
def test_composition(seed):
    inner = {"c0": jr.weighted({"x": 2, "y": 1, "z": 1}, 3), "c3": "u ^ v"}
    p = dict(zip([*NAMES, *"xyzuv"], np.random.default_rng(seed).random(11), strict=True))
    p["c0"] = p["x"] * (p["y"] + p["z"] - p["y"] * p["z"])
    p["c3"] = p["u"] + p["v"] - 2 * p["u"] * p["v"]
    for table, outer in cases(seed):
        whole = jr.compose(outer, inner)
        expected = float(oracle.expectation(table, [p[name] for name in NAMES]))
        assert_allclose(jr.reliability(whole, [p[name] for name in whole.names]), expected)


def test_composition_may_share_and_swap_components():
    assert jr.compose(jr.from_formula("a & ~b"), {"a": "b", "b": "a & b"}) == jr.from_formula(
        "b & ~a"
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_mobius_transform(seed):
    for table, structure in cases(seed):
        value = definitions.by_set(table)
        expected = [sum((-1) ** len(s - t) * value[t] for t in value if t <= s) for s in value]
        assert_array_equal(jr.mobius(structure), expected)
        assert jr.from_mobius(expected, NAMES) == structure
        terms = {definitions.named([s])[0]: c for s, c in zip(value, expected, strict=True) if c}
        assert dict(mobius_terms(structure)) == terms
    wide = jr.from_formula("s", {"s": next(cases(seed))[1]}, names=oracle.names(40))
    assert mobius_terms(wide) == mobius_terms(next(cases(seed))[1])


def test_rounding_is_no_mobius_term():
    assert mobius_terms(jr.from_table([0, 0.1, 0.2, 0.3])) == [(("x1",), 0.2), (("x2",), 0.1)]


def test_errors():
    a, real = jr.from_formula("pump"), jr.from_table([0, 0.5])
    for call, words in [
        (lambda: jr.restrict(a, {"pmup": 1}), "did you mean 'pump'"),
        (lambda: jr.restrict(a, {"pump": 0.5}), "0 or 1"),
        (lambda: jr.compose(a, {"pump": real}), "binary"),
        (lambda: a & real, "binary"),
        (lambda: ~real, "binary"),
    ]:
        with pytest.raises(jr.ModelError, match=words):
            call()
    with pytest.raises(jr.LimitError, match="2\\^40"):
        jr.mobius(jr.weighted([1] * 40, 20))
    assert a != "pump"
