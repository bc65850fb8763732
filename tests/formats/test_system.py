import json
import math

import numpy as np
import pytest
from pytest import approx

import jaxrel as jr

PAIR = {"formula": "a | b"}


def test_each_law(run_model):
    components = {
        "a": {"p": 0.999999999999},
        "b": {"q": 0.2},
        "c": {"exponential": 1e-15},
        "*": {"weibull": {"shape": 2, "scale": 400}},
    }
    record = run_model(structure={"formula": "a | b | c | d"}, components=components, time=100)
    expected = 1e-12 * 0.2 * 1e-13 * -math.expm1(-1 / 16)
    assert record.results["unreliability"] == approx(expected, rel=1e-12, abs=0)
    assert record.results["rrw"]["a"] == "inf"


def test_without_data_the_defaults_are_power_indices(run_model):
    results = run_model(structure={**PAIR, "names": ["idle"]}).results
    assert results["shapley"] == approx({"idle": 0, "a": 0.5, "b": 0.5})
    assert list(results) == ["shapley", "banzhaf"]


@pytest.mark.parametrize("top", [1, 250])
def test_levels_take_the_highest_that_works(run_model, top):
    levels = [
        {"value": top, "formula": "both"},
        {"value": -0.5, "paths": [["c"]]},
        {"value": 0.3, "formula": "a"},
    ]
    structure = {"levels": levels, "blocks": {"both": {"cuts": [["a"], ["b"]]}}}
    results = run_model(structure=structure, components={"*": {"p": 0.9}}).results
    assert results["reliability"] == approx(0.81 * top + 0.09 * 0.3 - 0.09 * 0.5)
    assert results["unreliability"] == approx(1 - results["reliability"])
    assert results["birnbaum"]["b"] == approx(0.9 * (top - 0.3))


def test_a_tree_as_a_block_with_an_entry_replaced(run_model, tmp_path):
    (tmp_path / "t.dft").write_text('toplevel "T"; "T" and "a" "b"; "a" prob=0.1; "b" prob=0.2;')
    structure = {"formula": "tree & c", "blocks": {"tree": {"file": "t.dft"}}}
    record = run_model(structure=structure, components={"b": {"q": 0.5}, "*": {"p": 0.8}})
    assert record.results["reliability"] == approx(0.95 * 0.8)


def test_times_give_curves(run_model):
    record = run_model(structure=PAIR, components={"*": {"exponential": 1}}, time=[0, 1, 2])
    failed = [-math.expm1(-t) for t in (0, 1, 2)]
    assert record.results["unreliability"] == approx([q * q for q in failed])
    assert record.results["birnbaum"]["a"] == approx(failed)


def test_components_and_scenarios_from_csv(run_model, tmp_path):
    (tmp_path / "parts.csv").write_text("Name;Q;Type\na;0,1;pump\nb;0,2;\n")
    (tmp_path / "cases.csv").write_text("scenario,A,Remarks\nworn,0.5,2 years old\nas built,\n")
    scenarios = {"file": "cases.csv", "values": "q"}
    record = run_model(structure=PAIR, components="parts.csv", scenarios=scenarios)
    assert record.results["unreliability"] == approx([0.1, 0.02])
    assert jr.load(tmp_path / "model.json").q.tolist() == [[0.5, 0.2], [0.1, 0.2]]


def test_an_unknown_name_in_a_csv_file_has_its_line(run_model, tmp_path):
    (tmp_path / "parts.csv").write_text("name,q\na,0.1\nbb,0.2\n")
    error = run_model(structure=PAIR, components="parts.csv").error
    assert "parts.csv: line 3: unknown component 'bb'; did you mean 'b'?" in error


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,bb\n0.1,0.1\n", "line 1: unknown component 'bb'"),
        ("a,bb\n0.1,see below\n0.1,1e-3\n", "line 1: unknown component 'bb'"),
        ("a,b\n0,0\n0,7\n", "line 3: 'b' is 7"),
    ],
)
def test_bad_scenarios(run_model, tmp_path, text, words):
    (tmp_path / "cases.csv").write_text(text)
    assert words in run_model(structure=PAIR, scenarios={"file": "cases.csv", "values": "q"}).error


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"components": {"a": {"p": 1.2}}}, "components.a: p should be between 0 and 1, not 1.2"),
        ({"components": {"a": {"p": 0.5, "q": 0.5}}}, "not p and q"),
        ({"components": {"a": {"p": 0.5}}}, "is given for b"),
        ({"components": {"aa": {"p": 0.5}}}, "unknown component 'aa'; did you mean 'a'?"),
        ({"componets": {}}, "did you mean 'components'?"),
        ({"structure": {}}, "structure: needs exactly one of"),
        ({"structure": {**PAIR, "top": "a"}}, "top goes with file"),
        ({"structure": {"formula": "x", "blocks": {"x": "a &"}}}, "structure.blocks.x: in the"),
        ({"structure": {"formula": "pmups", "blocks": {"pumps": "a"}}}, "'pumps' is not used"),
        ({"structure": {"formula": "a ^ b ^ c"}, "node_limit": 2}, "--node-limit"),
    ],
)
def test_bad_models(run_model, keys, words):
    record = run_model(**{"structure": PAIR, **keys})
    assert "model.json" in record.error
    assert words in record.error


