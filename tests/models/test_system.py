import itertools
import math
import pickle

import jax
import numpy as np
import pandas as pd
import pytest

import jaxrel as jr
from jaxrel.models import _system_data

VOTE = "atleast(2, a, b, c)"


def pair(**keys):
    components = {"*": {"exponential": "rate"}}
    return jr.System("a | b", components, parameters={"rate": 1e-4}, time=1000, **keys)


def results(system, *analyses, **keys):
    record = jr.run(system, analyses=list(analyses), **keys)
    assert record.status == "ok", record.error
    return record.results


@pytest.fixture
def tree(tmp_path):
    """a and b, or c in an outage. The rate of b is twice the parameter."""

    def law(rate):
        return f"<exponential>{rate}<system-mission-time/></exponential>"

    rate = '<parameter name="rate"/>'
    (tmp_path / "tree.xml").write_text(
        f"""<opsa-mef><define-fault-tree name="t"><define-gate name="top"><or>
        <and><basic-event name="a"/><basic-event name="b"/></and>
        <and><house-event name="outage"/><basic-event name="c"/></and></or></define-gate>
        </define-fault-tree><model-data>
        <define-house-event name="outage"><constant value="false"/></define-house-event>
        <define-parameter name="rate"><float value="1e-4"/></define-parameter>
        <define-parameter name="twice"><mul>{rate}<float value="2"/></mul></define-parameter>
        <define-basic-event name="a">{law(rate)}</define-basic-event>
        <define-basic-event name="b">{law('<parameter name="twice"/>')}</define-basic-event>
        <define-basic-event name="c"><float value="0.25"/></define-basic-event>
        </model-data></opsa-mef>"""
    )
    return tmp_path / "tree.xml"


def top(rate, twice, outage=0):
    both = math.expm1(-1000 * rate) * math.expm1(-1000 * twice)
    return both + (1 - both) * 0.25 * outage


def test_a_system_is_a_function_of_its_parameters_and_the_time():
    system = pair()
    assert system.parameters == {"rate": 1e-4}
    assert repr(system) == "<System of 2 components (a, b), 1 parameter (rate = 0.0001), time 1000>"
    rates, times = np.array([0, 1e-9, 1e-3]), np.array([0, 500.0])[:, None]
    expected = np.expm1(-rates * times) ** 2
    assert system.unreliability({"rate": rates}, times) == pytest.approx(expected, rel=1e-14)
    batched = jax.jit(jax.vmap(lambda rate: system.unreliability({"rate": rate}, time=500)))
    assert batched(rates) == pytest.approx(expected[1], rel=1e-14)
    by_rate, by_time = jax.jit(jax.grad(system.unreliability, (0, 1)))(system.parameters, 500.0)
    slope = -2 * math.expm1(-0.05) * math.exp(-0.05)
    assert (by_rate["rate"], by_time) == pytest.approx((500 * slope, 1e-4 * slope), rel=1e-13)


def test_a_name_that_ends_like_a_number_is_a_parameter():
    assert jr.System("a", {"a": {"q": "e1"}}, parameters={"e1": 0.25}).q == [0.25]


def test_replace_merges_by_name_and_leaves_the_system_as_it_was():
    system = pair()
    other = system.replace(components={"a": {"q": 0.1}}, parameters=pd.Series({"rate": 1e-3}))
    assert other.q == pytest.approx([0.1, -math.expm1(-1)])
    assert system.q == pytest.approx([-math.expm1(-0.1)] * 2)
    repaired = system.replace(components={"a": {"mttr": 10}}, time=np.array([1e6]))
    assert repaired.q[0, 0] == pytest.approx(1e-4 / (1e-4 + 0.1))
    fixed = system.replace(components={"*": {"q": 0.5}})
    assert fixed.notes == ("No event depends on the parameter 'rate'.",)
    assert pickle.loads(pickle.dumps(other)).unreliability() == other.unreliability()


