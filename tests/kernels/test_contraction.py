import itertools
import pickle
import subprocess
import sys

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxrel as jr
from jaxrel.diagrams import _limits
from jaxrel.diagrams._circuit import Circuit
from jaxrel.diagrams._hybrid import hybrid
from jaxrel.diagrams._tensors._plan import Plan
from jaxrel.kernels import _branches, _hybrid
from jaxrel.structures._structure import Diagram, compiled


def random_circuit(seed, size=12, gates=16, monotone=False):
    """Gates of every kind on shared arguments, all of which lead to the top."""
    rng, circuit = np.random.default_rng(seed), Circuit()
    signals = [circuit.component(f"c{k}") for k in range(size)]
    unused = set(signals)
    for _ in range(gates):
        args = rng.choice(signals, rng.integers(2, 5), replace=False).tolist()
        unused -= set(args)
        args = [~arg if not monotone and rng.random() < 0.2 else arg for arg in args]
        kinds = [circuit.all, circuit.any, circuit.any, lambda args: circuit.at_least(2, args)]
        signals.append(rng.choice(kinds if monotone else [*kinds, circuit.parity])(args))
        unused.add(signals[-1])
    return circuit, circuit.at_least(min(2, len(unused)), sorted(unused))


def contracted(circuit, root, **options):
    """Every module by contraction, whatever its diagram would take."""
    form = hybrid(circuit, root, contract_all=True, **options)
    plans = [piece.form for piece in form.pieces if isinstance(piece.form, Plan)]
    return Diagram(circuit.names, form), max(plans, key=lambda plan: plan.cost)


def assert_agree(structure, diagram, q):
    for measure in (jr.reliability, jr.unreliability):
        assert_allclose(measure(structure, q=q), measure(diagram, q=q), rtol=1e-12)
    side = np.minimum(jr.reliability(diagram, q=q), jr.unreliability(diagram, q=q))
    error = abs(jr.birnbaum(structure, q=q) - jr.birnbaum(diagram, q=q))
    assert (error <= 1e-11 * abs(jr.birnbaum(diagram, q=q)) + 1e-13 * side[..., None]).all()


@pytest.mark.parametrize("seed", range(8))
def test_against_the_diagram_with_common_and_rare_events(seed):
    circuit, root = random_circuit(seed, monotone=seed % 2)
    structure, diagram = contracted(circuit, root)[0], compiled(circuit, root)
    common = np.random.default_rng(seed).random(12)
    assert_agree(structure, diagram, np.stack([common, 0 * common + 1e-6, 1 - 1e-6 * common]))


@pytest.fixture(scope="module")
def sliced():
    circuit, root = random_circuit(1, gates=12, monotone=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_branches, "_MAX_LEGS", 4)  # which leaves the rest to matrix products
        structure, found = contracted(circuit, root, width=4)
        assert found.sliced
        assert max(len(legs - found.sliced) for legs in found.tree.legs) <= 4
        jr.reliability(structure, 0.5)
    return structure, compiled(circuit, root)


def test_in_slices(sliced):
    assert_agree(*sliced, np.array([[1e-6] * 12, np.linspace(0, 1, 12)]))


def test_under_jit_vmap_and_grad_and_lowered_for_cuda(sliced):
    structure, diagram = sliced
    p = np.random.default_rng(0).random((2, 12))
    gradient = jax.jit(jax.vmap(jax.grad(lambda p: jr.reliability(structure, p))))
    traced = gradient.trace(p)
    assert_allclose(traced.lower().compile()(p), jr.birnbaum(diagram, p), atol=1e-14)
    assert "dot_general" in traced.lower(lowering_platforms=("cuda",)).as_text()


def test_plans_repeat():
    circuit, root = random_circuit(3, size=20, gates=30, monotone=True)
    first, second = (contracted(circuit.copy(), root, width=6)[1] for _ in range(2))
    assert first.sliced
    assert first == second


def tree_of_meshes(depth):
    """Each triangle of nodes is fully joined to two more."""
    triangles = [[(k, corner) for corner in range(3)] for k in range(2**depth - 1)]
    edges = [pair for nodes in triangles for pair in itertools.combinations(nodes, 2)]
    for k, nodes in enumerate(triangles[1:], 1):
        edges += zip(nodes, triangles[(k - 1) // 2], strict=True)
    return edges, [(len(triangles) // 2, 0), (len(triangles) - 1, 1), (0, 2)]


def test_past_the_default_limit_but_not_past_one_that_is_set(monkeypatch):
    circuit, root = random_circuit(3, size=20, gates=30, monotone=True)
    builders = [lambda: compiled(circuit, root), lambda: jr.from_edges(*tree_of_meshes(3))]
    diagrams = [build() for build in builders]
    monkeypatch.setattr(_limits, "DEFAULT_NODE_LIMIT", 64)
    for build, diagram in zip(builders, diagrams, strict=True):
        structure = pickle.loads(pickle.dumps(build()))
        assert_agree(structure, diagram, np.full(diagram.size, 0.01))
        with pytest.raises(jr.LimitError, match="needs the decision diagram"):
            jr.min_cuts(structure)
        with jr.node_limit(64), pytest.raises(jr.LimitError, match="64 nodes"):
            build()
    monkeypatch.setattr(_hybrid, "MAX_WORK", 2**24)
    with pytest.raises(jr.LimitError, match="at a time, not 10,000"):
        jr.reliability(structure, np.full((10**4, structure.size), 0.5))


def test_a_hopeless_module_is_refused_with_its_cost(monkeypatch):
    monkeypatch.setattr(_limits, "DEFAULT_NODE_LIMIT", 1000)
    cuts = np.random.default_rng(0).integers(250, size=(700, 3)).tolist()
    for build in (
        lambda: jr.from_cuts(cuts),
        lambda: jr.from_edges(itertools.combinations(range(20), 2), [0, 1]),
    ):
        with pytest.raises(jr.LimitError, match=r"--bounds.* over 2\^\d+.* operations"):
            build()


def test_a_small_model_does_not_import_the_planner():
    code = "import jaxrel, sys; jaxrel.run('configs/networks/bridge.toml'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "jaxrel.kernels._runner" in modules
    assert "cotengra" not in modules
