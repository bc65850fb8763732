"""The kernels alone, beside what limits them and beside the release."""

import ctypes
import os
import statistics
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import Row, aralia, at_most, duration, figure, timed
from benchmarks._release import RELEASE, in_new_process
from benchmarks.scenarios import with_deviates

TITLE = "Kernels"
TREES = "isp9602", "baobab1", "das9601", "edfpa15b", "edfpa15o", "baobab3"
SCENARIOS, IN_JIT = 2**14, 2**12
WIDTH = 32  # the best for this loop, of the powers of 2

# On the same program, with its inputs in the cache, and for the side Q alone.
PLAIN_LOOP = f"""
void sweep(const int (*steps)[4], int length, double (*q)[{WIDTH}], double (*rows)[{WIDTH}],
           int n) {{
    while (n--)
        for (int i = 0; i < length; i++) {{
            const double *x = q[steps[i][0]], *hi = rows[steps[i][1]], *lo = rows[steps[i][2]];
            double *out = rows[steps[i][3]];
            #pragma GCC ivdep
            for (int k = 0; k < {WIDTH}; k++) out[k] = (1 - x[k]) * hi[k] + x[k] * lo[k];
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


def compile_loop(folder):
    source, library = Path(folder, "sweep.c"), Path(folder, "sweep.so")
    source.write_text(PLAIN_LOOP)
    flags = ["-O3", "-march=native", "-mprefer-vector-width=512", "-shared", "-fPIC"]
    subprocess.check_call(["cc", *flags, source, "-o", library])
    return library


def on_one_core(path, library):
    """The nodes; the seconds for each node and scenario, of the value and of C; and the gradient's.

    The value and C run the same flat diagram, so that sifting and modules count for neither. The
    gradient, and the value beside it, run the diagram that a large batch gets.
    """
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    import jaxrel as jr
    from jaxrel._native.machine import aligned
    from jaxrel.kernels._cpu import CpuSweep
    from jaxrel.kernels._serial import FIRST_TERMINAL, serial_program

    def prepared(graph):
        return CpuSweep(graph, np.array([graph.root]), np.array([[1.0, 0], [0, 1]]))

    structure = jr.load(path).structure
    graph, sifted = structure._graph(), prepared(structure._runner.for_work(10**7).graph)
    roots, sweep = np.array([graph.root]), prepared(graph)
    q = np.random.default_rng(0).uniform(0, 0.02, (SCENARIOS, graph.size)).T
    value = timed(lambda: sweep(None, q))
    pair = [timed(lambda w=w: sifted(None, q, w)).warm for w in (np.ones((1, SCENARIOS)), None)]

    program, height = serial_program(graph, roots)
    variables = np.repeat(program.layers[:-1, 0], np.diff(program.layers[:, 1]))
    steps = np.column_stack([variables, program.steps[:, :3]]).astype(np.int32)
    inputs, rows = (aligned(n * WIDTH, np.dtype(float)).reshape(n, -1) for n in (len(q), height))
    inputs[:], rows[:], rows[FIRST_TERMINAL] = q[:, :WIDTH], 0, 1
    loop = ctypes.CDLL(library).sweep
    arguments = steps.ctypes, len(steps), inputs.ctypes, rows.ctypes, SCENARIOS // WIDTH
    peer = timed(lambda: loop(*arguments))
    assert np.allclose(rows[program.outputs[-1]], value.result[1][0, :WIDTH], rtol=1e-10, atol=0)
    return len(steps), *(timing.warm / len(steps) / SCENARIOS for timing in (value, peer)), pair


def inside_jit(path, is_peer):
    """The seconds of a user's compiled value and gradient, with no flags, and their sums."""
    import jax

    import jaxrel as jr

    structure = jr.load(path).structure
    q = jax.device_put(np.random.default_rng(0).uniform(0, 0.02, (IN_JIT, structure.size)))
    both = jax.jit(jax.value_and_grad(lambda q: jr.unreliability(structure, q).sum()))
    timing = timed(lambda: both(q), 2 if is_peer else 20)
    return timing.warm, [float(x.sum()) for x in timing.result]


def drawing_row(path, width=1056):
    """The two halves of a chunk of `uncertainty`, on one core."""
    import jaxrel as jr
    from jaxrel.laws._deviates import steps_for
    from jaxrel.laws._draws import Draws

    system = jr.load(path)
    events, structure = [system.events[n] for n in system.names], system.structure._for_work(10**6)
    draws = Draws(steps_for(events, 1.0, 0), np.tile([0, 1], (len(events), 1)), width)
    drawing = timed(lambda: draws(0, width - 1), 200)
    evaluating = timed(lambda: structure._value(*drawing.result, failure=True), 200)
    each = duration(drawing.warm / width / len(events))
    task = f"{path.stem}: drawing {width:,} trials, at {each} for each event"
    return at_most(task, drawing.warm, "evaluating them", evaluating.warm)


def rows():
    yield table_row()
    with tempfile.TemporaryDirectory() as scratch:
        library, costs = compile_loop(scratch), []
        for name in TREES:
            nodes, value, peer, pair = in_new_process(on_one_core, aralia(name), library)
            task = f"{name}, {nodes:,} nodes: a node and scenario, on one core"
            yield at_most(task, value, "C", peer, 1.5)
            costs.append((pair[0] / pair[1], name, *pair))
        _, name, gradient, value = max(costs)
        yield at_most(
            f"{SCENARIOS:,} scenarios with the gradient, at worst: {name}",
            gradient,
            "the value",
            value,
            4,
        )
        mean = statistics.geometric_mean(cost[0] for cost in costs)
        yield Row("with the gradient, geometric mean", "", "", f"{figure(mean)} times as long")
        for name in TREES[:2]:
            yield drawing_row(with_deviates(aralia(name), scratch))

    gains = []
    for name in TREES:
        (ours, found), (peer, wanted) = (
            in_new_process(inside_jit, aralia(name), old, release=old) for old in (False, True)
        )
        np.testing.assert_allclose(found, wanted, rtol=1e-9)
        gains.append((peer / ours, name, ours, peer))
    for word, (gain, name, ours, peer) in ("worst", min(gains)), ("best", max(gains)):
        yield Row(
            f"value and gradient of {IN_JIT:,} scenarios inside `jit`, at {word}: {name}",
            duration(ours),
            f"{RELEASE}: {duration(peer)}",
            f"{figure(gain)} times as fast",
            "at least 5",
            gain >= 5,
        )
