import json

import jax
import numpy as np
import pytest

import jaxrel as jr
from jaxrel.models import _event_trees
from tests.plants import RandomPlant, asks, end, factor, fails, fork, initiator, plant, tree
from tests.trees import basic, events, gate, parameter, tag, use

GATE = gate("g", tag("and", events("a b")))
DATA = basic("a", 0.1), basic("b", use("x")), parameter("x", 0.2)
SMALL = plant(initiator("i", "t", tag("frequency", 3)), tree("t", asks("g")), GATE, *DATA)
DAMAGE = {"sequences": ["bad"]}


@pytest.fixture
def model(tmp_path):
    def write(text, structure=(), **keys):
        (tmp_path / "p.xml").write_text(text)
        keys["structure"] = {"file": "p.xml", **dict(structure)}
        (tmp_path / "m.json").write_text(json.dumps(keys))
        return tmp_path / "m.json"

    return write


@pytest.mark.parametrize("seed", range(25))
def test_random_plants_against_enumeration(model, seed):
    random, rates = RandomPlant(seed), {"i0": 2.0, "i1": 0.5}
    chosen = sorted({name for own in random.sequences(random.q).values() for name in own})[::2]

    def frequency(q):
        found = random.sequences(q)
        return sum(rate * found[event][name] for event, rate in rates.items() for name in chosen)

    wanted = ["sequences", "frequency", "birnbaum"]
    record = jr.run(model(random.text, {"sequences": chosen}, frequencies=rates, analyses=wanted))
    for event, sequences in random.sequences(random.q).items():
        assert record.results["sequences"][event] == pytest.approx(sequences, rel=1e-11, abs=1e-300)
    assert record.results["frequency"] == pytest.approx(frequency(random.q), rel=1e-11, abs=1e-300)
    for k, name in enumerate(random.EVENTS):
        ends = [frequency(np.where(np.arange(8) == k, state, random.q)) for state in (0, 1)]
        assert record.results["birnbaum"][name] == pytest.approx(ends[1] - ends[0], abs=1e-13)


def test_all_that_one_tree_has(model):
    wanted = ["frequency", "ranked_sequences", "raw", "sensitivity", "ranked_cuts", "uncertainty"]
    deviate = {"x": {"uniform": [0.1, 0.3]}}
    found = jr.run(model(SMALL, DAMAGE, analyses=wanted, parameters=deviate)).results
    assert found["frequency"] == pytest.approx(0.06)
    assert [(row["sequence"], row["share"]) for row in found["ranked_sequences"]] == [("bad", 1)]
    assert found["raw"] == pytest.approx({"a": 10, "b": 5})
    assert found["sensitivity"] == pytest.approx({"x": 0.3})
    assert [cut["names"] for cut in found["ranked_cuts"]] == [["a", "b"]]
    assert found["uncertainty"]["quantiles"]["0.95"] == pytest.approx(0.3 * 0.29, rel=0.01)


def test_the_frequency_is_differentiable_and_a_parameter_may_change_a_flag(model):
    found = jr.load(model(SMALL, DAMAGE, parameters={"x": 0}))
    assert found.frequency() == 0
    both = jax.jit(jax.vmap(jax.value_and_grad(lambda x: found.frequency({"x": x}))))
    np.testing.assert_allclose(both(np.array([0, 0.5, 1])), [[0, 0.15, 0.3], [0.3] * 3])
    slope = jax.grad(lambda x: found.sequences({"x": x})["i"]["ok"])(0.5)
    assert slope == pytest.approx(-0.1)


def test_scenarios_may_change_a_flag(model, tmp_path):
    (tmp_path / "s.csv").write_text("x\n0\n1\n0.5\n")
    keys = {"scenarios": {"file": "s.csv"}, "analyses": ["frequency"], "parameters": {"x": 0}}
    found = jr.run(model(SMALL, DAMAGE, **keys)).results
    assert found["frequency"] == pytest.approx([0, 0.3, 0.15])


def test_files_that_stand_alone_form_one_plant(run_model, tmp_path):
    (tmp_path / "one.xml").write_text(SMALL)
    other = plant(initiator("j", "t"), tree("t", asks("g")), gate("g", events("a")), DATA[0])
    (tmp_path / "two.xml").write_text(other)
    keys = {"structure": {"plant": ["one.xml", "two.xml"], **DAMAGE}}
    record = run_model(**keys)
    assert record.results["frequency"] == pytest.approx(0.06 + 0.1)
    assert record.results["birnbaum"] == pytest.approx({"a": 0.6 + 1, "b": 0.3})
    assert "No frequency is given for j" in " ".join(record.notes)
    (tmp_path / "two.xml").write_text(other.replace("0.1", "0.5"))
    assert all(word in run_model(**keys).error for word in ("one.xml", "two.xml", "'a'"))


def test_several_top_gates_run_as_they_are(model):
    text = plant(GATE, gate("h", tag("or", events("a b"))), *DATA)
    assert jr.run(model(text)).results == {"gates": pytest.approx({"g": 0.02, "h": 0.28})}


def test_a_sequence_past_the_node_limit_costs_only_itself(model):
    names = [f"e{k}" for k in range(12)]
    vote = gate("g", tag("atleast", events(" ".join(names)), min=6))
    start = fork("f", yes=fails("g") + end("bad"), no=fails("e0") + end("ok"))
    text = plant(initiator("i", "t"), tree("t", start), vote, *(basic(n, 0.5) for n in names))
    path = model(text, {"sequences": ["ok", "bad"]}, analyses=["sequences"], node_limit=20)
    found = jr.run(path).results["sequences"]["i"]
    assert found["ok"] == 0.5
    assert found["bad"]["lower"] <= 2510 / 4096 <= found["bad"]["upper"]


LOOP = tag("define-sequence", tag("event-tree", name="t"), name="again")
MIXED = fork("f", yes=factor(0.5) + fails("a") + end("ok"), no=factor(0.25) + end("ok"))


@pytest.mark.parametrize(
    ("start", "words"),
    [
        (end("nowhere"), "line 3: .*'nowhere'"),
        (fork("other", yes=end("ok")), "line 3: .*'other'"),
        (end("again"), "line 3: .*(cycle|circle)"),
        (MIXED, "line 3: .*mix formulas with expressions"),
        (fork("f", **{f"s{k}": end("ok") for k in range(9)}), "line 2: .*limit of 8 paths"),
    ],
)
def test_errors_name_the_file_and_the_line(model, monkeypatch, start, words):
    monkeypatch.setattr(_event_trees, "MAX_PATHS", 8)
    definitions = [LOOP] * ("again" in start)
    text = plant(initiator("i", "t"), tree("t", start, *definitions), *DATA)
    with pytest.raises(jr.JaxrelError, match=f"p.xml: {words}"):
        jr.load(model(text)).frequency()
