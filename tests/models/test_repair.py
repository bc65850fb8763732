import itertools
import math

import jax
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm

import jaxrel as jr
from jaxrel.laws._evaluation import point_values
from jaxrel.laws._expressions import TIME, Expression, constant

YEAR = 8760


def results(system, *analyses, **keys):
    record = jr.run(system, analyses=list(analyses), **keys)
    assert record.status == "ok", record.error
    return record.results


def law(op, *values):
    return {"e": Expression(op, *map(constant, values), TIME)}


def hidden(rate, mttr, period, time):
    """Up, failed unseen and in repair, by the matrix exponential, with each test in turn."""
    generator = np.array([[-rate, rate, 0], [0, 0, 0], [1 / mttr, 0, -1 / mttr]])
    state = np.array([1.0, 0, 0])
    while time > period:
        up, failed, mending = state @ expm(generator * period)
        state, time = np.array([up, 0, failed + mending]), time - period
    return (state @ expm(generator * time))[1:].sum()


def integral(function, end, *periods):
    marks = sorted({0, end, *(t for period in periods for t in np.arange(0, end, period))})
    spans = itertools.pairwise(marks)
    return sum(quad(function, a, b, epsabs=0, epsrel=1e-11)[0] for a, b in spans)


def test_a_mission_that_ends_at_a_test_ends_before_it_whatever_the_rounding():
    for count in range(1, 366):
        period = YEAR / count
        for typed in (period, float(f"{period:.15g}")):
            q = point_values(law("periodic-test/4", 1e-4, typed, typed), YEAR)[1]
            assert q == pytest.approx(-math.expm1(-1e-4 * period), rel=1e-9), count


def test_a_test_that_takes_time_includes_both_its_ends_whatever_the_rounding():
    out_of_service = law("periodic-test/11", 0, 0, 1, 0.1, 0.1, 0, 0.02, 0, 1, 0)
    times = [float(f"{k / 10 + end:.2f}") for k in range(2, 60) for end in (0, 0.02)]
    assert (point_values(out_of_service, times)[1] == 1).all()


@pytest.mark.parametrize(("rate", "mttr"), [(1e-3, 8), (1e-9, 500), (0.02, 50), (0.01, 1e-2)])
def test_repair_after_tests_is_the_markov_chain(rate, mttr):
    times = [0, 30, 100, 100.5, 250, 1234]
    q = point_values(law("periodic-test/5", rate, 1 / mttr, 100, 100), times)[1][:, 0]
    assert q == pytest.approx([hidden(rate, mttr, 100, t) for t in times], rel=1e-9, abs=0)


def test_one_repaired_component_has_the_textbook_figures():
    rate, repair, time = 1e-3, 0.1, 25
    total, settled = rate + repair, -math.expm1(-(rate + repair) * time)
    down, mean = rate / total * settled, rate / total * (1 - settled / total / time)
    expected = {
        "availability": 1 - down,
        "unavailability": down,
        "mean_unavailability": mean,
        "steady_unavailability": rate / total,
        "failure_frequency": rate * (1 - down),
        "expected_failures": rate * time * (1 - mean),
        "mean_up_time": 1000,
        "mean_down_time": 10,
    }
    found = jr.run(jr.System("a", {"a": {"mtbf": 1000, "mttr": 10}}, time=time)).results
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-11)
    assert "birnbaum" in found and found["unavailability_curve"]["y"][-1] == pytest.approx(down)


def test_a_mean_sees_a_transient_that_is_a_millionth_of_the_mission():
    system = jr.System("a", {"a": {"exponential": 1e-6, "mttr": 0.1}}, time=1e5)
    total = 10 + 1e-6
    assert system.mean_unavailability() == pytest.approx(1e-6 / total * (1 - 1e-5 / total), 1e-11)


