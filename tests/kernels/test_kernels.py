import os
import pickle
import subprocess
import sys

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxrel as jr
from jaxrel._native import machine, xla
from jaxrel.diagrams._graph import GraphBuilder
from jaxrel.kernels import _cpu, _runner, _tables
from jaxrel.kernels._runner import Runner
from tests import oracle


@pytest.fixture(params=["vector", "layered"])
def kernel(request, monkeypatch):
    monkeypatch.setattr(machine, "is_available", lambda: request.param == "vector")
    monkeypatch.setattr(_cpu, "_WORTH_VECTORS", 0)


def summed(table, p, q):
    """R and Q by enumeration, each as a sum of its own."""
    sides = np.array([table, 1 - table]).reshape(2, *[2] * len(p))
    for pair in zip(q[::-1], p[::-1], strict=True):
        sides = sides @ np.array(pair)
    return sides


@pytest.mark.parametrize("count", [1, 7, 70])
def test_both_kernels_against_the_table(kernel, count):
    for seed in range(12):
        _, (diagram, table) = oracle.random_structures(seed, n=10, depth=4)
        p = np.random.default_rng(seed).random((count, 10))
        assert_allclose(jr.unreliability(diagram, p), jr.unreliability(table, p), atol=1e-14)
        assert_allclose(jr.birnbaum(diagram, p), jr.birnbaum(table, p), atol=1e-14)


def test_both_sides_keep_their_digits_whichever_is_rare(kernel):
    rng = np.random.default_rng(0)
    for seed in range(12):
        _, (diagram, table) = oracle.random_structures(seed, n=8, depth=4)
        rare, flipped = 10 ** rng.uniform(-30, -0.5, (8, 40)), rng.random((8, 40)) < rng.random(40)
        p, q = np.where(flipped, rare, 1 - rare), np.where(flipped, 1 - rare, rare)
        works, fails, _ = diagram._sweep(p, q)
        expected = [summed(np.asarray(table.values), *x) for x in zip(p.T, q.T, strict=True)]
        assert_allclose(np.transpose([works, fails]), expected, rtol=1e-13)


def test_a_difference_of_two_near_certainties_keeps_its_digits(kernel):
    """The system is reliable, but once x has failed it hangs on events that are all but sure."""
    structure = jr.from_formula("(x | (a & b)) & (y | a | b)", names=["x", "y", "a", "b"])
    p = np.array([1 - 1e-9, 1, 1e-20, 1e-30])
    q = np.array([1e-9, 0, 1, 1])
    assert_allclose(jr.birnbaum(structure, p, q=q)[2:], [1e-39, 1e-29], rtol=1e-13)


def test_no_result_depends_on_its_neighbours_or_on_threads(monkeypatch):
    for name in ("_WORTH_VECTORS", "_TASK"):
        monkeypatch.setattr(_cpu, name, 0)
    monkeypatch.setattr(_cpu, "_WORTH_A_THREAD", 1)
    monkeypatch.setattr(_cpu, "free_cores", lambda: 3)
    for seed in range(6):
        _, (diagram, _) = oracle.random_structures(seed, n=10, depth=4)
        p = np.random.default_rng(seed).beta(0.1, 0.1, (10, 203))
        alone = [diagram._sweep(x, 1 - x) for x in p.T[..., None]]
        expected = [np.concatenate(x, -1) for x in zip(*alone, strict=True)]
        for layout in (p, np.asfortranarray(p), np.repeat(p, 2, 1)[:, ::2]):
            np.testing.assert_equal(list(diagram._sweep(layout, 1 - layout)), expected)
        np.testing.assert_equal(diagram._value(p, 1 - p, True), expected[1])
    np.testing.assert_equal(
        jax.device_get(list(jax.jit(type(diagram)._sweep)(diagram, p, 1 - p))), expected
    )
    monkeypatch.setattr(_cpu, "_BETWEEN_INTERRUPTS", 1)
    monkeypatch.setattr(_cpu, "_LEAST_PART", 50)
    np.testing.assert_equal(list(diagram._sweep(p, 1 - p)), expected)