def test_a_scenario_near_1_keeps_its_complement(run_model, tmp_path):
    (tmp_path / "cases.csv").write_text("a,b\n0.999999999999,0.5\n")
    record = run_model(structure=PAIR, scenarios={"file": "cases.csv", "values": "p"})
    assert record.results["unreliability"] == approx([5e-13], rel=1e-14, abs=0)


def test_loading_finds_a_bad_probability_in_a_tree(tmp_path):
    gate = '<define-gate name="g"><not><event name="a"/></not></define-gate>'
    event = '<define-basic-event name="a"><float value="1.5"/></define-basic-event>'
    tree = f'<define-fault-tree name="t">{gate}{event}</define-fault-tree>'
    (tmp_path / "t.xml").write_text(f"<opsa-mef>{tree}</opsa-mef>")
    with pytest.raises(jr.ModelError, match=r"'a' is 1\.5"):
        jr.load(tmp_path / "t.xml")


def test_bounds_only_where_the_limit_is_passed(run_model):
    rng = np.random.default_rng(0)
    cuts = [[f"c{i}" for i in rng.choice(36, 3, replace=False)] for _ in range(70)]
    keys = {"structure": {"cuts": cuts}, "components": {"*": {"exponential": 1e-6}}}
    keys |= {"time": [100, 1000], "bounds": True}
    exact = run_model(**keys).results
    bounded = run_model(**keys, node_limit=8000).results
    assert "birnbaum" in exact
    assert list(bounded) == ["times", "reliability", "unreliability"]
    risk = np.array(exact["unreliability"])
    lower, upper = (bounded["unreliability"][end] for end in ("lower", "upper"))
    assert (np.diff([[0, 0], lower, risk, upper, [1, 1]], axis=0) > 0).all()


def test_files_in_a_row_share_a_diagram_only_if_it_is_the_same(tmp_path):
    earlier = [None]

    def load(formula, q, **keys):
        model = {"structure": {"formula": formula}, "components": {"*": {"q": q}}, **keys}
        (tmp_path / "m.json").write_text(json.dumps(model))
        earlier.append(system := jr.load(tmp_path / "m.json"))
        system.borrow(earlier[-2])
        return system.structure, float(jr.unreliability(system.structure, system.q))

    (first, _), (second, risk) = load("a | b & c", 0.1), load("a | b & c", 0.5)
    assert first is second and risk == pytest.approx(0.375)
    assert load("~(a | b & c)", 0.5)[1] == pytest.approx(0.625)
    assert load("~(a | b & d)", 0.5)[0].names == ("a", "b", "d")
    with pytest.raises(jr.LimitError):
        load("~(a | b & d)", 0.5, node_limit=1)


def test_a_misspelt_column_of_data_is_not_passed_over(run_model, tmp_path):
    (tmp_path / "parts.csv").write_text("name,type,q,exponentail\na,pump,,1e-4\n*,,0.1,\n")
    error = run_model(structure=PAIR, components="parts.csv").error
    assert "line 1: unknown column 'exponentail'; did you mean 'exponential'?" in error
    (tmp_path / "parts.csv").write_text("name,type,q,cost\na,pump,,7\n*,,0.1,9\n")
    assert run_model(structure=PAIR, components="parts.csv").results["reliability"] == approx(0.99)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"structure": {**PAIR, "time": 1}}, "structure: the key 'time' belongs at the top"),
        ({"first": PAIR, "second": PAIR}, 'needs kind = "comparison"'),
        ({"kind": "comparison", "first": PAIR, "second": PAIR, "time": [1, 2]}, "only a system"),
        ({"structure": PAIR, "components": {"a": {"exponential": [0.5]}}}, "number, not [0.5]"),
        ({"kind": "voting", "prior": 0.5, "units": {"*": {}}}, "list each by name"),
        (
            {
                "kind": "multistate",
                "structure": {"formula": "a + b-a + b"},
                "components": {"*": {"levels": [1], "probabilities": [1]}},
            },
            "no subtraction",
        ),
    ],
)
def test_slips_are_named(run_model, keys, words):
    assert words in run_model(**keys).error


def test_short_forms(run_model):
    record = run_model(structure={"paths": [[1, 2], [3]]}, analyses="banzhaf")
    assert record.results["banzhaf"] == {"1": 0.25, "2": 0.25, "3": 0.75}
    game = {"kind": "contest", "structure": PAIR}
    both = run_model(**game, discount={"defender": 0.5, "attacker": 0.5})
    assert run_model(**game, discount=0.5).results == both.results != {}


def test_an_event_in_another_case_is_a_slip(tmp_path):
    gate = '<define-gate name="g"><not><basic-event name="Pump"/></not></define-gate>'
    event = '<define-basic-event name="pump"><float value="0.5"/></define-basic-event>'
    tree = f'<define-fault-tree name="t">{gate}{event}</define-fault-tree>'
    (tmp_path / "t.xml").write_text(f"<opsa-mef>{tree}</opsa-mef>")
    assert "line 1: unknown basic-event 'Pump'; did you mean" in jr.run(tmp_path / "t.xml").error
