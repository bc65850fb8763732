"""What every form of structure offers, and the diagram: the form that its operators give."""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from functools import cached_property, partial

import equinox as eqx

from jaxrel._names import normal_names
from jaxrel._numerics.arrays import Numbers
from jaxrel.diagrams._circuit import Circuit
from jaxrel.diagrams._deferred import Deferred
from jaxrel.diagrams._equality import are_equal
from jaxrel.diagrams._graph import Graph, table_of_graph
from jaxrel.diagrams._hybrid import Hybrid, compile_or_contract
from jaxrel.diagrams._modular import add_graph
from jaxrel.kernels._derivatives import differentiable_sweep, differentiable_values
from jaxrel.kernels._hybrid import HybridRunner
from jaxrel.kernels._runner import Runner


class Structure(eqx.Module):
    """A function of the states of named components, each 1 when it works.

    `names` gives the order of the last axis of every array by component. The operators `&`, `|`,
    `^` and `~` combine binary structures, and `==` says whether two have the same value in every
    state. All of them match components by name.

    The kernels take p and q = 1 - p, both to full precision, in the shape (components, scenarios).
    On traced arrays they trace, and are differentiable. On others they return NumPy arrays.
    """

    names: eqx.AbstractVar[tuple[str, ...]]

    @property
    def size(self) -> int:
        """The number of components."""
        return len(self.names)

    @property
    def _stack_shape(self) -> tuple[int, ...]:
        """The leading axes of a stack of structures. The kernels get one, before the scenarios."""
        return ()

    def _members(self) -> list["Structure"]:
        """Each structure of a stack."""
        return [self]

    @abstractmethod
    def _value(self, p: Numbers, q: Numbers, failure: bool) -> Numbers:
        """The multilinear extension R, or with `failure` Q = 1 - R as a sum of its own."""

    @abstractmethod
    def _sweep(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """R, Q and the gradient of R."""

    def _careful_sweep(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """`_sweep`, for callers who need the digits of even the gradient's smallest entries."""
        return type(self)._sweep(self, p, q)

    def _for_work(self, scenarios: int) -> "Structure":
        """The same structure, in the form that is quickest over so many scenarios in all."""
        return self

    @abstractmethod
    def _graph(self) -> Graph:
        """The flat decision diagram, for symbolic work on the host."""

    def _table(self) -> Numbers:
        """The 2^n values, of which the first name is the most significant bit."""
        return table_of_graph(self._graph())

    def __and__(self, other: object) -> "Structure":
        return _gate(Circuit.all, self, other) if isinstance(other, Structure) else NotImplemented

    def __or__(self, other: object) -> "Structure":
        return _gate(Circuit.any, self, other) if isinstance(other, Structure) else NotImplemented

    def __xor__(self, other: object) -> "Structure":
        if not isinstance(other, Structure):
            return NotImplemented
        return _gate(Circuit.parity, self, other)

    def __invert__(self) -> "Structure":
        return _gate(lambda circuit, signals: ~signals[0], self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Structure):
            return NotImplemented
        return self is other or are_equal(*((s.names, modular_graph(s)) for s in (self, other)))

    __hash__ = None  # type: ignore[assignment]  # equal structures need not look alike


class _Held:
    """What a diagram makes on first use, as its own fields are frozen."""

    def __init__(self, source: Graph | Deferred | Hybrid) -> None:
        self.source = source

    @cached_property
    def runner(self) -> Runner:
        return Runner(self.source if isinstance(self.source, Graph) else self.source.graph)

    @cached_property
    def kernel(self) -> Runner | HybridRunner:
        return HybridRunner(self.source) if isinstance(self.source, Hybrid) else self.runner


class Diagram(Structure):
    """A structure held as a decision diagram: for fault trees, formulas and networks of any size.

    Make one with `from_formula`, `from_paths`, `from_cuts` or `load`. A module whose diagram
    would pass the default node limit is contracted instead.
    """

    names: tuple[str, ...] = eqx.field(static=True)
    _held: _Held = eqx.field(static=True, repr=False)

    def __init__(self, names: Iterable[str], _graph: Graph | Deferred | Hybrid) -> None:
        self.names, self._held = normal_names(names), _Held(_graph)

    @property
    def _runner(self) -> Runner:
        return self._held.runner

    def _value(self, p: Numbers, q: Numbers, failure: bool) -> Numbers:
        kernel = self._held.kernel
        return differentiable_values(kernel.values, kernel.sweep, p, q)[failure]

    def _sweep(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        return differentiable_sweep(self._held.kernel.sweep, p, q)

    def _for_work(self, scenarios: int) -> Structure:
        if isinstance(kernel := self._held.kernel, HybridRunner):
            kernel.check_work(scenarios)
            return self
        better = kernel.for_work(scenarios)
        return self if better is kernel else Diagram(self.names, better.graph)

    def _graph(self) -> Graph:
        return self._runner.flat

    def _table(self) -> Numbers:
        source = self._held.source
        return source.table() if isinstance(source, Deferred) else table_of_graph(self._graph())


def modular_graph(structure: Structure) -> Graph:
    """The graph with its modules, which may be far smaller than the flat one."""
    return structure._runner.graph if isinstance(structure, Diagram) else structure._graph()


def compiled(circuit: Circuit, root: int) -> Diagram:
    build = Deferred if Deferred.suits(circuit) else compile_or_contract
    return Diagram(circuit.names, build(circuit, root))


def default_names(size: int) -> tuple[str, ...]:
    return tuple(f"x{number}" for number in range(1, size + 1))


def _gate(operator: Callable[[Circuit, list[int]], int], *operands: Structure) -> Diagram:
    circuit = Circuit()
    inputs = [list(map(circuit.component, operand.names)) for operand in operands]
    signals = list(map(partial(add_graph, circuit), map(modular_graph, operands), inputs))
    return compiled(circuit, operator(circuit, signals))
