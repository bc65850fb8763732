import math

import numpy as np
import pytest

import jaxrel as jr
from jaxrel.analyses._kinds import load_rows
from jaxrel.analyses._table import _ROWS

PAIR = {"structure": {"formula": "a | b"}, "components": {"*": {"exponential": 1, "type": "x"}}}
CLAYTON = {"dependence": {"copula": "clayton", "theta": 1}}


def test_the_online_store(configs):
    results = jr.run(configs / "levels" / "online_store.toml").results
    one, two, three = (math.exp(-0.1 * k ** (1 / 1.5)) for k in (1, 2, 3))
    full, some = 2 * two - three, 3 * one - 3 * two + three
    np.testing.assert_allclose(
        results["level_distribution"], [[0, 1 - some], [0.5, some - full], [1, full]], rtol=1e-12
    )
    assert results["reliability"] == pytest.approx((full + some) / 2, rel=1e-13)
    assert results["signature"] == [1 / 6, 1 / 3, 1 / 2]


def test_the_expected_level_over_time(configs):
    results = jr.run(configs / "levels" / "proportion.toml").results
    t = np.array(results["times"])
    np.testing.assert_allclose(results["reliability"], (np.exp(-t) + 3 * np.exp(-t / 5)) / 4)


def test_a_survival_signature_needs_only_types(configs):
    result = jr.run(configs / "levels" / "two_trains.toml").results["survival_signature"]
    assert result["types"] == ["pump", "valve"]
    assert result["table"][4:8] == [[1, 0, 0], [1, 1, 1 / 3], [1, 2, 1], [1, 3, 1]]


def test_dependence_over_time(run_model):
    analyses = ["unreliability", "birnbaum", "level_distribution"]
    results = run_model(**PAIR, **CLAYTON, time=[0, math.log(2)], analyses=analyses).results
    assert results["unreliability"] == pytest.approx([0, 1 / 3])
    assert results["birnbaum"]["a"] == pytest.approx([0, 5 / 9])
    np.testing.assert_allclose(results["level_distribution"][1], [[0, 1 / 3], [1, 2 / 3]])


def test_the_defaults_are_those_that_apply(run_model):
    assert list(run_model(**PAIR, **CLAYTON).results) == [
        "reliability",
        "unreliability",
        "birnbaum",
    ]


load_rows("system")
SYSTEM = next(owner for owner in _ROWS if owner.__name__ == "System")


@pytest.mark.parametrize("name", list(_ROWS[SYSTEM]))
def test_no_analysis_ignores_dependence(run_model, name):
    """It refuses, or changes with the copula, or does not change with the components either."""
    coupled = run_model(**PAIR, **CLAYTON, time=1, analyses=[name])
    if coupled.status == "error":
        assert "does not apply with `dependence`" in coupled.error
        return
    keys = {"time": 1, "analyses": [name], "structure": PAIR["structure"]}
    unlike = {"a": {"exponential": 2, "type": "x"}, "b": {"exponential": 1, "type": "x"}}
    coupled = run_model(**keys, components=unlike, **CLAYTON)
    independent = run_model(**keys, components=unlike)
    if coupled.results == independent.results:
        assert run_model(**keys, components=PAIR["components"]).results == independent.results


@pytest.mark.parametrize(
    ("dependence", "words"),
    [
        ({"copula": "gumbel", "theta": 0.5}, "dependence: theta of the gumbel copula"),
        ({"copula": "gaussian", "theta": 0.5}, "dependence: the gaussian copula needs rho"),
        ({"copula": "student"}, "dependence.copula"),
    ],
)
def test_bad_dependence(run_model, dependence, words):
    assert words in run_model(**PAIR, dependence=dependence).error


def relations(record):
    return {
        name: " ".join(value for value in result.values() if isinstance(value, str))
        for name, result in record.results.items()
    }


def test_a_comparison_gives_counterexamples_to_check(configs):
    path = configs / "comparison" / "online_store.toml"
    record, model = jr.run(path), jr.load(path)
    assert relations(record) == {
        "signature_order": "<= <= <=",
        "iid_order": "<= <= <=",
        "free_order": "none none",
        "state_order": "<= none none",
    }
    rows = record.results["free_order"]["counterexamples"]
    assert [row["order"] + row["refutes"] for row in rows] == ["st<=", "st>=", "hr<=", "hr>="]
    for row in rows:
        for key in ("first", "second"):
            assert row[key] == [jr.reliability(getattr(model, key), p) for p in row["at"]]


def test_a_comparison_with_dependence(run_model):
    keys = {
        "kind": "comparison",
        "first": {"formula": "a & b"},
        "second": {"formula": "b | c"},
        "components": {"*": {"p": 0.5}},
        "dependence": {"copula": "comonotone"},
    }
    assert relations(run_model(**keys)) == {
        "signature_order": "<= <= <=",
        "free_order": "<= none",
        "state_order": "== == ==",
    }
    assert "does not apply with `dependence`" in run_model(**keys, analyses=["iid_order"]).error


def test_two_trees_must_agree_on_a_shared_event(run_model, tmp_path):
    for name, gate, q in (("one", "or", 0.1), ("two", "and", 0.2)):
        tree = f'toplevel "T"; "T" {gate} "A" "B"; "A" prob=0.3; "B" prob={q};'
        (tmp_path / f"{name}.dft").write_text(tree)
    keys = {"kind": "comparison", "first": {"file": "one.dft"}, "second": {"file": "two.dft"}}
    assert "'B' has the probability 0.2 here, but 0.1" in run_model(**keys).error
    assert run_model(**keys, components={"B": {"q": 0.2}}).results["state_order"]["st"] == "<="
