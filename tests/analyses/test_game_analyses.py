import math

import pytest
from pytest import approx

import jaxrel as jr

PAIR = {"formula": "a & (b | c)"}


def test_councils(configs):
    eec = jr.run(configs / "games" / "eec_1958.toml").results
    assert eec["shapley"]["France"] == approx(14 / 60)
    assert eec["properties"]["irrelevant"] == ["Luxembourg"]
    council = jr.run(configs / "games" / "un_security_council.toml").results
    assert council["shapley"]["US"] == approx(421 / 2145)
    assert (council["weighted_game"]["quota"], council["weighted_game"]["weights"]["US"]) == (39, 7)


def test_games_and_networks_as_blocks(run_model):
    blocks = {
        "vote": {"weights": {"a": 0.1, "b": 0.7, "c": 0.5}, "quota": 0.8},
        "line": {"edges": {"a": [1, 2], "d": [2, 3]}, "terminals": [1, 3]},
        "relay": {"links": [["s", "e"], ["e", "t"]], "terminals": ["s", "t"]},
    }
    structure = {"formula": "vote & line | relay", "blocks": blocks}
    record = run_model(structure=structure, analyses=["min_paths", "mobius"])
    assert record.results["min_paths"] == [["e"], ["a", "b", "d"]]
    assert record.results["mobius"][-1] == [["a", "b", "d", "e"], -1]


def test_cut_sets_are_chosen_but_all_are_counted(run_model):
    def results(**choice):
        components = {"a": {"q": 1e-3}, "*": {"q": 0.1}}
        analyses = ["min_cuts", "ranked_cuts", "min_cut_count"]
        return run_model(structure=PAIR, components=components, analyses=analyses, **choice).results

    assert results()["min_cuts"] == [["a"], ["b", "c"]]
    assert results(cut_sets={"max_order": 1})["min_cuts"] == [["a"]]
    assert results(cut_sets={"most_probable": 1}) == {
        "min_cuts": [["b", "c"]],
        "ranked_cuts": [
            {"names": ["b", "c"], "probability": approx(0.01), "share": approx(0.01 / 0.01099)}
        ],
        "min_cut_count": 2,
    }


def test_a_list_of_times_gives_a_list_for_each_entry(run_model):
    analyses = ["fussell_vesely", "deegan_packel_weighted", "joint_importance", "ranked_cuts"]
    keys = {"structure": PAIR, "components": {"*": {"exponential": 0.1}}, "analyses": analyses}
    curves, last = run_model(time=[0, 1, 2, 5], **keys).results, run_model(time=5, **keys).results
    assert curves["fussell_vesely"]["b"][0] is None
    for name in analyses[:2]:
        assert curves[name]["b"][3] == approx(last[name]["b"])
    assert curves["joint_importance"]["a"]["b"][3] == approx(last["joint_importance"]["a"]["b"])
    assert curves["ranked_cuts"][0]["share"][3] == approx(last["ranked_cuts"][0]["share"])


def test_arrivals_give_the_index_over_time(run_model):
    laws = {"components": {"*": {"exponential": 0.5}}, "arrivals": {"*": {"exponential": 1}}}
    keys = {"structure": {"formula": "a | b & c"}, "analyses": ["deegan_packel_over_time"]}
    p = 2 * (math.exp(-1) - math.exp(-2))  # then a alone has p q q, and the pair q p p
    assert run_model(time=2, **keys, **laws).results["deegan_packel_over_time"]["a"] == approx(
        1 - p
    )
    assert "arrivals has no" in run_model(**keys, components=laws["components"]).error


def test_scenarios_of_rates_are_lifetimes(run_model, tmp_path):
    (tmp_path / "rates.csv").write_text("a\n1e-9\n3\n")
    keys = {"structure": {"formula": "a & b"}, "components": {"b": {"exponential": 1}}, "time": 2}
    scenarios = {"file": "rates.csv", "values": "exponential"}
    results = run_model(scenarios=scenarios, analyses=["mttf", "barlow_proschan"], **keys).results
    assert results["mttf"] == approx([1, 0.25])
    assert results["barlow_proschan"]["a"] == approx([1e-9, 0.75], rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("structure", "analysis", "words"),
    [
        (PAIR, "mttf", "lifetime, but none is given for a"),
        ({"formula": "a ^ b"}, "min_paths", "min_paths: this needs a monotone"),
        ({"table": [0, 2], "names": ["a"]}, "modules", "modules: this needs a binary"),
        ({"weights": {"a": 1}}, "shapley", "needs quota"),
        ({"weights": {"a": -1}, "quota": 1}, "shapley", "the weight of 'a' is -1"),
        ({"formula": "a", "terminals": ["s", "t"]}, "shapley", "terminals goes with edges"),
        ({"edges": {"a": ["s", "t"]}, "terminals": ["s", "depot"]}, "shapley", "'depot'"),
    ],
)
def test_errors(run_model, structure, analysis, words):
    components = {"a": {"p": 0.9}, "*": {"exponential": 1}}
    assert words in run_model(structure=structure, components=components, analyses=[analysis]).error
