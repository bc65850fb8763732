"""The files of one model, to its top event."""

from collections.abc import Sequence

from jaxrel.diagrams._circuit import Circuit
from jaxrel.errors import ModelError, _some
from jaxrel.formats._mef._configurations import read_restriction
from jaxrel.formats._mef._definitions import Definitions
from jaxrel.formats._mef._gates import Gates
from jaxrel.formats._source import Source
from jaxrel.formats._tree import FaultTree


def read_mef(sources: Sequence[Source], top: str | None, circuit: Circuit) -> FaultTree:
    definitions, file = Definitions(sources), str(sources[0])
    gates = Gates(definitions, circuit)
    for alignment in definitions.above("alignment"):
        raise alignment.error(f"<define-alignment> {alignment.name!r} is not evaluated")
    tops = gates.tops() if top is None else [gates.named(top, file)]
    if len(tops) > 1:
        names = _some((gate.name for gate in tops), most=50)
        raise tops[0].error(f"there are several top gates; choose one with `top`: {names}")
    signals = list(map(gates.occurs, tops))
    if top is None:
        gates.check_cycles()
    if not tops:
        raise ModelError("defines no gate", file)
    occurs = circuit.all([signals[0], read_restriction(definitions, gates)])
    return FaultTree(
        tops[0].name, ~occurs, gates.events, gates.stochastic.parameters(), gates.house
    )
