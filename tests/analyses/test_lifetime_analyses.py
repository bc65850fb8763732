"""`mttf` and `barlow_proschan` of models, for every kind of lifetime."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import jaxrel as jr
from jaxrel.models._scenarios import Scenarios

BOTH = ["mttf", "barlow_proschan"]


def results(structure, components, **keys):
    record = jr.run(jr.System(structure, components, **keys), analyses=BOTH)
    assert record.status == "ok", record.error
    return record.results["mttf"], record.results["barlow_proschan"]


def tree(tmp_path, **laws):
    events = "".join(f'<basic-event name="{name}"/>' for name in laws)
    data = "".join(
        f'<define-basic-event name="{name}">{law}</define-basic-event>'
        for name, law in laws.items()
    )
    (path := tmp_path / "tree.xml").write_text(
        f'<opsa-mef><define-fault-tree name="t"><define-gate name="top"><or>{events}</or>'
        f"</define-gate></define-fault-tree><model-data>{data}</model-data></opsa-mef>"
    )
    return jr.run(path, analyses=BOTH)


def law(name, *numbers, time="<system-mission-time/>"):
    return f"<{name}>" + "".join(f'<float value="{x}"/>' for x in numbers) + f"{time}</{name}>"


def test_erlang_and_lognormal_against_quadrature():
    a, b = stats.gamma(3, scale=500), stats.lognorm(0.8, scale=math.exp(7))
    components = {"a": {"erlang": {"rate": 2e-3, "phases": 3}}}
    components["b"] = {"lognormal": {"mu": 7, "sigma": 0.8}}
    life, shares = results("a & b", components)
    area = integrate.quad(lambda t: a.sf(t) * b.sf(t), 0, 3e4, epsrel=1e-12)[0]
    first = integrate.quad(lambda t: a.pdf(t) * b.sf(t), 0, 3e4, epsrel=1e-12)[0]
    assert_allclose([life, *shares.values()], [area, first, 1 - first], rtol=1e-9)


def test_a_common_cause_takes_its_share_of_the_rate():
    groups = [{"members": ["a", "b"], "beta": 0.1}]
    life, shares = results("a | b", {"*": {"exponential": 1}}, common_cause=groups)
    assert_allclose(life, 2 - 1 / 1.9, rtol=1e-10)
    assert_allclose(sorted(shares.values())[0], 0.1 * life, rtol=1e-10)


def test_scenarios_of_rates_per_year():
    rates = np.append(np.geomspace(0.01, 100, 200), np.nan)
    scenarios = Scenarios(list(map(str, rates)), "exponential", {"a": rates})
    life, shares = results("a & b", {"*": {"exponential": 0.5}}, scenarios=scenarios)
    rates[-1] = 0.5
    assert_allclose([life, shares["a"]], [1 / (rates + 0.5), rates / (rates + 0.5)], rtol=1e-10)


@pytest.mark.parametrize("shape", [0.3, 1, 2])
def test_a_shifted_weibull(tmp_path, shape):
    found = tree(tmp_path, a=law("Weibull", 1000, shape, 200), b=law("exponential", 0)).results
    assert_allclose(found["mttf"], 200 + 1000 * math.gamma(1 + 1 / shape), rtol=1e-9)
    assert_allclose(list(found["barlow_proschan"].values()), [1, 0], atol=1e-12)


def test_a_scaled_mission_time(tmp_path):
    years = '<div><system-mission-time/><float value="8760"/></div>'
    record = tree(tmp_path, a=law("exponential", 0.5, time=years), b=law("exponential", 1 / 8760))
    assert_allclose(record.results["mttf"], 8760 / 1.5, rtol=1e-10)
    assert_allclose(record.results["barlow_proschan"]["a"], 1 / 3, rtol=1e-10)


@pytest.mark.parametrize(
    ("formula", "others"),
    [
        ("a & x", {"x": {"p": 1}}),
        ("a | x", {"x": {"q": 1}}),
        ("a | (a & x)", {"x": {"q": 0.3}}),
        ("a | (a & x)", {}),
        ("a & (x | y)", {"x": {"q": 0.3}, "y": {"q": 0}}),
    ],
)
def test_a_component_that_cannot_matter_needs_no_lifetime(formula, others):
    life, shares = results(formula, {"a": {"exponential": 0.01}, **others})
    assert_allclose([life, shares["a"], shares["x"]], [100, 1, 0], rtol=1e-10, atol=1e-14)


def test_a_failure_that_may_never_come_is_named(tmp_path):
    half = f'<mul><float value="0.5"/>{law("exponential", 1)}</mul>'
    record = tree(tmp_path, a=half, b=law("exponential", 0))
    assert record.results["mttf"] == "inf"
    assert any("that a has failed stays below 1" in note for note in record.notes)


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ('<float value="0.1"/>', "none is given for b"),
        (law("GLM", 0, 0.01, 0.1), "b can be repaired or tested"),
        ("<abs><sin><system-mission-time/></sin></abs>", "'b' has failed falls with time"),
    ],
)
def test_what_is_no_lifetime(tmp_path, other, words):
    assert words in tree(tmp_path, a=law("exponential", 1), b=other).error


@pytest.mark.parametrize(("paths", "life"), [([[]], "inf"), ([], 0)])
def test_a_system_with_no_component(paths, life):
    assert results(jr.from_paths(paths), {}) == (life, {})


def test_sensitivity_and_uncertainty_about_the_mttf():
    components = {"a": {"exponential": "rate"}, "b": {"exponential": 1}}
    keys = {"parameters": {"rate": {"uniform": [1, 3]}}, "about": "mttf"}
    system = jr.System("a & b", components, **keys)
    found = jr.run(system, analyses=["sensitivity", "uncertainty"], trials=1000).results
    assert_allclose(found["sensitivity"]["rate"], -1 / 9, rtol=1e-9)
    assert_allclose(found["uncertainty"]["mean"], math.log(2) / 2, rtol=0.03)