def test_several_roots_in_one_sweep(kernel):
    builder = GraphBuilder(3)
    builder.extend(*np.array([[2, 1, 1, 1, 0], [1, 2, 1, 0, 4], [0, 0, 2, 2, 3]]))
    runner = Runner(builder.graph(6), [6, 3, 1, 3])  # 2 of 3, b & c, true; nothing reads node 5
    a, b, c = p = np.random.default_rng(0).random((3, 21))
    expected = np.array([a * b + a * c + b * c - 2 * a * b * c, b * c, a * 0 + 1, b * c])
    slopes = [b + c - 2 * b * c, a + c - 2 * a * c + 3 * c, a + b - 2 * a * b + 3 * b]
    for run in (runner.by_root, jax.jit(runner.by_root)):
        works, fails, gradient = run(p, 1 - p, np.array([1.0, 1, 5, 2]))
        assert_allclose([works, fails], [expected, 1 - expected], atol=1e-15)
        assert_allclose(gradient, slopes, rtol=1e-14)


def test_a_sifted_graph_serves_when_the_work_repays_it(monkeypatch):
    terms = " | ".join(f"(a{k} & b{k})" for k in range(7))
    structure = jr.from_formula(f"atleast(2, {', '.join(f'a{k}' for k in range(7))}) & ({terms})")
    runner, p = structure._runner, np.random.default_rng(0).random((50, 14))
    assert runner.for_work(50) is runner
    assert len(runner.for_work(10**9).graph) < len(runner.graph) / 3
    expected = jr.birnbaum(structure, p)
    monkeypatch.setattr(_runner, "_SIFTING_STEP", 0)
    assert_allclose(jr.birnbaum(structure, p), expected, atol=1e-15)


def test_xla_serves_where_it_refuses_the_kernel(monkeypatch):
    assert "jaxrel_value" in jax.jit(jr.reliability).lower(jr.from_formula("a"), 0.5).as_text()
    monkeypatch.setattr(xla, "is_supported", lambda: False)
    structure = jr.from_formula("a | b")
    lowered = jax.jit(jr.reliability).lower(structure, 0.5)
    assert "jaxrel_value" not in lowered.as_text()
    assert lowered.compile()(structure, 0.5) == 0.75


def test_every_kernel_lowers_for_cuda():
    structure = jr.from_formula("atleast(2, a, b, c)")
    p, values = np.zeros((3, 16)), np.zeros(2**3)
    for function, *arguments in [
        (jax.jit(lambda p: jr.reliability(structure, p)), p.T),
        (jax.jit(jax.hessian(lambda p: jr.reliability(structure, p))), p[:, 0]),
        (_tables.value, values, p, p, True),
        (_tables.sweep, values, p, p),
    ]:
        assert jax.export.export(function, platforms=["cuda"])(*arguments).platforms == ("cuda",)


def test_a_call_with_numbers_at_hand_compiles_nothing_in_xla(caplog):
    with jax.log_compiles():
        jr.birnbaum(jr.from_formula("atleast(3, a, b, c, d, e)"), np.full((37, 5), 0.5))
    assert not caplog.records


def test_a_traced_number_that_is_no_probability_gives_nan():
    assert np.isnan(jax.jit(jr.reliability)(jr.from_formula("a | b"), np.array([1.5, 0.5])))


def test_a_diagram_pickles():
    structure = jr.from_formula("a | b")
    assert jr.reliability(pickle.loads(pickle.dumps(structure)), 0.5) == 0.75


SHARDED = """
import jax, numpy as np, jaxrel as jr
from jaxrel.kernels import _layered, _runner
_runner.on_cpu = lambda: False
used, kernel = set(), _layered._run
def spy(*args):
    result = kernel(*args)
    used.update(result[0].devices())
    return result
_layered._run, _layered._ROOM = spy, 2**15
q = np.random.default_rng(0).random((20_000, 3))
result = jr.unreliability(jr.from_formula("a | b | c"), q)
print(len(used), result.dtype, np.allclose(result, q.prod(1), atol=1e-6))
"""


@pytest.mark.parametrize(("x64", "dtype"), [("1", "float64"), ("0", "float32")])
def test_scenarios_are_sharded_over_devices(x64, dtype):
    environment = {**os.environ, "JAX_NUM_CPU_DEVICES": "3", "JAX_ENABLE_X64": x64}
    output = subprocess.check_output([sys.executable, "-c", SHARDED], env=environment, text=True)
    assert output.split() == ["3", dtype, "True"]
