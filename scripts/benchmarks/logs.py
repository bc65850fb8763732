"""Weights from a log beside logistic regression, and a batch of panels beside the release."""

import json
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks import Row, duration, figure
from benchmarks._process import compile_bytecode, measure
from benchmarks._release import RELEASE, in_new_process

TITLE = "Logs of votes, and many panels"
PANELS, PEER_PANELS = 200, 12


def simulated(cases, seed):
    """15 voters, of whom 7 mostly repeat one shared judgement."""
    rates, random = np.random.default_rng(0).uniform(0.1, 0.3, 15), np.random.default_rng(seed)
    truth = random.random(cases) < 0.5
    wrong = random.random((cases, 15)) < rates
    shared = random.random((cases, 1)) < 0.15
    wrong[:, :7] = np.where(random.random((cases, 7)) < 0.9, shared, wrong[:, :7])
    return np.where(wrong ^ truth[:, None], 1, -1).astype(np.int8), truth


def classified(seed):
    """Weak classifiers of scikit-learn's digits, as odd or even: a log, and as many new cases."""
    from sklearn import datasets, linear_model, naive_bayes, neighbors, tree

    x, digit = datasets.load_digits(return_X_y=True)
    random = np.random.default_rng(seed)
    training, log, new = np.split(random.permutation(len(x)), [297, 1047])
    truth, votes = digit % 2 == 1, []
    for k in range(15):
        kinds = [
            tree.DecisionTreeClassifier(max_depth=4, random_state=k),
            naive_bayes.BernoulliNB(binarize=8),
            linear_model.RidgeClassifier(),
            neighbors.KNeighborsClassifier(),
        ]
        seen = x[:, random.choice(64, 20, replace=False)]
        votes.append(2 * kinds[k % 4].fit(seen[training], truth[training]).predict(seen) - 1)
    votes = np.column_stack(votes)
    return (votes[log], truth[log]), (votes[new], truth[new])


def against_regression(task, trials):
    """Failures on new cases, as means over the trials."""
    from sklearn.linear_model import LogisticRegression

    from jaxrel import voting

    figures = []
    for (votes, truth), (new, wanted) in trials:
        found, peer = voting.fit(votes, truth), LogisticRegression().fit(votes, truth)
        failed = np.mean(found.rule.decide(new) != np.where(wanted, 1, -1))
        figures.append((failed, np.mean(peer.predict(new) != wanted), 1 - found.reliability))
    ours, peer, claim = 100 * np.mean(figures, axis=0)
    return Row(
        f"{task}: failures on new cases",
        f"{ours:.2f}%, where it claims {claim:.2f}%",
        f"logistic regression: {peer:.2f}%",
        f"{figure(ours / peer)} times as many",
        "at most 1.1",
        ours <= 1.1 * peer,
    )


def million_rows():
    compile_bytecode()
    votes, truth = simulated(10**6, 0)
    with tempfile.TemporaryDirectory() as scratch:
        log, model, output = (Path(scratch, x) for x in ("log.csv", "model.json", "out.jsonl"))
        header = ",".join([*(f"unit{k}" for k in range(15)), "truth"])
        np.savetxt(log, np.c_[votes > 0, truth], "%d", ",", header=header, comments="")
        model.write_text(
            json.dumps({"kind": "voting", "votes": {"file": log.name, "truth": "truth"}})
        )
        seconds, peak = measure(["-m", "jaxrel", "run", model, "--output", output], scratch)
    task = "a log of a million rows and 15 units, whole process"
    return Row(task, f"{duration(seconds)}, {figure(peak)} MB", target="under 2 GB", met=peak < 2e3)


def optima(count, as_batch):
    """The seconds until each result, with compilation, and the probabilities of failure."""
    from jaxrel import voting

    random = np.random.default_rng(0)
    rates = random.uniform(
        [[0.03], [0.03], [0], [0]], [[0.35], [0.35], [0.2], [0.2]], (PANELS, 4, 8)
    )

    def panel(rows):
        q01, q10, q0x, q1x = np.moveaxis(rates[rows].round(3), -2, 0)
        return voting.Panel(q01=q01, q10=q10, q0x=q0x, q1x=q1x, prior=0.6)

    start, times, failures = time.perf_counter(), [], []
    for rows in [slice(count)] if as_batch else range(count):
        failures += np.ravel(voting.optimum(panel(rows)).unreliability).tolist()
        times.append(time.perf_counter() - start)
    return times, failures


def rows():
    logs = [(simulated(8000, seed), simulated(200_000, 100 + seed)) for seed in range(5)]
    yield against_regression("5 simulated logs of 8,000 cases", logs)
    yield against_regression("20 splits of scikit-learn's digits", map(classified, range(20)))
    yield million_rows()

    (ours,), found = in_new_process(optima, PANELS, True)
    times, wanted = in_new_process(optima, PEER_PANELS, False, release=True)
    peer = times[0] + (times[-1] - times[0]) * (PANELS - 1) / (PEER_PANELS - 1)
    more = np.sum(found[:PEER_PANELS]) / np.sum(wanted)
    yield Row(
        f"`optimum` of {PANELS} panels of 8 units, with {more:.4f} times the peer's failures",
        duration(ours),
        f"{RELEASE}, scaled from {PEER_PANELS} panels: {duration(peer)}",
        f"{figure(peer / ours)} times as fast",
        "at least 15, with at most 1.01 times the failures",
        peer / ours >= 15 and more <= 1.01,
    )
