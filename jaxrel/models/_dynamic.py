"""From a design with dynamic gates to a static one, in which each dynamic module is one event."""

from collections.abc import Mapping

from jaxrel.errors import ModelError
from jaxrel.laws._expressions import Expression, constant
from jaxrel.laws._lifetimes import is_restored
from jaxrel.markov._law import module_laws
from jaxrel.markov._tree import DynamicTree
from jaxrel.models._components import EVERY, Component, Reader
from jaxrel.models._design import Design


def with_modules(
    design: Design, events: Mapping[str, Expression], dormancy: Mapping[str, Expression]
) -> tuple[Design, dict[str, Expression]]:
    """The static design and its events. While data are missing, both stay as they are."""
    tree = design.tree
    if tree is None or any(name not in events for name in design.names):
        return design, dict(events)
    chances = {name: gate.chance for name, gate in tree.gates.items() if gate.chance}
    laws = module_laws(design.split, tree.waiting, events, dormancy, design.chains)
    _check_dependencies(tree, design.split.static, events)
    known = {**events, **chances, **laws}
    return design.static, {name: known[name] for name in design.static.names}


def dormancies(
    design: Design,
    entries: Mapping[str, Component],
    members: Mapping[str, Mapping[str, Expression]],
    read: Reader,
) -> dict[str, Expression]:
    """A named entry comes first, then a fault-tree file, then "*". `members` share a cause."""
    if design.tree is None:
        return {}
    shares: dict[str, Expression] = {}
    for name in design.names:
        own, every = (entries[key].dormancy if key in entries else None for key in (name, EVERY))
        if own is None and name in design.tree.dormancy:
            share = design.tree.dormancy[name]
        else:
            share = constant(0) if (value := every if own is None else own) is None else read(value)
        shares |= dict.fromkeys(members.get(name, [name]), share)
    return shares


def _check_dependencies(
    tree: DynamicTree, static: list[str], events: Mapping[str, Expression]
) -> None:
    """A dependency is an OR only as long as nothing that it joins is ever repaired."""
    for name in static:
        if name in tree.gates and tree.gates[name].kind == "fdep" and not tree.gates[name].joint:
            for event in tree.below(name):
                if event in events and is_restored([events[event]]):
                    raise ModelError(
                        f"{event!r} is repaired or tested, and that is not evaluated below "
                        f"the dependency {name!r}"
                    )
