"""Voters' weights beside SciPy's differential evolution, and simulation beside NumPy."""

import math
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy.optimize import differential_evolution

from benchmarks import Row, duration, faster, figure, timed
from jaxrel import voting

TITLE = "Weighted voting"


def random_panel(units):
    random = np.random.default_rng(units)
    q01, q10 = random.uniform(0.03, 0.35, (2, units)).round(3)
    q0x, q1x = random.uniform(0, 0.2, (2, units)).round(3)
    return voting.Panel(q01=q01, q10=q10, q0x=q0x, q1x=q1x, prior=0.6)


def vote_laws(panel):
    false = np.column_stack([1 - panel.q01 - panel.q0x, panel.q0x, panel.q01])
    true = np.column_stack([panel.q10, panel.q1x, 1 - panel.q10 - panel.q1x])
    return false, true


def over_states(rows, operation):
    values = rows[0]
    for row in rows[1:]:
        values = operation.outer(row, values).ravel()
    return values


def numpy_failure(panel):
    """The peer's objective. It meets in the middle, so that the peer is not slowed by it."""
    half = panel.size // 2
    (false_left, false_right), (true_left, true_right) = (
        (over_states(law[:half], np.multiply), over_states(law[half:], np.multiply))
        for law in vote_laws(panel)
    )

    def failure(no_and_yes):
        no, yes = np.split(no_and_yes, 2)
        steps = np.column_stack([-no, 0 * no, yes])
        needed, offered = -over_states(steps[:half], np.add), over_states(steps[half:], np.add)
        left, right = np.argsort(needed), np.argsort(offered)
        below, up_to = (offered[right].searchsorted(needed[left], s) for s in ("left", "right"))
        tails = np.append(np.cumsum(false_right[right][::-1])[::-1], 0)
        heads = np.append(0, np.cumsum(true_right[right]))
        wrong = np.sum(false_left[left] * tails[below]), np.sum(true_left[left] * heads[up_to])
        return (1 - panel.prior) * wrong[0] + panel.prior * wrong[1]

    return failure


def evolve(failure, units, seconds):
    deadline = time.perf_counter() + seconds
    return differential_evolution(
        failure,
        [(0, 1)] * (2 * units),
        maxiter=10**9,
        tol=0,
        polish=False,
        seed=0,
        callback=lambda intermediate_result: time.perf_counter() > deadline,
    )


def optimize(units):
    return timed(lambda: voting.optimum(random_panel(units)), repeats=0)


def cold_optimum(units):
    """In a new process, so that the time holds every compilation."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(optimize, units).result()


def against_evolution(units):
    ours = cold_optimum(units)
    best, failure = ours.result, numpy_failure(random_panel(units))
    # Whole steps keep the peer's floating-point sums exact.
    tau = best.rule.threshold
    steps = [tau * w for w in best.rule.w0] + [(1 - tau) * w for w in best.rule.w1]
    steps = np.array(steps) * math.lcm(*(step.denominator for step in steps))
    assert math.isclose(failure(steps.astype(float)), best.unreliability, rel_tol=1e-9)
    peer = evolve(failure, units, 10 * ours.first)
    return Row(
        f"optimize {units} units: probability of failure (no rule has less than "
        f"{best.least_unreliability:.3e})",
        f"{best.unreliability:.3e} in {duration(ours.first)}, with compilation",
        f"differential evolution: {peer.fun:.3e} in {duration(10 * ours.first)} "
        f"({peer.nfev:,} evaluations)",
        f"{best.unreliability / peer.fun:.3f} of the peer's",
        "at most 1",
        best.unreliability <= peer.fun,
    )


def against_heuristic(units):
    ours, peer = cold_optimum(units), voting.heuristic(random_panel(units))
    best = ours.result
    assert voting.unreliability(random_panel(units), best.rule) == best.unreliability
    return Row(
        f"optimize {units} units: exact probability of failure (no rule has less than about "
        f"{best.least_unreliability:.3e})",
        f"{best.unreliability:.3e} in {duration(ours.first)}, with compilation",
        f"the paper's heuristic: {peer.unreliability:.3e}",
        f"{figure(peer.unreliability / best.unreliability)} times as rare",
        "at least 1",
        best.unreliability <= peer.unreliability,
    )


def numpy_simulation(panel, no, yes, trials, chunk=2000):
    """The paper's method, on chunks that fit the cache."""
    random, right = np.random.default_rng(0), np.zeros(2)
    for truth, law in enumerate(vote_laws(panel)):
        for _ in range(trials // chunk):
            draws = random.random((chunk, panel.size))
            sums = (draws >= 1 - law[:, 2]) @ yes - (draws < law[:, 0]) @ no
            right[truth] += np.count_nonzero(sums > 0 if truth else sums < 0)
    return right @ [1 - panel.prior, panel.prior] / trials


def against_numpy(units, trials):
    panel = random_panel(units)
    w0, w1 = np.random.default_rng(0).uniform(0.5, 4, (2, units)).round(3)
    rule = voting.Rule(w0, w1, threshold=0.651)
    ours = timed(lambda: voting.simulation(panel, rule, trials=trials), repeats=3)
    peer = timed(lambda: numpy_simulation(panel, 0.651 * w0, 0.349 * w1, trials), repeats=2)
    assert abs(ours.result.reliability - peer.result) <= 5 * math.sqrt(2 * ours.result.variance)
    return faster(f"simulate {units} units, {trials:,} trials", ours, "NumPy", peer, at_least=2)


def rows():
    yield against_numpy(8, 1_000_000)
    yield against_numpy(26, 1_000_000)
    yield against_numpy(200, 200_000)
    yield against_heuristic(200)
    yield against_evolution(16)
    yield against_evolution(20)
