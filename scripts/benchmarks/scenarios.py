"""Scenarios per second in `uncertainty`, beside SCRAM, and its memory against the trials.

Every basic event is made lognormal. Neither side's time includes making its diagram: SCRAM's is
that which it reports for the trials, and jaxrel's that of a second run on the same model.
"""

import math
import re
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks import Row, aralia, duration, figure
from benchmarks._memory import peak_megabytes
from benchmarks._release import in_new_process
from benchmarks.fault_trees import solvable_trees

TITLE = "Scenarios per second"
MEAN_TARGET, LEAST_TARGET = 250, 25
SHOWN = "isp9602", "baobab1", "baobab3", "isp9605", "das9601", "edfpa15b"
TRIALS, PEER_SECONDS = 500_000, 0.4
MEMORY_TRIALS = 10**7, 10**8
LOGNORMAL = (
    '<lognormal-deviate><float value="0.01"/><float value="3"/><float value="0.95"/>'
    "</lognormal-deviate>"
)


def with_deviates(tree, folder):
    path = Path(folder, tree.name)
    path.write_text(re.sub(r"<float [^>]*>", LOGNORMAL, tree.read_text()))
    return path


def ours(path, trials=TRIALS):
    """The rate, the mean, its standard error, and the seconds of the first run."""
    import jaxrel as jr

    model, seconds = jr.load(path), []
    for _ in range(2):
        start = time.perf_counter()
        result = jr.run(model, analyses=["uncertainty"], trials=trials).results["uncertainty"]
        seconds.append(time.perf_counter() - start)
    return trials / seconds[1], result["mean"], result["standard_error"], seconds[0]


def scram(path, trials=200):
    """The rate, the mean, and the number of trials."""
    command = ["scram", "--bdd", "--uncertainty", "1", "--num-trials", str(trials), "-l", "1"]
    output = subprocess.check_output([*command, path], text=True)
    seconds = float(re.search(r"<uncertainty>([^<]+)<", output)[1])
    if seconds < PEER_SECONDS:
        return scram(path, int(1.5 * PEER_SECONDS / seconds * trials))
    return trials / seconds, float(re.search('<mean value="(.*?)"', output)[1]), trials


def memory(path, trials):
    import jaxrel as jr

    assert jr.run(path, analyses=["uncertainty"], trials=trials).status == "ok"
    return peak_megabytes()


def rows():
    with tempfile.TemporaryDirectory() as scratch:
        ratios, by_tree = {}, {}
        for tree in solvable_trees():
            path = with_deviates(tree, scratch)
            (rate, mean, error, first), (peer_rate, peer_mean, count) = ours(path), scram(path)
            # Of few and skewed draws, SCRAM's own deviation would be too small too often.
            assert abs(mean - peer_mean) < 6 * error * math.sqrt(1 + TRIALS / count), tree
            ratios[tree.stem] = rate / peer_rate
            by_tree[tree.stem] = Row(
                tree.stem,
                f"{figure(rate)} /s (mean {mean:.4g}; first run {duration(first)})",
                f"SCRAM: {figure(peer_rate)} /s (mean {peer_mean:.4g})",
                f"{figure(rate / peer_rate)} times as fast",
            )
        yield from map(by_tree.get, SHOWN)
        worst = min(ratios, key=ratios.get)
        yield by_tree[worst]._replace(
            task=f"the lowest ratio: {worst}",
            target=f"at least {LEAST_TARGET}",
            met=ratios[worst] >= LEAST_TARGET,
        )
        ratio = statistics.geometric_mean(ratios.values())
        words = f"{figure(ratio)} times as fast", f"at least {MEAN_TARGET}"
        yield Row(f"geometric mean of {len(ratios)} trees", "", "", *words, ratio >= MEAN_TARGET)

        (few, many), path = MEMORY_TRIALS, with_deviates(aralia("chinese"), scratch)
        small, large = (in_new_process(memory, path, trials) for trials in MEMORY_TRIALS)
        yield Row(
            f"peak memory, chinese, {many:,} trials",
            f"{figure(large)} MB",
            f"{few:,} trials: {figure(small)} MB",
            f"{figure(large / small)} times as much",
            "flat: at most 1.1",
            large <= 1.1 * small,
        )
