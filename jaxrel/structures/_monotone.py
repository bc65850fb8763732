"""Whether a structure is monotone, and its graph in a form that shows it."""

import numpy as np

from jaxrel._numerics.arrays import as_floats, frozen, is_traced
from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._hybrid import Hybrid
from jaxrel.diagrams._modular import check_binary
from jaxrel.diagrams._monotone import is_monotone, upright, vouch_monotone
from jaxrel.errors import ModelError
from jaxrel.structures._games import Games
from jaxrel.structures._structure import Diagram, Structure, modular_graph
from jaxrel.structures._table import Table
from jaxrel.structures._weighted import Weighted


def known_monotone(diagram: Diagram) -> Diagram:
    """The diagram, of which its maker vouches that it is monotone. That spares the proof."""
    vouch_monotone(modular_graph(diagram))
    return diagram


def monotone_graph(structure: Structure) -> Graph:
    """The graph of a binary, monotone structure, in which every module is monotone too."""
    graph = modular_graph(structure)
    check_binary(graph)
    if not is_monotone(graph):
        raise ModelError(
            "this needs a monotone structure, but here a repair can make the system fail"
        )
    return upright(graph)


def check_monotone(structure: Structure) -> None:
    """Refuse a structure that is not binary and monotone. Some need no diagram for that."""
    for member in doubtful(structure, binary=True):
        source = member._held.source if isinstance(member, Diagram) else None
        if not (isinstance(member, Weighted) or (isinstance(source, Hybrid) and source.monotone)):
            monotone_graph(member)


def doubtful(structure: Structure, binary: bool = False) -> list[Structure]:
    """The structures of a stack that are not seen at a glance to rise from 0 to some level.

    Any other structure is in doubt itself, but a traced table cannot be checked.
    """
    if is_traced(structure := frozen(structure)) or isinstance(structure, Games):
        return []
    if not structure._stack_shape:
        return [structure]
    values = structure._table().reshape(-1, 2**structure.size)
    columns = np.ascontiguousarray(values.T)
    plain = (columns[0] == 0) & (columns[-1] > 0)
    for component in range(structure.size):
        failed, working = columns.reshape(2**component, 2, -1, len(values)).swapaxes(0, 1)
        plain &= (failed <= working).all((0, 1))
    if binary:
        plain &= ((columns == 0) | (columns == 1)).all(0)
    return [Table(structure.names, as_floats(row)) for row in values[~plain]]
