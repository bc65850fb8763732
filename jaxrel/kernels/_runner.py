"""A graph made ready to run: which kernel serves a device, and which order of the variables."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import TypeVar, cast

import jax
import numpy as np
from jax import Array
from jax.extend.core import Primitive
from jax.interpreters import mlir

from jaxrel._native import machine, xla
from jaxrel._numerics.arrays import Numbers, as_floats, float_type, is_traced, xp
from jaxrel._numerics.chunks import on_cpu
from jaxrel.diagrams._flatten import flatten
from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._sifting import sifted, sifting_steps
from jaxrel.kernels._cpu import CpuSweep
from jaxrel.kernels._layered import LayeredSweep

# A step of sifting takes as long as the sweep of so many nodes for one scenario.
_SIFTING_STEP = 512
_SIFTING_START = 2**19  # what it takes to begin, in steps
# What is compiled is called often. It counts as so many calls, and at least as so many scenarios
# or so much work, in nodes times scenarios.
_COMPILED_CALLS, _COMPILED_SCENARIOS, _COMPILED_WORK = 64, 2**18, 2**32
_ADJOINT_COST = 4

Kernel = TypeVar("Kernel", CpuSweep, LayeredSweep)


class Runner:
    """Evaluates a graph on p and q of shape (components, scenarios).

    It may have several `roots`, all of which lie in the last module. Unless it is traced, either
    of p and q may be None.
    """

    def __init__(self, graph: Graph, roots: Sequence[int] | np.ndarray | None = None) -> None:
        self.graph = graph
        self.roots = np.array([graph.root] if roots is None else roots, int)
        self._kernels: dict[tuple, CpuSweep | LayeredSweep] = {}
        self._is_sifted = False
        # The kernels work on probabilities, so real levels are scaled into [0, 1].
        self._low, self._high = min(0.0, float(graph.values[0])), max(1.0, float(graph.values[-1]))
        self._span = self._high - self._low

    def __reduce__(self) -> tuple:
        return Runner, (self.graph, self.roots)

    @cached_property
    def flat(self) -> Graph:
        return flatten(self.graph)

    def values(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers]:
        """Reliability and unreliability."""
        works, fails = self.by_root(p, q)
        return works[0], fails[0]

    def sweep(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """Reliability, unreliability and Birnbaum importance."""
        works, fails, gradient = self.by_root(p, q, np.ones(1))
        return works[0], fails[0], gradient

    def by_root(self, p: Numbers, q: Numbers, weights: Numbers = None) -> tuple[Numbers, ...]:
        """R and Q of each root and, with `weights`, the gradient of the weighted sum of R.

        The weights are by root, or by root and scenario.
        """
        arrays = [p, q]
        if weights is not None:
            weights = as_floats(weights if np.ndim(weights) == 2 else weights[:, None])
            arrays.append(xp.broadcast_to(weights, (len(self.roots), _count(arrays))))
        if is_traced(*arrays):
            results = _sweep.bind(*arrays, runner=self)
        else:
            results = _run_now(*arrays, runner=self)
        if self._span == 1:
            return tuple(results)
        works, fails, *gradient = (self._span * x for x in results)
        return self._low + works, (1 - self._high) + fails, *gradient

    def for_work(self, scenarios: float) -> "Runner":
        """This runner, or that of the sifted graph if so many scenarios repay the sifting.

        The choice rests on these counts alone, and not on earlier calls, so results repeat.
        """
        work = scenarios * len(self.graph)
        if self._is_sifted or work < _SIFTING_STEP * _SIFTING_START:
            return self
        return self._sifted if work >= _SIFTING_STEP * self._sifting_steps else self

    @cached_property
    def _sifting_steps(self) -> int:
        return _SIFTING_START + sifting_steps(self.graph)

    @cached_property
    def _sifted(self) -> "Runner":
        if not machine.is_available():
            return self
        runner = Runner(*sifted(self.graph, self.roots))
        runner._is_sifted = True
        return runner

    def kernel(self, kind: type[Kernel], dtype: np.dtype) -> Kernel:
        if (kind, dtype) not in self._kernels:
            sides = np.stack([self._high - self.graph.values, self.graph.values - self._low], 1)
            terminals = (sides / self._span).astype(dtype)
            self._kernels[kind, dtype] = kind(self.graph, self.roots, terminals)
        return cast(Kernel, self._kernels[kind, dtype])


def _count(arrays: Sequence[Numbers]) -> int:
    return (arrays[1] if arrays[0] is None else arrays[0]).shape[1]


def _scenarios(arrays: Sequence[Numbers]) -> int:
    """The work of a call, in sweeps for the value alone."""
    return _count(arrays) * (_ADJOINT_COST if arrays[2:] else 1)


def _run_now(*arrays: Numbers, runner: Runner) -> tuple[Numbers, ...]:
    runner = runner.for_work(_scenarios(arrays))
    if on_cpu() and machine.is_available():
        return runner.kernel(CpuSweep, float_type())(*arrays)
    return runner.kernel(LayeredSweep, float_type())(*arrays)


def _run_compiled(*arrays: Array, runner: Runner, cpu: bool) -> tuple[Array, ...]:
    least = min(_COMPILED_SCENARIOS, _COMPILED_WORK / len(runner.graph))
    runner = runner.for_work(max(_COMPILED_CALLS * _scenarios(arrays), least))
    if cpu and machine.is_available() and xla.is_supported():
        return runner.kernel(CpuSweep, arrays[0].dtype).traced(*arrays)
    return runner.kernel(LayeredSweep, arrays[0].dtype)(*arrays)


def _shapes(p: Array, q: Array, *weights: Array, runner: Runner) -> list[jax.core.ShapedArray]:
    shapes = [(len(runner.roots), p.shape[1])] * 2 + [p.shape] * len(weights)
    return [jax.core.ShapedArray(shape, p.dtype) for shape in shapes]


# A primitive, so that the kernel is chosen when JAX knows the platform for which it compiles.
_sweep = Primitive("jaxrel_sweep")
_sweep.multiple_results = True
_sweep.def_abstract_eval(_shapes)
_sweep.def_impl(lambda *arrays, runner: jax.device_put(list(_run_now(*arrays, runner=runner))))
mlir.register_lowering(_sweep, mlir.lower_fun(partial(_run_compiled, cpu=False)))
mlir.register_lowering(_sweep, mlir.lower_fun(partial(_run_compiled, cpu=True)), platform="cpu")
