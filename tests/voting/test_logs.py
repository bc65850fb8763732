"""Logs of votes, and batches of panels and rules."""

import itertools

import numpy as np
import pandas as pd
import pytest

from jaxrel import ModelError, voting

LOG = {"kind": "voting", "votes": {"file": "log.csv", "truth": "truth"}}


def logged(cases, seed, copies=4):
    """Seven voters, of whom the first `copies` err together."""
    random = np.random.default_rng(seed)
    truth, wrong = random.random(cases) < 0.4, random.random((cases, 7)) < 0.2
    wrong[:, :copies] = wrong[:, :1]
    return np.where(wrong ^ truth[:, None], 1, -1), truth


def test_fit_sees_the_correlation_and_its_claim_holds():
    found, (votes, truth) = voting.fit(*logged(4000, 0)), logged(100_000, 1)
    right = np.mean(found.rule.decide(votes) == np.where(truth, 1, -1))
    # No rule beats the majority of the four distinct voters, which a tie leaves at 0.6.
    assert 0.89 < right < 0.896 + 0.1536 * 0.1 + 0.005
    assert found.interval[0] < right < found.interval[1]


def test_optimum_says_when_a_log_contradicts_independence():
    joint, apart = (voting.Log(*logged(4000, 0, copies)) for copies in (4, 1))
    assert "contradicts" in voting.optimum(joint).note
    assert not voting.optimum(apart).note


def test_decide_is_the_definition(decide):
    rule = voting.Rule([0.1, 0.2, 0.3], [0.3, 0.1, 0.2], threshold=0.5)
    votes = list(itertools.product((-1, 0, 1), repeat=3))
    wanted = [{True: 1, False: -1, None: 0}[decide(rule, row)] for row in votes]
    assert rule.decide(np.array(votes)).tolist() == wanted


def test_rates_are_the_plain_frequencies(run_model, tmp_path):
    (tmp_path / "log.csv").write_text(
        "truth,a,b,id\nyes,1.0,,1\nYES,0E+00,true,2\nno,1,0,3\n0,0,,4\nfalse,No,0,5\n"
    )
    rates = run_model(**LOG, analyses=["rates"]).results["rates"]
    assert list(rates) == ["a", "b"]
    assert rates["a"] == pytest.approx({"q01": 1 / 3, "q0x": 0, "q10": 0.5, "q1x": 0})
    assert rates["b"] == pytest.approx({"q01": 0, "q0x": 1 / 3, "q10": 0, "q1x": 0.5})


@pytest.mark.parametrize(
    ("rows", "words"),
    [("1,1\n0,maybe", "line 3: in the column 'a', 'maybe'"), ("1,1\n1,0", "column 'truth'")],
)
def test_bad_logs(run_model, tmp_path, rows, words):
    (tmp_path / "log.csv").write_text(f"truth,a\n{rows}\n")
    assert words in run_model(**LOG).error


def test_series_and_mappings_are_matched_by_name():
    q01, q10 = pd.Series({"a": 0.1, "b": 0.3}), pd.Series({"b": 0.4, "a": 0.2})
    panel = voting.Panel(q01=q01, q10=q10, prior=0.5)
    assert panel.q10.tolist() == [0.2, 0.4]
    assert voting.reliability(panel, voting.Rule({"b": 0, "a": 1})) == pytest.approx(0.85)
    with pytest.raises(ModelError, match="'c'"):
        voting.Panel(q01=q01, q10={"a": 0.1, "c": 0.1}, prior=0.5)


def test_a_batch_of_panels_gets_a_rule_for_each(random_panel):
    each = [random_panel(4, seed) for seed in range(2)]
    rates = {q: [getattr(panel, q) for panel in each] for q in ("q01", "q10", "q0x", "q1x")}
    batch = voting.Panel(**rates, prior=0.4)
    best, simple = voting.optimum(batch), voting.heuristic(batch)
    np.testing.assert_allclose(voting.reliability(batch, best.rule), best.reliability)
    for k, panel in enumerate(each):
        assert voting.reliability(panel, best.rule[k]) == pytest.approx(best.reliability[k])
        assert simple.reliability[k] == voting.heuristic(panel).reliability
    assert best.unreliability[-1] <= 1.01 * voting.optimum(each[-1]).unreliability
