import math
import os
import subprocess
import sys

import jax
import numpy as np
import pytest
from scipy import stats

import jaxrel as jr
from jaxrel._native import machine
from jaxrel.errors import LimitError, ModelError
from jaxrel.laws import _deviates, _draws
from jaxrel.laws._evaluation import point_values
from jaxrel.laws._expressions import TIME, Expression, complement, constant, parameter
from jaxrel.laws._operations import OPERATIONS, Operation
from jaxrel.measures import _uncertainty
from jaxrel.measures._uncertainty import Trials, summaries, uncertainty
from tests.trees import basic, expression, gate, mef, tag

TRIALS = 20_000
BOTH_FAIL = jr.from_formula("a | b")


def apply(op, *args):
    return Expression(op, *(x if isinstance(x, Expression) else constant(x) for x in args))


def uniform(low, high):
    return apply("uniform-deviate", low, high)


def sample(figure, events, trials=TRIALS, seed=0):
    return Trials(figure, events, 100, trials, seed).samples(trials)


def both_fail(p, q):
    return q.prod(0)


def drawn(events, trials=TRIALS):
    """The p and q of each event."""
    p, q = np.split(sample(lambda p, q: np.concatenate([p, q]), events, trials), 2)
    return dict(zip(events, zip(p, q, strict=True), strict=True))


SIGMA = math.log(3) / stats.norm.ppf(0.9)
LAWS = {
    "uniform": (uniform(0.1, 0.3), stats.uniform(0.1, 0.2)),
    "normal": (apply("normal-deviate", 0.5, 0.05), stats.norm(0.5, 0.05)),
    "lognormal": (apply("lognormal-deviate/2", -500, 2), stats.lognorm(2, scale=math.exp(-500))),
    "error factor": (
        apply("lognormal-deviate/3", 1e-3, 3, 0.9),
        stats.lognorm(SIGMA, scale=1e-3 * math.exp(-(SIGMA**2) / 2)),
    ),
    "gamma": (apply("gamma-deviate", 0.5, 1e-3), stats.gamma(0.5, scale=1e-3)),
    "beta": (apply("beta-deviate", 0.5, 40), stats.beta(0.5, 40)),
}


@pytest.fixture(scope="module")
def draws():
    events = {name: law[0] for name, law in LAWS.items()}
    events["nested"] = uniform(0, uniform(0, 1))
    events["histogram"] = expression(
        tag("histogram", 1, *(tag("bin", x, x / 10) for x in (2, 4, 5)))
    )
    events["rate"] = uniform(0, 1e-2)
    events["tested"] = apply("periodic-test/5", events["rate"], 0.2, 7, 20, TIME)
    events["nearly sure"] = complement(uniform(0, 1e-20))
    events["fixed"] = constant(0.25)
    return drawn(events)


@pytest.mark.parametrize("name", LAWS)
def test_deviates_follow_their_laws(draws, name):
    p, q = draws[name]
    assert stats.kstest(q, LAWS[name][1].cdf).pvalue > 1e-3
    np.testing.assert_allclose(p + q, 1, rtol=1e-14)


def test_expressions_of_deviates(draws):
    assert stats.kstest(draws["nested"][1], lambda x: x - x * np.log(x)).pvalue > 1e-3
    assert stats.kstest(draws["nearly sure"][0] * 1e20, "uniform").pvalue > 1e-3
    assert (draws["fixed"][1] == 0.25).all()
    values, counts = np.unique(draws["histogram"][1], return_counts=True)
    assert values.tolist() == [0.2, 0.4, 0.5]
    assert stats.chisquare(counts, np.array([1, 2, 1]) * TRIALS / 4).pvalue > 1e-3
    rates = {str(k): draws["rate"][1][k] for k in range(5)}
    tested = {k: apply("periodic-test/5", x, 0.2, 7, 20, TIME) for k, x in rates.items()}
    np.testing.assert_allclose(draws["tested"][1][:5], point_values(tested, 100)[1], rtol=1e-12)


def test_a_shared_parameter_is_drawn_once_per_trial():
    shared = uniform(0, 0.2)
    result = uncertainty(BOTH_FAIL, {"a": shared, "b": shared}, 1, TRIALS, 0)
    assert result["mean"] == pytest.approx(0.04 / 3, abs=4 * result["standard_error"])
    assert result["std"] == pytest.approx(0.04 * math.sqrt(4 / 45), rel=0.02)
    apart = uncertainty(BOTH_FAIL, {"a": shared, "b": uniform(0, 0.2)}, 1, TRIALS, 0)
    assert apart["mean"] == pytest.approx(0.01, abs=4 * apart["standard_error"])