@pytest.mark.parametrize(
    ("formula", "channels", "factor"),
    [("a", 1, None), ("a | b", 2, 2), ("atleast(2, a, b, c)", 3, 6)],
)
def test_pfd_is_that_of_the_simplified_formulas_of_iec_61508(formula, channels, factor):
    """Part 6, B.3.2.2, for undetected failures alone. They are first order in rate times time."""
    rate, beta, mttr = 5e-8, 0.02, 8
    channel, group = YEAR / 2 + mttr, YEAR / 3 + mttr
    expected, common = rate * channel, []
    if factor:
        expected = factor * ((1 - beta) * rate) ** 2 * channel * group + beta * rate * channel
        common = [{"members": list("abc"[:channels]), "beta": beta}]
    parts = {"*": {"exponential": rate, "mttr": mttr, "test_interval": YEAR}}
    system = jr.System(formula, parts, common_cause=common, time=YEAR)
    found = results(system, "steady_unavailability", "safety_integrity")
    assert found["steady_unavailability"] == pytest.approx(expected, rel=5e-4)
    bands = found["safety_integrity"]
    assert (bands["low_demand"], bands["high_demand"]) == (
        ("SIL 4",) * 2 if factor else ("SIL 3",) * 2
    )


def test_means_are_exact_across_unlike_teeth():
    parts = {
        "a": {"exponential": 1e-3, "test_interval": 70, "mttr": 3},
        "b": {"exponential": 2e-3, "test_interval": 110, "test_coverage": 0.8},
        "c": {"weibull": {"shape": 1.5, "scale": 9000}},
    }

    def pieces(t):
        since = t % 110
        b, c = -math.expm1(-2e-3 * (0.8 * since + 0.2 * t)), -math.expm1(-((t / 9000) ** 1.5))
        return hidden(1e-3, 3, 70, t), b, c

    def down(t):
        a, b, c = pieces(t)
        return c + (1 - c) * a * b

    def frequency(t):
        a, b, c = pieces(t)
        hazard = 1.5 / 9000 * (t / 9000) ** 0.5
        return (1 - c) * (hazard * (1 - a * b) + 1e-3 * (1 - a) * b + 2e-3 * (1 - b) * a)

    system = jr.System("(a | b) & c", parts, time=[250, 0, 100], about="mean_unavailability")
    found = results(system, "mean_unavailability", "expected_failures", "birnbaum")
    means = [integral(down, t, 70, 110) / t if t else 0 for t in system.time]
    assert found["mean_unavailability"] == pytest.approx(means, rel=1e-9)
    assert found["expected_failures"][0] == pytest.approx(integral(frequency, 250, 70, 110), 1e-8)
    birnbaum = integral(lambda t: pieces(t)[1] * (1 - pieces(t)[2]), 250, 110) / 250
    assert found["birnbaum"]["a"][0] == pytest.approx(birnbaum, rel=1e-9)


def test_the_steady_state_is_the_limit_of_the_mean():
    parts = {
        "a": {"exponential": 1e-3, "test_interval": 87.6, "mttr": 200},
        "b": {"exponential": 2e-3, "test_interval": 730},
        "c": {"mttf": 1e4, "mttr": 30},
    }
    system = jr.System("(a | b) & c", parts, time=[2190 * 20, 2190 * 21])
    found = results(system, "mean_unavailability", "expected_failures", "mean_down_time")
    late = np.diff(np.multiply(found["mean_unavailability"], system.time))[0]
    assert results(system, "steady_unavailability")["steady_unavailability"] == pytest.approx(
        [late / 2190] * 2, rel=1e-9
    )
    assert found["mean_down_time"][0] == pytest.approx(
        late / np.diff(found["expected_failures"])[0]
    )


@pytest.mark.parametrize(
    ("about", "time"),
    [("mean_unavailability", 1000), ("mean_unavailability", 1200), ("expected_failures", 1000)],
)
def test_sensitivity_to_test_intervals_is_the_central_difference(about, time):
    """At 1200 the mission ends at both tests, which is a kink."""
    parts = {
        "a": {"exponential": "rate", "test_interval": "short", "mttr": "mttr"},
        "b": {"exponential": "rate", "test_interval": "long"},
    }
    values = {"rate": 1e-4, "short": 150, "long": 300, "mttr": 8}
    system = jr.System("a | b", parts, parameters=values, time=time, about=about)
    found = results(system, "sensitivity")["sensitivity"]
    for name, x in values.items():
        ends = [
            results(system, about, parameters={name: x * k})[about] for k in (1 - 1e-6, 1 + 1e-6)
        ]
        assert found[name] == pytest.approx((ends[1] - ends[0]) / (2e-6 * x), rel=2e-4), name


