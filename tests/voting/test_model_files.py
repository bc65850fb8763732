import jax
import pytest

import jaxrel as jr
from jaxrel import voting

UNITS = {
    "eye": {"q01": 0.1, "q0x": 0.2, "q10": 0.05, "weight": 2},
    "ear": {"q01": 0.2, "q10": 0.3, "q1x": 0.1, "w0": 1, "w1": 3},
}
UNWEIGHTED = {"eye": {"q01": 0.1, "q10": 0.05}, "ear": {"q01": 0.2, "q10": 0.3}}


@pytest.fixture
def run(run_model):
    return lambda **keys: run_model(**{"kind": "voting", "prior": 0.4, "units": UNITS, **keys})


def test_weights_are_scored_by_default(run):
    q00, q11 = 0.9 * 0.8, 0.95 + 0.05 * 0.6
    reliability = 0.6 * q00 + 0.4 * q11
    expected = {
        "reliability": reliability,
        "unreliability": 1 - reliability,
        "q00": q00,
        "q11": q11,
    }
    assert run().results == pytest.approx(expected)


def test_vectors_are_maps_by_name(run):
    paths = run(analyses=["min_path_vectors"]).results["min_path_vectors"]
    assert paths["true"] == [{"eye": -1, "ear": 1}, {"eye": 1, "ear": -1}]


def test_weights_are_sought_by_default_and_can_be_typed_back(run):
    results = run(units=UNWEIGHTED).results
    assert list(results) == ["heuristic", "optimum"]
    for design in results.values():
        units = {
            name: {**unit, "w0": design["w0"][name], "w1": design["w1"][name]}
            for name, unit in UNWEIGHTED.items()
        }
        typed = run(units=units, threshold=design["threshold"]).results
        assert typed["reliability"] == design["reliability"] <= results["optimum"]["upper_bound"]


def test_bounds_are_marked(run, monkeypatch):
    monkeypatch.setattr("jaxrel.voting._reliability.quick_span", lambda units: 30_000)
    units = {f"u{i}": {"q01": 0.3, "q10": 0.3, "weight": (i + 2) ** 0.5} for i in range(40)}
    result = run(units=units).results["reliability"]
    assert 0.98 < result["lower"] < result["upper"] < result["lower"] + 1e-3
    assert "bounds" in result["note"]


def test_a_simulation_without_failures_says_so(run):
    result = run(units={"a": {"weight": 1}}, analyses=["simulation"], trials=50).results[
        "simulation"
    ]
    assert (result["reliability"], result["trials"]) == (1, 50)
    assert "variance" in result["note"]


def test_small_models_share_their_compiled_code(run):
    def analyze(count):
        units = {f"u{i}": {"q01": 0.1, "q10": 0.2, "weight": i + 0.5} for i in range(count)}
        return run(units=units, analyses=["reliability", "simulation", "optimum"], trials=count)

    def note(event, duration, **labels):
        compiled.extend([labels] * ("backend_compile" in event))

    compiled = []
    analyze(4)
    jax.monitoring.register_event_duration_secs_listener(note)
    try:
        assert [analyze(count).status for count in (1, 2, 3)] == ["ok"] * 3
    finally:
        jax.monitoring.unregister_event_duration_listener(note)
    assert not compiled


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"units": {"radar": {"q01": 0.7, "q0x": 0.6}}}, "units.radar: q01 + q0x is 1.3"),
        ({"units": {"radar": {"weight": -0.5}}}, "units.radar.weight: a weight should not be neg"),
        ({"units": {"radar": {"weight": "2"}}}, "units.radar.weight: should be a number"),
        ({"units": {"radar": {"w0": 1}}}, "units.radar: takes either weight, or both"),
        ({"units": {"radar": {"weight": 1, "w0": 1, "w1": 1}}}, "takes either weight, or both"),
        ({"units": {**UNITS, "radar": {}}}, "some units have weights, but not radar"),
        ({"units": {}}, "units"),
        ({"units": UNWEIGHTED, "analyses": ["q00"]}, "q00: needs a weight"),
        ({"threshold": 1.5}, "threshold should lie in [0, 1], not 1.5"),
        ({"ties": "reject"}, "ties"),
    ],
)
def test_bad_files_name_the_cause(run, keys, words):
    assert words in run(**keys).error


def test_the_examples_load(configs, enumerated):
    model = jr.load(configs / "voting" / "detection.toml")
    expected = enumerated(model.panel, model.rule)[0]
    assert voting.reliability(model.panel, model.rule) == pytest.approx(expected)
    assert len(jr.load(configs / "voting" / "sensor_panel.toml").names) == 120
