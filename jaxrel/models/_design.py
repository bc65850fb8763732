"""A structure that has been read and checked, and is compiled when it is first needed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

from jaxrel.diagrams._circuit import FALSE, TRUE, Circuit
from jaxrel.diagrams._networks._network import Network
from jaxrel.errors import ModelError
from jaxrel.laws._expressions import Expression
from jaxrel.structures._algebra import compose, restrict
from jaxrel.structures._build import from_paths
from jaxrel.structures._parts import formula_part, wire
from jaxrel.structures._structure import Structure, compiled

# What takes an input's place: whether it has failed, or the events of which any one fails it.
Wiring = Mapping[str, bool | tuple[str, ...]]


@dataclass(frozen=True, eq=False)
class Design:
    """`gates` is the circuit and its signal, where the structure is one binary circuit.

    The rest is what fault-tree files give beside their gates: the probabilities of `events`, the
    `parameters` in them, and whether each `house` event occurs. These are among the `names`.
    """

    names: tuple[str, ...]
    compile: Callable[[], Structure]  # no lambda, so that a model can be pickled
    gates: tuple[Circuit, int] | None = None
    events: Mapping[str, Expression] = field(default_factory=dict)
    parameters: Mapping[str, Expression] = field(default_factory=dict)
    house: Mapping[str, bool] = field(default_factory=dict)
    network: Network | None = None
    whole: "Callable[[], Design] | None" = None  # the MEF model of which this is one gate
    has_sequences: bool = False  # whether that has event trees

    @classmethod
    def of(cls, structure: "Design | Structure | str") -> "Design":
        if isinstance(structure, str):
            circuit, (root,) = wire([formula_part(structure)])
            return cls.of_circuit(circuit, root)
        if isinstance(structure, Structure):
            return cls(structure.names, partial(_as_it_is, structure))
        if not isinstance(structure, Design):
            raise ModelError(f"expected a structure or a formula, not {structure!r:.60}")
        return structure

    @classmethod
    def of_circuit(cls, circuit: Circuit, root: int) -> "Design":
        return cls(tuple(circuit.names), partial(compiled, circuit, root), (circuit, root))

    @cached_property
    def structure(self) -> Structure:
        return self.compile()

    def borrow(self, other: "Design") -> None:
        """Take another design's diagram, if it has been built and the gates are the same.

        Files that follow each other in a batch often differ in their data alone.
        """
        if self.gates and other.gates and "structure" in vars(other):
            (one, root), (two, other_root) = self.gates, other.gates
            if (root, one.names, one.gates) == (
                other_root,
                two.names,
                two.gates,
            ) and not one.graphs:
                vars(self)["structure"] = other.structure

    def rewired(self, wiring: Wiring) -> "Design":
        """With other things in the place of some inputs. The same wiring gives the same object."""
        key = tuple(wiring.items())
        if key and key not in self._rewired:
            self._rewired[key] = self._with(wiring)
        return self._rewired.get(key, self)

    @cached_property
    def _rewired(self) -> dict[tuple, "Design"]:
        return {}

    def _with(self, wiring: Wiring) -> "Design":
        circuit, inputs = Circuit(), []
        for name in self.names:
            if isinstance(own := wiring.get(name, (name,)), bool):
                inputs.append(FALSE if own else TRUE)
            else:
                inputs.append(circuit.all([circuit.component(event) for event in own]))
        if self.gates:
            new = Design.of_circuit(circuit, circuit.include(*self.gates, inputs))
        else:
            new = Design(tuple(circuit.names), partial(_substituted, self, wiring))
        return replace(self, names=new.names, compile=new.compile, gates=new.gates)


def _as_it_is(structure: Structure) -> Structure:
    return structure


def _substituted(design: Design, wiring: Wiring) -> Structure:
    states = {name: int(not own) for name, own in wiring.items() if isinstance(own, bool)}
    series = {name: from_paths([own]) for name, own in wiring.items() if isinstance(own, tuple)}
    structure = restrict(design.structure, states) if states else design.structure
    return compose(structure, series) if series else structure
