"""The structure as a decision diagram."""

from collections.abc import Iterable

import equinox as eqx

from jaxrel._names import normal_names
from jaxrel._numerics.arrays import Numbers
from jaxrel.diagrams._graph import Graph
from jaxrel.kernels._derivatives import differentiable_sweep, differentiable_values
from jaxrel.kernels._runner import Runner
from jaxrel.structures._structure import Structure


class Diagram(Structure):
    """A structure held as a decision diagram: for fault trees, formulas and networks of any size.

    Make one with `from_formula`, `from_paths`, `from_cuts` or `load`.
    """

    names: tuple[str, ...] = eqx.field(static=True)
    _runner: Runner = eqx.field(static=True, repr=False)

    def __init__(self, names: Iterable[str], _graph: Graph) -> None:
        self.names = normal_names(names)
        self._runner = Runner(_graph)

    def _value(self, p: Numbers, q: Numbers, failure: bool) -> Numbers:
        return differentiable_values(self._runner.values, self._runner.sweep, p, q)[failure]

    def _sweep(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        return differentiable_sweep(self._runner.sweep, p, q)

    def _graph(self) -> Graph:
        return self._runner.flat
