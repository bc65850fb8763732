"""New structures from old: duality, restriction and composition."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from jaxrel._names import normal_keys
from jaxrel.diagrams._circuit import FALSE, TRUE, Circuit
from jaxrel.diagrams._compile import compile_levels
from jaxrel.diagrams._modular import add_graph, level_signals
from jaxrel.errors import ModelError, _unknown
from jaxrel.structures._build import from_formula, from_table
from jaxrel.structures._parts import structure_part
from jaxrel.structures._structure import Diagram, Structure, compiled, modular_graph
from jaxrel.structures._table import Table
from jaxrel.structures._weighted import Weighted


def dual(structure: Structure) -> Structure:
    """The structure 1 - phi(1 - x), whose paths are this one's cuts (Park's Lemma 2.9).

    With real levels, the lowest and the highest change places, as 0 and 1 do.
    """
    if isinstance(structure, Weighted):
        return structure._dual()
    graph = modular_graph(structure)
    values = graph.values[0] + (graph.values[-1] - graph.values)
    if isinstance(structure, Table):
        levels = np.searchsorted(graph.values, np.asarray(structure.values)[::-1])
        return from_table(values[levels], structure.names)
    # The dual of a composition is the composition of the duals, so modules are no exception.
    number = np.arange(len(graph), dtype=np.int32)
    number[: len(values)] = number[: len(values)][::-1].copy()
    hi, lo = number[graph.lo[number]], number[graph.hi[number]]
    mirrored = replace(graph, values=values[::-1], hi=hi, lo=lo, root=int(number[graph.root]))
    return Diagram(structure.names, mirrored)


def restrict(structure: Structure, states: Mapping[str, int]) -> Structure:
    """The structure of the other components, when these are fixed as working (1) or failed (0)."""
    _check_known(structure, states := normal_keys(states))
    for name, state in states.items():
        if state not in (0, 1):
            raise ModelError(f"the state of {name!r} is 0 or 1, not {state!r}")
    if isinstance(structure, Weighted):
        return structure._restricted(states)
    names = [name for name in structure.names if name not in states]
    if isinstance(structure, Table):
        where = [int(states[name]) if name in states else slice(None) for name in structure.names]
        stack = structure._stack_shape
        cube = structure.values.reshape(*stack, *[2] * structure.size)
        return from_table(cube[..., *where].reshape(*stack, -1), names)
    circuit = Circuit()
    signals = {name: circuit.component(name) for name in names}
    signals |= {name: TRUE if state else FALSE for name, state in states.items()}
    return _substituted(structure, circuit, signals)


def compose(outer: Structure, inner: Mapping[str, Structure | str]) -> Structure:
    """`outer`, with a binary structure or a formula in the place of each named component.

    The inner structures may share components with each other and with the outer one. If they
    share none, this is Owen's composition of games (Park's Definition 3.2).
    """
    _check_known(outer, inner := normal_keys(inner))
    circuit, signals = Circuit(), {}
    for name in outer.names:
        if name in inner:
            block = inner[name]
            part = structure_part(from_formula(block) if isinstance(block, str) else block)
            signals[name] = part.add(circuit, {own: circuit.component(own) for own in part.names})
        else:
            signals[name] = circuit.component(name)
    return _substituted(outer, circuit, signals)


def _substituted(structure: Structure, circuit: Circuit, signals: Mapping[str, int]) -> Diagram:
    graph, inputs = modular_graph(structure), [signals[name] for name in structure.names]
    if graph.is_binary:
        return compiled(circuit, add_graph(circuit, graph, inputs))
    levels = zip(graph.values.tolist(), level_signals(circuit, graph, inputs), strict=True)
    return Diagram(circuit.names, compile_levels(circuit, levels))


def _check_known(structure: Structure, names: Iterable[str]) -> None:
    for name in set(names) - set(structure.names):
        raise ModelError(_unknown("component", str(name), structure.names))