@pytest.mark.parametrize("kept", [TRIALS, 3000])
def test_the_statistics_are_those_of_the_samples(monkeypatch, kept):
    monkeypatch.setattr(_uncertainty, "_KEPT", kept)
    monkeypatch.setattr(_uncertainty, "_PIECE", 4000)
    events = {"a": uniform(0, 1e-100), "b": uniform(0, 1e-100)}
    result = uncertainty(BOTH_FAIL, events, 1, TRIALS, 7)
    samples = sample(both_fail, events, seed=7)[0]
    found = [result["mean"], result["std"], *result["quantiles"].values()]
    std = (samples * 1e200).std(ddof=1) / 1e200
    np.testing.assert_allclose(
        found, [samples.mean(), std, *np.quantile(samples, [0.05, 0.5, 0.95])]
    )
    edges, counts = result["histogram"].values()
    assert counts.tolist() == np.histogram(samples, edges)[0].tolist()
    assert counts.sum() >= 0.99 * TRIALS
    assert result["trials"] == TRIALS and "note" not in result


def test_quantiles_that_fall_on_a_repeated_value(monkeypatch):
    monkeypatch.setattr(_uncertainty, "_KEPT", 3000)
    events = {"a": apply("max", uniform(0, 1), 0.5), "b": apply("gt", uniform(0, 1), 0.05)}
    levels = np.quantile(sample(both_fail, events)[0], [0.05, 0.5, 0.95])
    assert list(uncertainty(BOTH_FAIL, events, 1, TRIALS, 0)["quantiles"].values()) == list(levels)


def test_trials_depend_on_the_seed_alone(monkeypatch):
    events = {"a": apply("gamma-deviate", 2, 0.01), "b": constant(0.5)}
    samples = sample(both_fail, events, seed=1)[0]
    assert not np.isin(sample(both_fail, events, seed=2)[0], samples).all()
    monkeypatch.setattr(_uncertainty, "_CPU_CHUNK", (32, 256))
    np.testing.assert_array_equal(sample(both_fail, events, 1001, 1)[0], samples[:1001])


def test_the_kernels_and_xla_draw_the_same(monkeypatch):
    events = {name: law[0] for name, law in LAWS.items()}
    events["law"] = apply("GLM", events["beta"], events["error factor"], 0.1, TIME)
    expected = drawn(events, 500)
    monkeypatch.setattr(machine, "is_available", lambda: False)
    for name, pair in drawn(events, 500).items():
        np.testing.assert_allclose(pair, expected[name], rtol=3e-5)


RATE = uniform(1e-9, 1e-2)
RECORDED = {
    "exponential": (RATE, TIME),
    "GLM": (0.01, RATE, 0.1, TIME),
    "Weibull": (apply("div", 1, RATE), 1.7, 10, TIME),
    "periodic-test/4": (RATE, 7, 20, TIME),
    "periodic-test/5": (RATE, 0.2, 7, 20, TIME),
    "hazard-share": (0.1, apply("mul", RATE, 99)),
    "ite": (apply("lt", RATE, 0.005), RATE, 0.5),
}


@pytest.mark.parametrize("op", RECORDED)
def test_the_common_laws_have_kernels_that_agree_with_numpy(op):
    law = apply(op, *RECORDED[op])
    assert _draws.kernel(_deviates.Kind(op, tuple(arg.random for arg in law.args)))
    expressions = {str(k): e for k, e in enumerate([law, *law.args])}
    ranges = dict.fromkeys(expressions, (-np.inf, np.inf))
    run = Trials(lambda p, q: np.concatenate([q, p]), expressions, 100, 300, 0, ranges)
    found, *arguments = run.samples(300).reshape(2, -1, 300).swapaxes(0, 1)
    np.testing.assert_allclose(found, OPERATIONS[op].apply(np, *arguments), rtol=1e-13)


def test_operations_with_no_kernel_run_in_xla():
    own = Operation(lambda xp, x: (xp.tanh(x[0]), 1 - xp.tanh(x[0])))
    events = {
        "rate": (rate := parameter("rate", RATE)),
        "own": Expression("own", rate, operation=own),
        "Erlang": apply("Erlang", rate, 2, TIME),
    }
    (_, rates), (_, tangents), (survives, _) = drawn(events, 100).values()
    np.testing.assert_allclose(tangents, np.tanh(rates), rtol=1e-14)
    np.testing.assert_allclose(survives, (1 + 100 * rates) * np.exp(-100 * rates), rtol=1e-13)


