"""The diagrams of fault trees, built by a helper while the main process imports JAX.

Nothing here may import JAX, or the helper would start no sooner.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from jaxrel.diagrams._circuit import Circuit
from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._limits import node_limit
from jaxrel.errors import JaxrelError
from jaxrel.formats._source import Source


class Built(NamedTuple):
    """A graph with the gates that it was built from, by which its taker knows that it fits."""

    circuit: Circuit
    root: int
    graph: Graph


def build_trees(files: Sequence[str], top: str | None) -> Iterator[list[Built]]:
    """For each file its diagram, or nothing where that takes more than the file's own gates.

    Under a higher node limit the race of orders starts with the same, so it has the same winner.
    """
    from jaxrel.diagrams._compile import compile_circuit
    from jaxrel.diagrams._managers import MEDIUM
    from jaxrel.formats._fault_tree import read_fault_tree

    def build(file: str) -> list[Built]:
        tree = read_fault_tree([Source(Path(file))], top, circuit := Circuit())
        if tree.house:
            return []
        with node_limit(MEDIUM):
            return [Built(circuit, tree.works, compile_circuit(circuit.copy(), tree.works))]

    for file in files:
        try:
            yield build(file)
        except JaxrelError:
            yield []