def test_changing_a_number_builds_no_diagram(tree):
    group = [{"members": ["a", "b"], "beta": "share"}]
    grouped = pair().replace(common_cause=group, parameters={"share": 0.1})
    for system in (pair(), grouped, jr.load(tree)):
        other = system.replace(parameters={"rate": 0.5}, time=3)
        assert other.structure is system.structure
        assert other.unreliability() != system.unreliability()


def test_a_fault_trees_parameters_and_house_events_can_be_set(tree):
    system = jr.load(tree, time=1000)
    assert system.names == ("a", "b", "c") and system.parameters == {"rate": 1e-4}
    assert system.unreliability({"rate": 3e-4}) == pytest.approx(top(3e-4, 6e-4))
    assert system.unreliability({"twice": 3e-4}) == pytest.approx(top(1e-4, 3e-4))
    assert system.unreliability({"outage": True}) == pytest.approx(top(1e-4, 2e-4, 1))
    states = jax.vmap(lambda x: system.unreliability({"outage": x}))(np.array([0.0, 1.0]))
    assert states == pytest.approx([top(1e-4, 2e-4, x) for x in (0, 1)])
    other = jr.load(tree, time=1000, parameters={"outage": True, "rate": 3e-4})
    assert other.unreliability() == pytest.approx(top(3e-4, 6e-4, 1))


def test_sensitivity_follows_a_parameter_through_those_that_it_defines(tree):
    found, h = results(tree, "sensitivity", time=1000)["sensitivity"], 1e-10
    assert found["rate"] == pytest.approx((top(1e-4 + h, 2e-4 + 2 * h) - top(1e-4, 2e-4)) / h, 1e-5)
    assert found["twice"] == pytest.approx((top(1e-4, 2e-4 + h) - top(1e-4, 2e-4)) / h, 1e-5)


def test_sensitivity_keeps_its_digits_late_in_life_and_along_a_curve():
    found = results(pair().replace(time=[1, 4e5]), "sensitivity")["sensitivity"]["rate"]
    expected = [-2 * t * math.expm1(-1e-4 * t) * math.exp(-1e-4 * t) for t in (1, 4e5)]
    assert found == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"rtae": 1e-3}, "unknown parameter 'rtae'; did you mean 'rate'?"),
        ({"rate": "twice"}, "'rate' depends on itself, in the cycle rate -> twice -> rate"),
        ({"rate": {"uniform": [0, "rate"]}}, "depends on itself"),
        ({"rate": "wear"}, "parameters.rate: unknown parameter 'wear'"),
        ({"rate": -1}, "exponential(rate = -1, 8760) needs no negative argument"),
        ({"outage": 0.5}, "parameters.outage: is a house event"),
        ({"rate": {"normal": {"mean": 1}}}, "normal takes mean and std"),
        ({"rate": "1e-4"}, "should be a number"),
    ],
)
def test_a_bad_parameter_is_named(tree, parameters, words):
    assert words in jr.run(tree, parameters=parameters).error


def test_python_refuses_a_parameter_that_the_system_does_not_have():
    for call in (pair().unreliability, lambda values: pair().replace(parameters=values)):
        with pytest.raises(jr.ModelError, match="unknown parameter 'speed'"):
            call({"speed": 1.0})
    with pytest.raises(jr.ModelError, match="is traced"):
        jax.grad(lambda x: pair().replace(parameters={"rate": x}).unreliability())(1e-4)


@pytest.mark.parametrize(
    ("deviate", "mean", "variance"),
    [
        ({"uniform": [0.1, 0.3]}, 0.2, 0.04 / 12),
        ({"normal": {"mean": 0.2, "std": 0.03}}, 0.2, 0.0009),
        ({"beta": [2, 8]}, 0.2, 16 / 1100),
        ({"gamma": {"shape": 10, "scale": 0.02}}, 0.2, 0.004),
        ({"lognormal": {"mean": 0.1, "error_factor": 2}}, 0.1, 0.01 * math.expm1(0.42140**2)),
    ],
)
def test_a_deviate_stands_for_its_mean_and_is_drawn_once_for_all_its_users(deviate, mean, variance):
    system = jr.System("a | b", {"*": {"q": "x"}}, parameters={"x": deviate})
    found = results(system, "unreliability", "uncertainty", trials=20_000)
    assert found["unreliability"] == pytest.approx(mean**2)
    spread = found["uncertainty"]
    assert spread["mean"] == pytest.approx(mean**2 + variance, abs=4 * spread["standard_error"])


