"""Scenarios per second in `uncertainty`, beside SCRAM, and its memory against the trials.

Every basic event is made lognormal. A rate is taken between a short and a long run, so that
start-up drops out.
"""

import json
import math
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import ROOT, Row, aralia, figure
from benchmarks._memory import peak_megabytes

TITLE = "Scenarios per second"
TARGET = 30
# The trials that SCRAM's long run adds, which take it about two seconds.
TREES = {"isp9602": 50_000, "baobab1": 30_000, "das9601": 20_000, "edfpa15b": 1_500}
SHORT, MORE = 100_000, 25  # jaxrel's short run, and how many times SCRAM's trials its long one adds
MEMORY_TRIALS = 10**6, 10**7
LOGNORMAL = (
    '<lognormal-deviate><float value="0.01"/><float value="3"/><float value="0.95"/>'
    "</lognormal-deviate>"
)


def write_lognormal(name, path):
    path.write_text(re.sub(r"<float [^>]*>", LOGNORMAL, aralia(name).read_text()))


def report(path, trials):
    """In a new process, set up as the command line's is: print the result, time and memory."""
    from jaxrel.batch._runtime import tune_process

    tune_process()
    import jaxrel as jr

    def run(trials):
        start = time.perf_counter()
        results = jr.run(path, analyses=["uncertainty"], trials=trials).results
        return time.perf_counter() - start, results["uncertainty"]

    run(SHORT)  # so that both timed runs find the same modules imported and kernels compiled
    (short, _), (long, result) = run(SHORT), run(SHORT + int(trials))
    rate = int(trials) / (long - short)
    print(json.dumps([rate, result["mean"], result["standard_error"], peak_megabytes()]))


def ours(path, trials):
    script = "import sys; from benchmarks.scenarios import report; report(*sys.argv[1:])"
    command = [sys.executable, "-c", script, path, str(trials)]
    return json.loads(subprocess.check_output(command, cwd=ROOT / "scripts"))


def scram(path, trials):
    """The rate, the mean and its standard error."""
    seconds = []
    for count in (10, 10 + trials):
        command = ["scram", "--bdd", "--uncertainty", "1", "--num-trials", str(count), "-l", "1"]
        start = time.perf_counter()
        output = subprocess.check_output([*command, path], text=True)
        seconds.append(time.perf_counter() - start)
    mean, std = (
        float(re.search(f'<{tag} value="(.*?)"', output)[1])
        for tag in ("mean", "standard-deviation")
    )
    return trials / (seconds[1] - seconds[0]), mean, std / math.sqrt(count)


def rows():
    with tempfile.TemporaryDirectory() as scratch:
        paths, ratios = {name: Path(scratch, f"{name}.xml") for name in TREES}, []
        for name, trials in TREES.items():
            write_lognormal(name, paths[name])
            rate, mean, error, _ = ours(paths[name], MORE * max(trials, 4_000))
            peer_rate, peer_mean, peer_error = scram(paths[name], trials)
            assert abs(mean - peer_mean) < 4 * math.hypot(error, peer_error), (
                name,
                mean,
                peer_mean,
            )
            ratios.append(rate / peer_rate)
            yield Row(
                name,
                f"{figure(rate)} /s (mean {mean:.4g})",
                f"SCRAM: {figure(peer_rate)} /s (mean {peer_mean:.4g})",
                f"{figure(ratios[-1])} times as fast",
            )
        ratio = statistics.geometric_mean(ratios)
        words = f"{figure(ratio)} times as fast", f"at least {TARGET}"
        yield Row("geometric mean", "", "", *words, ratio >= TARGET)

        (few, many), path = MEMORY_TRIALS, paths["isp9602"]
        small, large = ours(path, few)[3], ours(path, many)[3]
        per_trial = (large - small) * 1e6 / (many - few)
        yield Row(
            f"peak memory, isp9602, {many:,} trials",
            f"{figure(large)} MB",
            f"{few:,} trials: {figure(small)} MB",
            f"{figure(per_trial)} bytes a trial",
            "the 8 of a result, give or take 4",
            per_trial <= 12,
        )
