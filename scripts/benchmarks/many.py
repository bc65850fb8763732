"""Scripts over many systems, from the first structure to the last result, in a new process."""

import time

import numpy as np

from benchmarks import Row, duration, figure
from benchmarks._release import RELEASE, in_new_process

TITLE = "Many systems"


def small_systems(count):
    rng = np.random.default_rng(0)
    for _ in range(count):
        names = [f"c{k}" for k in range(rng.integers(5, 13))]
        sizes = rng.integers(2, 5, rng.integers(3, 9))
        yield [rng.choice(names, size, replace=False).tolist() for size in sizes], names


def weighted_games(count):
    rng = np.random.default_rng(0)
    for _ in range(count):
        weights = rng.integers(1, 101, rng.integers(20, 51)).tolist()
        yield weights, sum(weights) // 2 + 1


def script(kind, count, as_lists):
    """Its seconds, with JAX's import and all compilation, and a weighted sum of each result."""
    import jaxrel as jr

    inputs = list((small_systems if kind == "systems" else weighted_games)(count))
    start = time.perf_counter()
    if kind == "systems":
        structures = [jr.from_paths(paths, names=names) for paths, names in inputs]
    else:
        structures = [jr.weighted(weights, quota) for weights, quota in inputs]
    measures = jr.shapley, jr.signature, lambda structure: jr.birnbaum(structure, 0.9)
    results = [
        measure(structures) if as_lists else [*map(measure, structures)] for measure in measures
    ]
    results[-1][-1].block_until_ready()
    seconds = time.perf_counter() - start
    return seconds, [[np.asarray(x) @ np.arange(1.0, len(x) + 1) for x in own] for own in results]


def rows():
    for kind, count, task in (
        ("systems", 5000, "5,000 systems of 5 to 12 components, by their paths"),
        ("games", 1000, "1,000 weighted games of 20 to 50 players"),
    ):
        ours, found = in_new_process(script, kind, count, True)
        peer, wanted = in_new_process(script, kind, count, False, release=True)
        np.testing.assert_allclose(found, wanted, rtol=1e-9)
        yield Row(
            f"Shapley, signature and Birnbaum of {task}",
            duration(ours),
            f"{RELEASE}, in a loop: {duration(peer)}",
            f"{figure(peer / ours)} times as fast",
            "at least 5",
            peer / ours >= 5,
        )
