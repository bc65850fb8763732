import numpy as np
import pytest

import jaxrel as jr

PAPER = {"kind": "contest", "structure": {"names": ["A", "B"], "table": [0, 0.5, 0.5, 1]}}


def test_the_papers_benchmark_case(run_model):
    result = run_model(**PAPER).results["equilibrium"]
    assert (result["status"], result["best_response_gap"]) == ("interior", 0)
    assert result["reliability"] == pytest.approx({"A": 5 / 12, "B": 5 / 12})
    assert "note" not in result


def test_later_periods_are_listed_by_sorted_names(run_model):
    structure = {"names": ["z", "a"], "table": [0, 0.2, 0.6, 1]}
    later = run_model(kind="contest", structure=structure).results["equilibrium"]["later"]
    assert [row["survivors"] for row in later] == [["a"], ["a", "z"], ["z"]]
    assert {row["period"] for row in later} == {2}
    efforts = [{"a": 0.05}, {"a": 0.075, "z": 0.175}, {"z": 0.15}]
    assert [row["attack"] for row in later] == list(map(pytest.approx, efforts))


def test_withdrawal_is_said_and_can_be_turned_off(run_model):
    series = {"kind": "contest", "structure": {"formula": "a & b"}}
    result = run_model(**series).results["equilibrium"]
    assert result["status"] == "defender_withdraws"
    assert result["note"].startswith("The defender withdraws")
    result = run_model(**series, withdrawal=False).results["equilibrium"]
    assert result["best_response_gap"] == pytest.approx(-result["defender_utility"])
    assert "not an equilibrium" in result["note"]


@pytest.mark.parametrize(
    ("parameter", "keys"),
    [
        ("components.A.attack_cost", {"components": {"A": {"attack_cost": 0.7}, "B": {}}}),
        ("components.*.intensity", {"components": {"*": {"intensity": 0.7}}}),
        (
            "components.*.degraded.defense_cost",
            {"components": {"*": {"degraded": {"defense_cost": 0.7}}}},
        ),
        (
            ["discount.defender", "discount.attacker"],
            {"discount": {"defender": 0.7, "attacker": 0.7}},
        ),
        ("late_failure_value", {"late_failure_value": 0.7}),
        ("structure.table[2]", {"structure": {"names": ["A", "B"], "table": [0, 0.5, 0.7, 1]}}),
    ],
)
def test_a_sweep_is_the_file_with_each_value(run_model, parameter, keys):
    sweep = {"parameter": parameter, "values": {"start": 0.4, "stop": 0.7, "count": 3}}
    results = run_model(**PAPER, sweep=sweep).results
    swept, single = results["equilibrium"], run_model(**PAPER | keys).results["equilibrium"]
    assert results["sweep"] == pytest.approx([0.4, 0.55, 0.7])
    assert swept["status"][-1] == single["status"]
    for key in ("defender_utility", "best_response_gap"):
        assert swept[key][-1] == pytest.approx(single[key])
    assert swept["later"][0]["defense"]["A"][-1] == pytest.approx(
        single["later"][0]["defense"]["A"]
    )
    assert len(set(swept["defense"]["A"])) == 3


def test_a_named_entry_is_not_swept_with_the_rest(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text(
        'kind = "contest"\nstructure.paths = [["a.1", "b", "c"]]\n'
        'components = { b = {}, "*" = { intensity = 0.5 } }\nsweep.values = [2, 3]\n'
        'sweep.parameter = ["components.*.attack_cost", "components.a.1.defense_cost"]'
    )
    contest = jr.load(path).contest
    np.testing.assert_equal(contest.attack_cost, [[1, 1, 2], [1, 1, 3]])
    np.testing.assert_equal(contest.defense_cost, [[2, 1, 1], [3, 1, 1]])
    np.testing.assert_equal(contest.intensity, [0.5, 1, 0.5])


def sweep(parameter, values=(1, 2)):
    return {"sweep": {"parameter": parameter, "values": values}}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"components": {"A": {}, "B": {"attack_cost": 0}}}, "components.B.attack_cost"),
        ({"components": {"*": {"degraded": {"intensity": -1}}}}, "*.degraded.intensity"),
        ({"components": {"a": {}}}, "unknown component 'a'"),
        ({"components": {"A": {}}}, "no entry is given for B"),
        ({"discount": {"attacker": 2}}, "discount.attacker"),
        ({"periods": 10**6}, "periods: the limit for 2 components is 1,000 periods"),
        ({"structure": {"table": [1]}}, "at least one component"),
        ({"structure": {"paths": [list("abcdefghijklmno")]}}, "14 components, not 15"),
        (sweep("periods"), "sweep.parameter: cannot sweep 'periods'"),
        (sweep("components.C.intensity"), "unknown component 'C'"),
        (sweep("structure.table[4]"), "no table with an entry [4]"),
        (sweep("components.A.attack_cost", [1, 0]), "sweep.values: components.A.attack_cost"),
        (sweep("discount.defender"), "less than or equal to 1"),
        (sweep("late_failure_value", {"start": 0, "stop": 1, "count": 1e12}), "100,000 values"),
    ],
)
def test_bad_files(run_model, keys, words):
    assert words in run_model(**PAPER | keys).error


def test_the_examples_load(configs):
    paths = list((configs / "contest").glob("*.toml"))
    assert paths
    assert all(jr.load(path).contest.structure.size > 1 for path in paths)
