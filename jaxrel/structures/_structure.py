"""What every form of structure offers to the measures."""

from abc import abstractmethod
from types import ModuleType

import equinox as eqx

from jaxrel._numerics.arrays import Numbers
from jaxrel.diagrams._graph import Graph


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
        """The leading axes of a stack of structures, which the kernels do not take."""
        return ()

    @abstractmethod
    def _value(self, p: Numbers, q: Numbers, failure: bool) -> Numbers:
        """The multilinear extension R, or with `failure` Q = 1 - R as a sum of its own."""

    @abstractmethod
    def _sweep(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """R, Q and the gradient of R."""

    def _careful_sweep(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """`_sweep`, for callers who need the digits of even the gradient's smallest entries."""
        return type(self)._sweep(self, p, q)

    @abstractmethod
    def _graph(self) -> Graph:
        """The flat decision diagram, for symbolic work on the host."""

    def __and__(self, other: object) -> "Structure":
        return _algebra().combine("&", self, other)

    def __or__(self, other: object) -> "Structure":
        return _algebra().combine("|", self, other)

    def __xor__(self, other: object) -> "Structure":
        return _algebra().combine("^", self, other)

    def __invert__(self) -> "Structure":
        return _algebra().negation(self)

    def __eq__(self, other: object) -> bool:
        return _algebra().equal(self, other)

    __hash__ = None  # type: ignore[assignment]  # equal structures need not look alike


def _algebra() -> ModuleType:
    """Imported late, as it builds on the forms, which build on this module."""
    from jaxrel.structures import _algebra

    return _algebra


def default_names(size: int) -> tuple[str, ...]:
    return tuple(f"x{number}" for number in range(1, size + 1))
