"""Fault-tree files, in either format, to a circuit and the probabilities of its basic events."""

from collections.abc import Sequence

from jaxrel.diagrams._circuit import Circuit
from jaxrel.errors import ModelError
from jaxrel.formats._source import Source
from jaxrel.formats._tree import FaultTree

__all__ = ["FaultTree", "read_fault_tree"]


def read_fault_tree(sources: Sequence[Source], top: str | None, circuit: Circuit) -> FaultTree:
    """Add the gates under `top` to the circuit, from one Galileo file or from MEF files."""
    if not sources:
        raise ModelError("needs at least one fault-tree file")
    if len(sources) == 1 and sources[0].suffix == ".dft":
        from jaxrel.formats._galileo import read_galileo

        return read_galileo(sources[0], top, circuit)
    for source in sources:
        if source.suffix != ".xml":
            cause = "a fault tree is one Galileo file (.dft), or one or more MEF files (.xml)"
            raise ModelError(cause, str(source))
    from jaxrel.formats._mef import read_mef

    return read_mef(sources, top, circuit)
