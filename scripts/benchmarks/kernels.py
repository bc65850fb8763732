"""The kernels alone, set up as the command line sets them up, beside what limits them."""

import ctypes
import statistics
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import Row, aralia, at_most, figure, timed
from benchmarks.scenarios import write_lognormal
from jaxrel.batch._runtime import tune_process

TITLE = "Kernels"
TREES = "isp9602", "baobab1", "das9601", "edfpa15b"
SCENARIOS = 2**15
WIDTH = 128

# One side of the probability only, and so about half of the arithmetic of jaxrel's kernel.
PLAIN_LOOP = f"""
void sweep(const unsigned (*steps)[4], int length, double (*rows)[{WIDTH}], int chunks) {{
    while (chunks--)
        for (int i = 0; i < length; i++) {{
            const double *q = rows[steps[i][0]], *hi = rows[steps[i][1]], *lo = rows[steps[i][2]];
            double *restrict out = rows[steps[i][3]];
            for (int k = 0; k < {WIDTH}; k++) out[k] = (1 - q[k]) * hi[k] + q[k] * lo[k];
        }}
}}
"""


def table_row():
    import jax

    import jaxrel as jr

    rng = np.random.default_rng(0)
    table = jr.from_table(rng.random(2**20))
    p, matrix = jax.device_put(rng.random((256, 20))), table.values.reshape(1024, 1024)
    weights = jax.device_put(rng.random((2, 1024, 256)))
    products = jax.jit(lambda matrix, weights: (matrix @ weights[0], matrix.T @ weights[1]))

    @jax.jit
    def value_and_gradient(table, p):
        value, pull_back = jax.vjp(lambda p: jr.reliability(table, p), p)
        return value, pull_back(np.ones(256))

    ours, bare = (
        timed(lambda: value_and_gradient(table, p), 30),
        timed(lambda: products(matrix, weights), 30),
    )
    task = "`Table`, n = 20: value and gradient, 256 scenarios"
    return at_most(task, ours.warm, "two matrix products", bare.warm, 2)


def plain_loop(folder):
    source, library = Path(folder, "sweep.c"), Path(folder, "sweep.so")
    source.write_text(PLAIN_LOOP)
    subprocess.check_call(["cc", "-O3", "-march=native", "-shared", "-fPIC", source, "-o", library])
    return ctypes.CDLL(str(library)).sweep


def tree_rows(name, sweep):
    import jaxrel as jr

    structure = jr.load(aralia(name)).structure
    q = np.random.default_rng(0).uniform(0, 0.02, (SCENARIOS, structure.size))
    value, gradient = (
        timed(lambda f=f: f(structure, q=q)) for f in (jr.unreliability, jr.birnbaum)
    )
    program, _, capacity = structure._runner._plan(wide=True, layered=False, traced=False)
    steps, length, rows = np.array(program.steps), int(program.length), np.zeros((capacity, WIDTH))
    rows[: structure.size], rows[structure.size] = q[:WIDTH].T, 1
    peer = timed(lambda: sweep(steps.ctypes, length, rows.ctypes, SCENARIOS // WIDTH))
    assert np.allclose(rows[int(program.root)], value.result[:WIDTH], rtol=1e-10, atol=0)
    ours, limit = (figure(t.warm / length / SCENARIOS * 1e9) for t in (value, peer))
    ratio = f"{figure(value.warm / peer.warm)} times as long"
    task = f"{name} ({length:,} nodes)"
    return (
        Row(
            f"{task}: value, per node and scenario", f"{ours} ns", f"C, one core: {limit} ns", ratio
        ),
        at_most(f"{task}: Birnbaum", gradient.warm, "the value alone", value.warm),
        gradient.warm / value.warm,
    )


def drawing_row(name, path, width=1024):
    """The two halves of a chunk of `uncertainty`, each as a kernel of its own."""
    import jax

    import jaxrel as jr
    from jaxrel.laws._deviates import draw, program_for

    write_lognormal(name, path)
    system = jr.load(path)
    structure, size = system.structure, system.structure.size
    kinds, program = program_for(system._components.events_of(structure.names), 1.0, 0, 8)
    chunk = jax.device_put((program, np.uint64(0), np.uint64(width)))
    drawing = timed(lambda: draw(*chunk, kinds=kinds, block=8, width=width), 100)
    evaluate = jax.jit(lambda p, q: structure._value(p[:size], q[:size], failure=True))
    evaluating = timed(lambda: evaluate(*drawing.result[:2]), 100)
    task = f"{name} ({size} events): drawing {width:,} trials"
    return at_most(task, drawing.warm, "evaluating them", evaluating.warm, 1)


def rows():
    tune_process()
    yield table_row()
    with tempfile.TemporaryDirectory() as scratch:
        sweep = plain_loop(scratch)
        values, gradients, ratios = zip(*(tree_rows(name, sweep) for name in TREES), strict=True)
        drawings = [drawing_row(name, Path(scratch, "tree.xml")) for name in TREES]
    yield from [*values, *drawings, *gradients]
    mean = statistics.geometric_mean(ratios)
    yield Row(
        "Birnbaum, geometric mean", "", "", f"{figure(mean)} times as long", "at most 6", mean <= 6
    )
