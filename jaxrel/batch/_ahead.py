"""The diagrams of fault trees, built by a helper while the main process imports JAX.

Nothing here may import JAX, or the helper would start no sooner.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from jaxrel.diagrams._circuit import Circuit
from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._hybrid import Hybrid, compile_or_contract
from jaxrel.errors import JaxrelError
from jaxrel.formats._fault_tree import read_fault_tree
from jaxrel.formats._source import Source


class Built(NamedTuple):
    """A graph with the gates that it was built from, by which its taker knows that it fits."""

    circuit: Circuit
    root: int
    graph: Graph | Hybrid


def build_trees(files: Sequence[str], top: str | None) -> Iterator[list[Built]]:
    """For each file its diagram, or nothing where that takes more than the file's own gates."""

    def build(file: str) -> list[Built]:
        tree = read_fault_tree([Source(Path(file))], top, circuit := Circuit())
        if tree.house:
            return []
        return [Built(circuit, tree.works, compile_or_contract(circuit.copy(), tree.works))]

    for file in files:
        try:
            yield build(file)
        except JaxrelError:
            yield []