def test_pfd_goes_through_jit_and_vmap_in_the_rates():
    parts = {"a": {"exponential": "rate", "test_interval": "interval"}}
    system = jr.System("a", parts, parameters={"rate": 1e-6, "interval": 100}, time=300)
    rates = np.array([1e-4, 1e-2, 10])
    found = jax.jit(jax.vmap(lambda x: system.mean_unavailability({"rate": x})))(rates)
    assert found == pytest.approx(1 + np.expm1(-100 * rates) / (100 * rates), rel=1e-9)
    with pytest.raises(jr.ModelError, match="a test interval must be known"):
        jax.jit(system.mean_unavailability)({"interval": 50.0})


def test_scenarios_vary_rates_and_test_intervals(run_model, tmp_path):
    (tmp_path / "s.csv").write_text("a,interval\n1e-3,100\n2e-3,50\n,100\n")
    found = run_model(
        structure={"formula": "a"},
        components={"a": {"exponential": 5e-3, "test_interval": "interval"}},
        parameters={"interval": 10},
        scenarios={"file": "s.csv", "values": "exponential"},
        time=300,
    ).results
    x = np.array([0.1, 0.1, 0.5])
    for name in ("mean_unavailability", "steady_unavailability"):
        assert found[name] == pytest.approx(1 + np.expm1(-x) / x, rel=1e-10)


def test_importances_about_a_frequency_hold_each_component_down_and_up():
    parts = {"a": {"mttf": 100, "mttr": 5}, "b": {"mttf": 200, "mttr": 5}}
    found = jr.run(jr.System("a | b", parts, about="failure_frequency")).results
    assert found["birnbaum"] == pytest.approx({"a": 1 / 205, "b": 1 / 105})
    assert found["raw"]["a"] == pytest.approx(1 / 205 / found["failure_frequency"])


@pytest.mark.parametrize(
    ("formula", "keys", "words"),
    [
        ("a ^ b", {"analyses": ["failure_frequency"]}, "monotone"),
        ("a | b", {"analyses": ["mean_unavailability"], "time": 1e9}, "limit of 262,144 tests"),
        ("a | b", {"analyses": ["steady_unavailability"]}, "no common multiple"),
        ("a | b", {"about": "pfd"}, "unknown figure 'pfd'"),
    ],
)
def test_a_figure_that_cannot_be_had_says_why(formula, keys, words):
    parts = {n: {"fit": 100, "test_interval": x} for n, x in (("a", 100), ("b", 100 * math.pi))}
    assert words in jr.run(jr.System(formula, parts), **keys).error


def test_a_mef_tree_has_means_over_time_in_any_unit(run_model, tmp_path):
    numbers = "".join(f'<float value="{x}"/>' for x in (0.1, 0.25, 0.25))
    (tmp_path / "t.xml").write_text(
        f"""<opsa-mef><define-fault-tree name="t">
        <define-gate name="top"><basic-event name="a"/></define-gate>
        <define-basic-event name="a"><periodic-test>{numbers}
        <div><system-mission-time/><float value="8760"/></div></periodic-test></define-basic-event>
        </define-fault-tree></opsa-mef>"""
    )
    found = jr.run(tmp_path / "t.xml").results
    assert found["unreliability"] == found["unavailability"] == pytest.approx(-math.expm1(-0.025))
    pfd = 1 + math.expm1(-0.025) / 0.025
    assert found["mean_unavailability"] == pytest.approx(pfd, rel=1e-10)
    assert found["expected_failures"] == pytest.approx(0.1 * (1 - pfd), rel=1e-10)


def test_uncertainty_about_pfd_draws_the_rate_once_for_the_whole_mission():
    parts = {"*": {"exponential": "rate", "test_interval": 1000}}
    rate = {"rate": {"uniform": [0, 2e-7]}}
    system = jr.System("a | b", parts, parameters=rate, time=2000, about="mean_unavailability")
    found = results(system, "uncertainty", trials=4000)["uncertainty"]
    assert found["mean"] == pytest.approx(4e-8 / 9, abs=4 * found["standard_error"])
    certain = results(system, "uncertainty", parameters={"rate": 1e-7})["uncertainty"]
    assert certain["mean"] == pytest.approx(1e-8 / 3, rel=1e-3)
