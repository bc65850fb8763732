"""Propositions 4.1 and 4.4, where the two systems differ in their copulas or their marginals."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxrel as jr

SERIES, PARALLEL = jr.from_formula("a & b"), jr.from_formula("a | b")
VOTE = jr.from_formula("atleast(2, a, b, c)")
WEAK, STRONG = jr.copula("clayton", theta=0.5), jr.copula("clayton", theta=3)
SAME = jr.copula("comonotone")


def level(structure, copula, p):
    return (copula or jr).reliability(structure, p)


@pytest.mark.parametrize(
    ("first", "second", "copulas", "st"),
    [
        (SERIES, PARALLEL, (WEAK, WEAK), "<="),
        (SERIES, PARALLEL, (SAME, None), "<="),
        (SERIES, SERIES, (None, WEAK), "<="),
        (SERIES, SERIES, (STRONG, WEAK), ">="),
        (PARALLEL, PARALLEL, (WEAK, SAME), ">="),
        (VOTE, VOTE, (None, STRONG), "none"),
        (VOTE, VOTE, (WEAK, jr.copula("clayton", theta=0.5)), "=="),
        (jr.from_levels({1: "a | b", 2: "a & b"}),) * 2 + ((None, STRONG), "=="),
    ],
)
def test_verdicts_under_copulas_stand_up(first, second, copulas, st):
    verdicts = jr.free_order(first, second, copula=copulas)
    assert verdicts["st"].relation == st
    p = np.random.default_rng(0).random((20, first.size))
    gain = level(second, copulas[1], p) - level(first, copulas[0], p)
    assert st not in ("<=", "==") or (gain > -1e-10).all()
    assert st not in (">=", "==") or (gain < 1e-10).all()
    for verdict in verdicts.values():
        for relation, example in verdict.counterexamples.items():
            a, b = (
                np.array([level(system, copula, p) for p in example.at])
                for system, copula in zip((first, second), copulas, strict=True)
            )
            assert_allclose([a, b], [example.first, example.second], atol=1e-10)
            small, large = (a, b) if relation == "<=" else (b, a)
            assert small[0] > large[0] if len(a) == 1 else large[0] * small[1] > large[1] * small[0]


def test_dependence_breaks_a_hazard_rate_order():
    single = jr.from_formula("a")
    assert jr.free_order(SERIES, single)["hr"].relation == "<="
    assert jr.free_order(SERIES, single, copula=jr.copula("gaussian", rho=0))["hr"].relation == "<="
    assert jr.free_order(SERIES, single, copula=STRONG)["hr"].relation == "none"


def test_levels_under_two_sets_of_marginals_or_two_copulas():
    share = jr.from_levels({0.5: "a | b", 1: "a & b"})
    assert jr.state_order(share, share, 0.6, second_q=0.3)["lr"].relation == "<="
    verdict = jr.state_order(share, share, 0.6, copula=(None, SAME))["st"]
    assert verdict.relation == "none"  # the mean is the same, and the spread is not
    assert_allclose(verdict.counterexamples["<="][2:], [[0.84], [0.6]])


@pytest.mark.parametrize(
    ("keys", "free", "state"),
    [
        ({"second_dependence": {"copula": "comonotone"}}, "<=", "<="),
        ({"dependence": {"copula": "comonotone"}, "second_dependence": "independent"}, ">=", ">="),
        ({"second_components": {"b": {"p": 0.5}}}, "==", ">="),
    ],
)
def test_the_second_system_of_a_model_file_has_its_own_data(tmp_path, keys, free, state):
    model = {"kind": "comparison", "components": {"*": {"p": 0.9}}, **keys}
    model["first"] = model["second"] = {"formula": "a & b"}
    (path := tmp_path / "model.json").write_text(json.dumps(model))
    results = jr.run(path).results
    assert (results["free_order"]["st"], results["state_order"]["st"]) == (free, state)
    assert ("iid_order" in results) == ("second_components" in keys)
