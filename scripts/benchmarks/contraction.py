"""Contraction beside the diagram on the trees that have both, and on the one that has none."""

import json
import math
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import Row, aralia, at_most, duration, figure, timed
from benchmarks._process import compile_bytecode, measure
from benchmarks.fault_trees import solvable_trees

TITLE = "Contraction"
CHEAP = 2**30  # operations
SHOWN = "baobab1", "das9601", "cea9601", "edfpa14b"
NUS9601 = 9.9445332105e-06


def both_ways(path):
    """For the diagram and for contraction: the seconds to build, and those of a gradient."""
    import jaxrel as jr
    from jaxrel.diagrams._hybrid import hybrid
    from jaxrel.diagrams._tensors import _plan
    from jaxrel.structures._structure import Diagram, compiled

    _plan.MAX_COST, _plan._PAST_HOPE, _plan._WORTH_ANNEALING = CHEAP, CHEAP * 2**6, 0
    circuit, root = jr.load(path).design.gates
    builds = [
        timed(lambda: compiled(circuit.copy(), root), 0),
        timed(lambda: Diagram(circuit.names, hybrid(circuit.copy(), root, contract_all=True)), 0),
    ]
    q = np.full(len(circuit.names), 1e-6)
    risks = [jr.unreliability(build.result, q) for build in builds]
    slopes = [timed(lambda s=build.result: jr.birnbaum(s, q=q), 1) for build in builds]
    np.testing.assert_allclose(*risks, rtol=1e-9)
    np.testing.assert_allclose(*(x.result for x in slopes), rtol=1e-9, atol=1e-12 * risks[0])
    return [(build.warm, slope.warm) for build, slope in zip(builds, slopes, strict=True)]


def rows():
    from jaxrel import LimitError

    found, trees = {}, solvable_trees()
    for path in trees:
        try:
            found[path.stem] = both_ways(path)
        except LimitError:
            continue
    wins = [name for name, (diagram, tensor) in found.items() if sum(tensor) < sum(diagram)]
    yield Row(
        f"{len(found)} of {len(trees)} trees have a cheap plan, and agree at q = 1e-6. Contraction "
        f"is the quicker to a first gradient on {', '.join(wins) or 'none'}",
        "",
    )
    for name in filter(found.__contains__, SHOWN):
        (build, sweep), (plan, contract) = found[name]
        row = at_most(f"{name}: planning, and a gradient", plan + contract, "", build + sweep)
        ours, peer = (" and ".join(map(duration, x)) for x in found[name][::-1])
        yield row._replace(jaxrel=ours, peer=f"the diagram: {peer}")

    compile_bytecode()
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch, "results.jsonl")
        command = ["-m", "jaxrel", "run", aralia("nus9601"), "--output", output]
        seconds, megabytes = measure(command, scratch)
        risk = json.loads(output.read_text())["results"]["unreliability"]
    assert math.isclose(risk, NUS9601, rel_tol=1e-9)
    yield Row(
        f"nus9601, whole process, with the default importances: Q = {risk:.10e}",
        f"{duration(seconds)}, {figure(megabytes)} MB",
        target="under 10 minutes and 8 GB",
        met=seconds < 600 and megabytes < 8000,
    )
