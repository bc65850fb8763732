"""What the command line adds to a model: its start, and its cost for each of many small ones."""

import json
import math
import random
import tempfile
from pathlib import Path

from benchmarks import Row, at_most, figure
from benchmarks._process import compile_bytecode, measure

TITLE = "Batches of small models"
MODELS = 10_000
REPEATS = 3


def write_system(path, rng):
    """Write two to four parallel groups in series, and return their reliability."""
    groups = [
        {f"c{group}_{i}": round(rng.uniform(0.5, 0.99), 4) for i in range(rng.randint(1, 3))}
        for group in range(rng.randint(2, 4))
    ]
    formula = " & ".join(f"({' | '.join(group)})" for group in groups)
    components = "".join(f"{c} = {{ p = {p} }}\n" for group in groups for c, p in group.items())
    path.write_text(f'[structure]\nformula = "{formula}"\n\n[components]\n{components}')
    return math.prod(1 - math.prod(1 - p for p in group.values()) for group in groups)


def rows():
    compile_bytecode()
    with tempfile.TemporaryDirectory() as scratch:
        folder, rng = Path(scratch), random.Random(0)
        models, output = folder / "models", folder / "results.jsonl"
        paths = [models / f"{i // 1000}" / f"{i:05}.toml" for i in range(MODELS)]
        for path in paths[::1000]:
            path.parent.mkdir(parents=True)
        expected = [write_system(path, rng) for path in paths]

        def run(path, *flags, cache="warm"):
            command = ["-m", "jaxrel", "run", path, "--output", output, *flags]
            measured = measure(command, folder / cache)
            lines = output.read_text().splitlines()
            for line, reliability in zip(lines, expected, strict=path == models):
                assert math.isclose(json.loads(line)["results"]["reliability"], reliability)
            return measured

        # In turns, so that a busy moment of the machine does not fall on one side.
        run(paths[0])
        turns = [
            (
                measure(["-c", "import jax"], folder)[0],
                run(paths[0])[0],
                run(paths[0], cache=f"cold{turn}")[0],
            )
            for turn in range(REPEATS)
        ]
        jax, one, cold = map(min, zip(*turns, strict=True))
        yield at_most("one model", one, "`import jax`", jax, 1.5)
        yield at_most("one model, empty compilation cache", cold, "`import jax`", jax, 1.5)

        _, memory_of_tenth = run(models / "0")
        many, memory = min(run(models) for _ in range(REPEATS))
        yield at_most(f"{MODELS:,} models", many, "one model", one, 4)
        yield Row(
            f"{MODELS:,} models, peak memory",
            f"{figure(memory)} MB",
            f"1,000 models: {figure(memory_of_tenth)} MB",
            f"{figure(memory / memory_of_tenth)} times as much",
        )
        yield at_most("`--resume` with nothing to do", run(models, "--resume")[0], "one model", one)
