"""Whether a structure is monotone, and its graph in a form that shows it."""

from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._hybrid import Hybrid
from jaxrel.diagrams._modular import check_binary
from jaxrel.diagrams._monotone import is_monotone, upright, vouch_monotone
from jaxrel.errors import ModelError
from jaxrel.structures._structure import Diagram, Structure, modular_graph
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
    source = structure._held.source if isinstance(structure, Diagram) else None
    if not (isinstance(structure, Weighted) or (isinstance(source, Hybrid) and source.monotone)):
        monotone_graph(structure)
