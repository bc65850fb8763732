"""Derivatives by parameter, means over time, and the memory of scenarios."""

import json
import tempfile
from pathlib import Path

import numpy as np

import jaxrel as jr
from benchmarks import Row, aralia, at_most, figure, timed
from benchmarks._process import compile_bytecode, measure

TITLE = "Parameters and repair"
RATE, MONTH, DECADE = 1e-6, 730, 87600


def fresh(system, analysis):
    """A run that keeps the diagram and the kernels, but no result."""
    record = jr.run(system, analyses=[analysis], time=system.time)
    assert record.status == "ok", record.error
    return record.results[analysis]


def whole_run(folder, name, model):
    (folder / name).write_text(json.dumps(model))
    arguments = ["-m", "jaxrel", "run", folder / name, "--output", folder / "results.jsonl"]
    return min(measure(arguments, folder) for _ in range(3))


def rows():
    compile_bytecode()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield scenario_memory(folder)
        tree = jr.load(path := aralia("edfpa15b"))
        system = tree.replace(
            parameters=dict.fromkeys(tree.names, RATE),
            components={name: {"exponential": name} for name in tree.names},
        )
        ours, peer = (timed(lambda a=a: fresh(system, a), 30) for a in ("sensitivity", "birnbaum"))
        slope = tree.time * np.exp(-RATE * tree.time)
        assert np.allclose([ours.result[n] / slope for n in peer.result], [*peer.result.values()])
        task = f"edfpa15b: `sensitivity` to its {len(tree.names)} rates"
        yield at_most(task, ours.warm, "`birnbaum`", peer.warm, 3)

        default = {"structure": {"file": str(path)}}
        tests = {name: {"exponential": RATE, "test_interval": MONTH} for name in tree.names}
        tested = {"components": tests, "time": DECADE, "analyses": ["mean_unavailability"]}
        task = "edfpa15b: `mean_unavailability` over ten years of monthly tests"
        models = {"tested.json": default | tested, "default.json": default}
        ours, peer = (whole_run(folder, *item)[0] for item in models.items())
        yield at_most(f"{task}, whole process", ours, "the default run", peer, 3)
        ours, peer = (timed(lambda name=name: jr.run(folder / name)).warm for name in models)
        yield at_most("the same in Python, from the file", ours, "the default run", peer, 3)


def scenario_memory(folder, events=1000, count=100_000):
    cells = np.random.default_rng(0).uniform(0, 0.1, count)
    (folder / "rows.csv").write_text("\n".join(["e0", *map(str, cells)]))
    model = {
        "structure": {"cuts": [[f"e{k}", f"e{k + 1}"] for k in range(0, events, 2)]},
        "components": {"*": {"q": 1e-3}},
        "scenarios": {"file": "rows.csv", "values": "q"},
        "analyses": ["unreliability"],
    }
    seconds, peak = whole_run(folder, "scenarios.json", model)
    task = f"{count:,} scenarios of one column on {events:,} events, whole process"
    return Row(task, f"{figure(seconds)} s, {figure(peak)} MB", target="under 1 GB", met=peak < 1e3)