def enumerated(causes, fails):
    """The probability that the members which independent causes take fail the system."""
    total = 0.0
    for occurs in itertools.product((False, True), repeat=len(causes)):
        chance = math.prod(q if x else 1 - q for q, x in zip(causes.values(), occurs, strict=True))
        total += chance * fails({m for s, x in zip(causes, occurs, strict=True) if x for m in s})
    return total


@pytest.mark.parametrize(
    ("factors", "shares"),
    [
        ({"beta": 0.1}, [0.9, 0, 0.1]),
        ({"mgl": [0.1, 0.3]}, [0.9, 0.1 * 0.7 / 2, 0.03]),
        ({"alpha": [0.9, 0.07, 0.03]}, [0.9 / 1.13, 0.07 / 1.13, 0.09 / 1.13]),
    ],
)
@pytest.mark.parametrize(
    ("law", "event"),
    [
        ({"q": 0.2}, lambda share: share * 0.2),
        ({"fit": 2e5}, lambda share: -math.expm1(-share * 0.2)),
        ({"weibull": {"shape": 2, "scale": 2000}}, lambda share: -math.expm1(-share * 0.25)),
    ],
)
def test_common_causes_split_a_rate_or_a_probability(factors, shares, law, event):
    sets = [s for k in (1, 2, 3) for s in itertools.combinations("abc", k)]
    expected = enumerated({s: event(shares[len(s) - 1]) for s in sets}, lambda s: len(s) >= 2)
    group = [{"members": ["a", "b", "c"], **factors}]
    for structure in (VOTE, jr.weighted({"a": 1, "b": 1, "c": 1}, 2)):
        system = jr.System(structure, {"*": law}, common_cause=group, time=1000)
        assert system.names == system.structure.names and "[a b c]" in system.names
        assert system.unreliability() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("groups", "words"),
    [
        ([{"members": ["a", "c"], "beta": 0.1}], "'a' and 'c' have different data"),
        ([{"members": ["a", "b"], "beta": 0.1}] * 2, "'a' is a member twice"),
        ([{"members": ["a", "b"], "mgl": [0.1, 0.1]}], "at most 1 factors"),
        ([{"members": ["a", "b"], "beta": 1.5}], "between 0 and 1, not 1.5"),
    ],
)
def test_a_bad_group_is_refused(groups, words):
    with pytest.raises(jr.ModelError, match=words):
        jr.System(VOTE, {"*": {"q": 0.1}, "c": {"q": 0.2}}, common_cause=groups)


def test_scenarios_vary_parameters_and_house_events(tree, run_model, tmp_path, monkeypatch):
    monkeypatch.setattr(_system_data, "_CHUNK", 8)
    (tmp_path / "s.csv").write_text("scenario,rate,outage\nx,3e-4,no\ny,,TRUE\nz,2e-4,\n")
    found = run_model(
        structure={"file": tree.name},
        scenarios={"file": "s.csv"},
        time=1000,
        analyses=["unreliability", "sensitivity"],
    ).results
    expected = [top(3e-4, 6e-4), top(1e-4, 2e-4, 1), top(2e-4, 4e-4)]
    assert found["unreliability"] == pytest.approx(expected)
    slope = -1000 * math.expm1(-0.3) * math.exp(-0.6)
    assert found["sensitivity"]["twice"][0] == pytest.approx(slope)


def test_scenarios_of_rates_stay_rates_at_any_time(run_model, tmp_path):
    (tmp_path / "s.csv").write_text("a,b\n2,3\n5,\n")
    found = run_model(
        structure={"formula": "a & b"},
        components={"*": {"exponential": 1}},
        scenarios={"file": "s.csv", "values": "exponential"},
        analyses=["mttf"],
    )
    assert found.results["mttf"] == pytest.approx([1 / 5, 1 / 6])
