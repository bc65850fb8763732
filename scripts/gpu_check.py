"""Run each kind of kernel on a GPU and on the CPU, check that they agree, and print the times.

    python scripts/gpu_check.py

With `--device cpu` the CPU stands in for the GPU, which tests this script and nothing else.
"""

import argparse
import sys

import jax
import numpy as np
from benchmarks import ROOT, duration, figure, timed

import jaxrel as jr

EXAMPLES = [
    "fault_trees/motor-trains.toml",
    "multistate/island_grid.toml",
    "voting/detection.toml",
]


def tasks(scenarios):
    """Each task builds its own structure, so that its arrays are on the default device."""
    rng = np.random.default_rng(0)
    names = [f"x{i}" for i in range(200)]
    q, values = rng.uniform(0, 0.2, (scenarios, 200)), rng.random(2**18)
    weights = rng.integers(1, 1000, 60).tolist()
    vote = jr.from_formula(f"atleast(160, {', '.join(names)})")
    table, game = jr.from_table(values), jr.weighted(weights, sum(weights) // 2)
    yield "diagram, value", lambda: jr.unreliability(vote, q)
    yield "diagram, gradient", lambda: jr.birnbaum(vote, q=q)
    yield "table, gradient", lambda: jr.birnbaum(table, q=q[:, :18])
    yield "weighted game, Shapley", lambda: jr.shapley(game)
    for example in EXAMPLES:
        yield example, lambda example=example: numbers(jr.run(ROOT / "configs" / example))


def numbers(record):
    assert record.status == "ok", record.error
    return [leaf for leaf in jax.tree.leaves(record.results) if isinstance(leaf, float)]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--device", choices=["gpu", "cpu"], default="gpu")
    parser.add_argument("--scenarios", type=int, default=20_000)
    arguments = parser.parse_args()
    try:
        devices = jax.devices(arguments.device)[0], jax.devices("cpu")[0]
    except RuntimeError:
        return "JAX finds no GPU. Install jaxrel with the extra cuda12 or cuda13."
    timings = []
    for device in devices:
        with jax.default_device(device):
            timings.append({name: timed(task, 2) for name, task in tasks(arguments.scenarios)})
    print(
        f"| task | {devices[0].device_kind} | CPU | times as fast | agree |\n|---|---|---|---|---|"
    )
    failed = False
    for name, ours in timings[0].items():
        cpu = timings[1][name]
        agree = np.allclose(ours.result, cpu.result, rtol=1e-9, atol=1e-14)
        failed |= not agree
        ratio = figure(cpu.warm / ours.warm)
        print(f"| {name} | {ours} | {duration(cpu.warm)} | {ratio} | {'yes' if agree else 'NO'} |")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
