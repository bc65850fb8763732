import math

import numpy as np
import pytest
from scipy.stats import poisson

import jaxrel as jr

UNIT = {"levels": [0, 1.5], "probabilities": [0.1, 0.9]}
SYSTEM = {"kind": "multistate", "structure": {"formula": "g"}, "components": {"g": UNIT}}
SPARES = {
    "kind": "redundancy",
    "subsystems": [{"name": "pump", "max_units": 9, "choices": [{"p": 0.9, "cost": 1.5}]}],
}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("resistors", [[10, 0.14], [12, 0.14], [30, 0.36], [32, 0.36]]),
        ("capacitors", [[0, 0.0595], [2, 0.171], [3, 0.7695]]),
        ("lifetimes", [[2, 0.3], [3, 0.21], [4, 0.21], [5, 0.28]]),
    ],
)
def test_examples_of_ushakovs_table_2(configs, name, expected):
    record = jr.run(configs / f"multistate/{name}.toml", analyses=["distribution"])
    np.testing.assert_allclose(record.results["distribution"], expected)


def test_the_pipeline(configs):
    results = jr.run(configs / "multistate/pipeline.toml").results
    low, high = 0.99 * (0.95**2 + 2 * 0.05 * 0.95 * 0.9), 0.95 * 0.95**2
    assert results["lole"] == pytest.approx(6000 * (1 - low) + 2760 * (1 - high))
    birnbaum = results["importance"]["availability"]["small"]
    assert birnbaum == pytest.approx(0.99 * 2 * 0.05 * 0.95 * 6000 / 8760)


def test_the_bridge_connects_as_its_polynomial_says(configs):
    p = 0.95
    crossed, apart = (1 - (1 - p) ** 2) ** 2, 1 - (1 - p * p) ** 2
    results = jr.run(configs / "multistate/bridge.toml", demand=1).results
    assert results["availability"] == pytest.approx(0.9 * crossed + 0.1 * apart)


def test_the_standby_examples(configs):
    hot = jr.run(configs / "redundancy/hot_standby.toml").results
    assert hot["optimum"] == hot["front"][-1]
    assert hot["front"][0]["reliability"] == pytest.approx(0.8 * 0.7 * 0.75 * 0.85)
    cold = jr.run(configs / "redundancy/cold_standby.toml").results["optimum"]
    spares = np.ravel(list(cold["units"].values())) - 1
    assert cold["reliability"] == pytest.approx(math.prod(poisson.cdf(spares, [2, 0.8, 0.2])))
    assert cold["reliability"] >= 0.99


def test_demand_from_a_csv_column_is_exact(run_model, tmp_path):
    (tmp_path / "load.csv").write_text("Hour;Load\n0;1,5\n1;1,50000000000000000001\n")
    results = run_model(**SYSTEM, demand={"file": "load.csv", "column": "load"}).results
    assert results["lole"] == pytest.approx(1.1)


def test_a_star_stands_for_the_other_components(run_model):
    keys = {
        "structure": {"formula": "a + b + g"},
        "components": {"*": {**UNIT, "count": 2}, "g": UNIT},
    }
    assert run_model(**SYSTEM | keys).results["mean"] == pytest.approx(5 * 1.35)


def test_defaults(run_model):
    assert list(run_model(**SYSTEM).results) == ["distribution", "mean"]
    assert list(run_model(**SYSTEM, demand=1).results) == ["mean", "availability", "lole", "eens"]
    assert list(run_model(**SPARES).results) == ["front"]
    assert list(run_model(**SPARES, target=0.99).results) == ["optimum"]


def test_a_grid_gives_lower_and_upper_bounds(run_model):
    pair = {**SYSTEM, "components": {"g": {**UNIT, "count": 2}}}
    results = run_model(**pair, demand=3, grid=1).results
    assert (results["mean"]["lower"], results["mean"]["upper"]) == pytest.approx((1.8, 3.6))
    assert (results["lole"]["lower"], results["lole"]["upper"]) == pytest.approx((0.19, 1))
    best = run_model(**SPARES, limits={"cost": 4}, grid={"cost": 1}).results["optimum"]
    assert (best["lower"]["reliability"], best["upper"]["reliability"]) == (0.99, 0.9999)
    cheapest = run_model(**SPARES, target=0.99, grid={"cost": 1}).results["optimum"]
    assert (cheapest["lower"]["usage"], cheapest["upper"]["usage"]) == ({"cost": 2}, {"cost": 4})


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({**SYSTEM, "components": {"g": {**UNIT, "probabilities": [0.2, 0.7]}}}, "components.g: "),
        ({**SYSTEM, "analyses": ["lole"]}, "lole: needs a demand"),
        ({**SYSTEM, "demand": {"levels": [1, 2], "durations": [1]}}, "demand: there are 2 levels"),
        ({**SYSTEM, "demand": {"file": "load.csv"}}, "a file and a column"),
        ({**SYSTEM, "demand": {"level": [1]}}, "did you mean 'levels'"),
        ({**SYSTEM, "grid": 0}, "grid: "),
        ({**SYSTEM, "structure": {"formula": "g +"}}, "structure: in the formula"),
        ({**SPARES, "limits": {"cost": 1}}, "limit of 1 on cost"),
        ({**SPARES, "limits": {"cost": 1.5}, "grid": {"cost": 1}}, "to the grid: no design"),
        ({**SPARES, "grid": {"mass": 1}}, "grid: unknown resource 'mass'"),
    ],
)
def test_errors_name_the_file_and_the_place(run_model, keys, words):
    error = run_model(**keys).error
    assert "model.json" in error
    assert words in error
