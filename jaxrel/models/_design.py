"""A structure that has been read and checked, and is compiled when it is first needed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

from jaxrel.diagrams._circuit import FALSE, TRUE, Circuit
from jaxrel.diagrams._deferred import vouched
from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._hybrid import Hybrid
from jaxrel.diagrams._networks._network import Network
from jaxrel.errors import ModelError
from jaxrel.laws._expressions import Expression
from jaxrel.laws._operations import Operation
from jaxrel.markov._formulas import tree_of
from jaxrel.markov._modules import Split, add_static, split
from jaxrel.markov._net import Net
from jaxrel.markov._tree import DynamicTree
from jaxrel.structures._algebra import compose, restrict
from jaxrel.structures._build import from_paths
from jaxrel.structures._parts import formula_part, wire
from jaxrel.structures._structure import Diagram, Structure, compiled

# What takes an input's place: whether it has failed, or the events of which any one fails it.
Wiring = Mapping[str, bool | tuple[str, ...]]


@dataclass(frozen=True, eq=False)
class Design:
    """`gates` is the circuit and its signal, where the structure is one binary circuit.

    The rest is what fault-tree files give beside their gates: the probabilities of `events`, the
    `parameters` in them, and whether each `house` event occurs. These are among the `names`.

    A design with dynamic gates has their `tree`, and no structure but that of its `static` design.
    There each of the `modules`, which lists its events, is one component.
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
    repaired: frozenset[str] = frozenset()
    initial: frozenset[str] = frozenset()  # events whose fixed probability holds from time 0
    tree: DynamicTree | None = None
    modules: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @classmethod
    def of(cls, structure: "Design | Structure | str") -> "Design":
        if isinstance(structure, str):
            circuit, (root,) = wire([formula_part(structure)], standby=True)
            return cls.of_circuit(circuit, root)
        if isinstance(structure, Structure):
            return cls(structure.names, partial(_as_it_is, structure))
        if not isinstance(structure, Design):
            raise ModelError(f"expected a structure or a formula, not {structure!r:.60}")
        return structure

    @classmethod
    def of_circuit(cls, circuit: Circuit, root: int) -> "Design":
        if circuit.has_standby:
            return cls.of_tree(circuit.names, tree_of(circuit, root))
        return cls(tuple(circuit.names), partial(compiled, circuit, root), (circuit, root))

    @classmethod
    def of_tree(cls, names: Sequence[str], tree: DynamicTree) -> "Design":
        return cls(tuple(names), _no_structure, tree=tree)

    @cached_property
    def split(self) -> Split:
        assert self.tree
        return split(self.tree)

    @cached_property
    def static(self) -> "Design":
        parts, circuit = self.split, Circuit()
        gates = parts.tree.gates
        modules = {m: tuple(n for n in own if n not in gates) for m, own in parts.modules.items()}
        inside = {name: module for module, own in modules.items() for name in own}
        for name in self.names:
            circuit.component(inside.get(name, name))
        new = Design.of_circuit(circuit, ~add_static(circuit, parts))
        new = replace(new, events=self.events, parameters=self.parameters, modules=modules)
        return replace(new, initial=self.initial.union(modules, parts.tree.of_kind("fdep")))

    @cached_property
    def chains(self) -> dict[Net, Operation]:
        """Those of its modules so far, which other data of the same form can use again."""
        return {}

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

    def adopt(self, circuit: Circuit, root: int, built: Graph | Hybrid) -> None:
        """Take a graph that another process has built, if that was from the same gates."""
        other = Design.of_circuit(circuit, root)
        source = vouched(built, circuit, root) if isinstance(built, Graph) else built
        vars(other)["structure"] = Diagram(circuit.names, source)
        self.borrow(other)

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
                circuit.labels |= {name: ~inputs[-1]} if len(own) > 1 else {}
        if self.tree:
            return replace(self, names=tuple(circuit.names), tree=self.tree.rewired(wiring))
        if self.gates:
            new = Design.of_circuit(circuit, circuit.include(*self.gates, inputs))
        else:
            new = Design(tuple(circuit.names), partial(_substituted, self, wiring))
        return replace(self, names=new.names, compile=new.compile, gates=new.gates)


def _no_structure() -> Structure:
    raise ModelError(
        "a system with dynamic gates has no structure function; "
        "it is evaluated alone, and with data for all of its components"
    )


def _as_it_is(structure: Structure) -> Structure:
    return structure


def _substituted(design: Design, wiring: Wiring) -> Structure:
    states = {name: int(not own) for name, own in wiring.items() if isinstance(own, bool)}
    series = {name: from_paths([own]) for name, own in wiring.items() if isinstance(own, tuple)}
    structure = restrict(design.structure, states) if states else design.structure
    return compose(structure, series) if series else structure