def test_a_parameter_takes_no_step():
    steps, rows = _deviates.steps_for([parameter("a", parameter("b", uniform(0, 1)))], 1, 0)
    assert (len(steps), rows) == (1, 1)


def test_several_figures_of_draws_that_may_pass_one():
    events = {"frequency": uniform(-1, 9), "q": uniform(0, 1)}
    ranges = {"frequency": (0, np.inf)}
    both, alone = summaries(lambda p, q: [q.prod(0), q[0]], events, 1, TRIALS, 0, ranges)
    assert alone["mean"] == pytest.approx(4.05, abs=4 * alone["standard_error"])
    assert both["mean"] == pytest.approx(2.025, abs=4 * both["standard_error"])
    assert both["note"].endswith("for frequency.")


def test_other_devices_and_single_precision(tmp_path):
    path = tmp_path / "tree.xml"
    path.write_text(
        mef(
            gate("top", tag("and", tag("event", name="a"), tag("event", name="b"))),
            basic("a", tag("uniform-deviate", 0, 0.1)),
            basic("b", 0.5),
        )
    )
    script = (
        "import sys, jaxrel;"
        "record = jaxrel.run(sys.argv[1], analyses=['uncertainty'], trials=5000);"
        "print(record.results['uncertainty']['mean'])"
    )
    env = os.environ | {"JAX_ENABLE_X64": "0", "JAX_NUM_CPU_DEVICES": "2"}
    mean = float(subprocess.check_output([sys.executable, "-c", script, path], env=env))
    here = jr.run(path, analyses=["uncertainty"], trials=5000).results["uncertainty"]
    assert mean == pytest.approx(here["mean"], rel=1e-5)


def test_a_long_chain_of_random_parameters():
    chain = uniform(0, 0.2)
    for _ in range(3000):
        chain = apply("add", chain, 1e-4)
    result = uncertainty(BOTH_FAIL, {"a": chain, "b": constant(1)}, 1, 1000, 0)
    assert result["mean"] == pytest.approx(0.4, abs=4 * result["standard_error"])


def test_draws_outside_the_unit_interval_are_clipped_with_a_note():
    result = uncertainty(BOTH_FAIL, {"a": constant(1), "b": uniform(-1, 3)}, 1, TRIALS, 0)
    assert result["mean"] == pytest.approx(0.625, abs=4 * result["standard_error"])
    assert result["note"].endswith("for b.")


def test_undefined_draws_are_an_error():
    root = expression(tag("sqrt", tag("uniform-deviate", -0.1, 0.9)))
    with pytest.raises(ModelError, match=r"tree\.xml: line 3: .*'b' is undefined in some trials"):
        uncertainty(BOTH_FAIL, {"a": constant(0), "b": root}, 1, 1000, 0)


def test_without_deviates_all_trials_agree():
    result = uncertainty(BOTH_FAIL, {"a": constant(0.5), "b": constant(0.25)}, 1, 10**8, 0)
    assert (result["mean"], result["std"], result["quantiles"]["0.95"]) == (0.125, 0, 0.125)
    assert result["histogram"]["counts"].tolist() == [10**8]
    assert "No component has a random deviate" in result["note"]


def test_model_files_take_a_list_of_times_but_no_scenarios(run_model, tmp_path):
    keys = {"structure": {"formula": "a"}, "components": {"a": {"exponential": 0.1}}}
    curve = run_model(**keys, analyses=["uncertainty"], time=[0, 10]).results["uncertainty"]
    assert [result["mean"] for result in curve] == pytest.approx([0, -math.expm1(-1)])
    (tmp_path / "cases.csv").write_text("a\n0.5\n")
    scenarios = {"file": "cases.csv", "values": "q"}
    assert "scenarios" in run_model(**keys, analyses=["uncertainty"], scenarios=scenarios).error


def test_too_many_trials_are_refused():
    with pytest.raises(LimitError, match="limit"):
        uncertainty(BOTH_FAIL, {"a": uniform(0, 1), "b": uniform(0, 1)}, 1, 10**9 + 1, 0)


def test_drawing_lowers_for_cuda():
    export = jax.export.export(_draws.advance, platforms=["cuda"])
    for step in _deviates.steps_for([law[0] for law in LAWS.values()], 1, 0).steps:
        places = step.rows, step.arguments[:, :0]
        operands = np.zeros(2, np.uint64), step.streams, step.constants, np.zeros((1, 2))
        assert export(step.kind, np.zeros((2, 6, 16)), *places, *operands).platforms == ("cuda",)
