"""The Aralia trees from the command line, beside SCRAM."""

import json
import math
import re
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks import Row, aralia, at_most, duration, figure
from benchmarks._process import compile_bytecode, measure
from benchmarks._release import in_new_process

TITLE = "Fault trees"
HARD = "das9701", "nus9601"  # SCRAM finishes neither in a minute
DAS9701 = 0.0744694299944990
REPEATS = 3


def solvable_trees():
    return [tree for tree in sorted(aralia(HARD[0]).parent.glob("*.xml")) if tree.stem not in HARD]


def scram(trees):
    """The seconds for all the trees' probabilities, and those."""
    start = time.perf_counter()
    command = ["scram", "--bdd", "--probability", "1", "-l", "1"]
    reports = [subprocess.check_output([*command, tree], text=True) for tree in trees]
    seconds = time.perf_counter() - start
    pattern = r'<sum-of-products[^>]* probability="(.*?)"'
    return seconds, [float(re.search(pattern, report)[1]) for report in reports]


def fussell_vesely(trees):
    """The seconds of each tree, and the trees that are refused."""
    import jaxrel as jr

    seconds, refused = {}, []
    for tree in map(Path, trees):
        start = time.perf_counter()
        refused += [tree.stem] * (jr.run(tree, analyses=["fussell_vesely"]).status != "ok")
        seconds[tree.stem] = time.perf_counter() - start
    return seconds, refused


def rows():
    compile_bytecode()
    trees = solvable_trees()
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch, "results.jsonl")

        def run(*arguments, cache=0):
            command = ["-m", "jaxrel", "run", *arguments, "--output", output]
            seconds, megabytes = measure(command, Path(scratch, str(cache)))
            return seconds, megabytes, list(map(json.loads, output.read_text().splitlines()))

        # In turns, so that a busy moment of the machine does not fall on one side.
        turns = []
        for turn in range(REPEATS):
            peer, expected = scram(trees)
            cold, _, records = run(*trees, cache=turn)
            turns.append((peer, cold, run(*trees, cache=turn)[0]))
            for record, risk in zip(records, expected, strict=True):
                assert math.isclose(record["results"]["unreliability"], risk, rel_tol=1e-5), record
        peer, cold, warm = map(min, zip(*turns, strict=True))
        task, name = f"{len(trees)} trees, all default importances", "SCRAM, probability alone"
        yield at_most(f"{task}, cold", cold, name, peer, 0.35)
        yield at_most(f"{task}, warm compilation cache", warm, name, peer)

        seconds, refused = in_new_process(fussell_vesely, trees)
        slowest = max(seconds, key=seconds.get)
        yield Row(
            f"`fussell_vesely` of the same trees, refused for {', '.join(refused) or 'none'}",
            f"{duration(sum(seconds.values()))}, of which {slowest} {duration(seconds[slowest])}",
        )

        def hard(task, name, *flags):
            seconds, megabytes, (record,) = run(aralia(name), *flags)
            cost = f"{duration(seconds)}, {figure(megabytes)} MB"
            return Row(task, cost, target="under 4 GB", met=megabytes < 4000), record

        row, record = hard("das9701, all default importances", "das9701")
        assert math.isclose(record["results"]["unreliability"], DAS9701, rel_tol=1e-12)
        yield row
        row, record = hard("nus9601, `--bounds`", "nus9601", "--bounds")
        risk = record["results"]["unreliability"]
        yield row._replace(task=f"{row.task}: Q from {risk['lower']:.4g} to {risk['upper']:.4g}")
