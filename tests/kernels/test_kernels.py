import os
import pickle
import subprocess
import sys

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxrel as jr
from jaxrel.kernels import _runner, _sweeps
from jaxrel.structures import _table
from tests import oracle


@pytest.fixture(params=["serial", "layered"])
def schedule(request, monkeypatch):
    monkeypatch.setattr(_runner, "is_layered", lambda: request.param == "layered")
    return request.param


@pytest.mark.parametrize("count", [1, 20])
def test_both_schedules_against_the_table(schedule, count):
    for seed in range(25):
        _, (diagram, table) = oracle.random_structures(seed, n=10, depth=4)
        p = np.random.default_rng(seed).random((count, 10))
        assert_allclose(jr.unreliability(diagram, p), jr.unreliability(table, p), atol=1e-14)
        assert_allclose(jr.birnbaum(diagram, p), jr.birnbaum(table, p), atol=1e-14)


def test_every_kernel_lowers_for_cuda():
    structure = jr.from_formula("atleast(2, a, b, c)")
    program, inputs, capacity = structure._runner._plan(wide=True, layered=True, traced=True)
    p, values = np.zeros((inputs, 16)), np.zeros(2**inputs)
    for kernel, *arguments in [
        (_sweeps.value, program, p, p, capacity),
        (_sweeps.value_and_gradient, program, p, p, capacity),
        (_table._value, values, p, p, True),
        (_table._sweep, values, p, p),
    ]:
        assert jax.export.export(kernel, platforms=["cuda"])(*arguments).platforms == ("cuda",)


def test_small_structures_share_one_compilation():
    jr.birnbaum(jr.from_formula("a"), 0.5)
    compiled = _sweeps.value_and_gradient._cache_size()
    for n in range(2, 12):
        jr.birnbaum(jr.from_formula(f"atleast(2, {', '.join(oracle.names(n))})"), 0.5)
    assert _sweeps.value_and_gradient._cache_size() == compiled


def test_a_traced_number_that_is_no_probability_gives_nan():
    assert np.isnan(jax.jit(jr.reliability)(jr.from_formula("a | b"), np.array([1.5, 0.5])))


def test_a_diagram_pickles():
    structure = jr.from_formula("a | b")
    assert jr.reliability(pickle.loads(pickle.dumps(structure)), 0.5) == 0.75


SHARDED = """
import jax, numpy as np, jaxrel as jr
from jaxrel.kernels import _sweeps
used, kernel = set(), _sweeps.value
def spy(*args):
    result = kernel(*args)
    used.update(result.devices())
    return result
_sweeps.value = spy
q = np.random.default_rng(0).random((200_000, 3))
result = jr.unreliability(jr.from_formula("a | b | c"), q)
print(len(used), result.dtype, np.allclose(result, q.prod(1), atol=1e-6))
"""


@pytest.mark.parametrize(("x64", "dtype"), [("1", "float64"), ("0", "float32")])
def test_scenarios_are_sharded_over_devices(x64, dtype):
    environment = {**os.environ, "JAX_NUM_CPU_DEVICES": "3", "JAX_ENABLE_X64": x64}
    output = subprocess.check_output([sys.executable, "-c", SHARDED], env=environment, text=True)
    assert output.split() == ["3", dtype, "True"]
