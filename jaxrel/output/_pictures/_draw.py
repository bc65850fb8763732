"""Which picture a model gets, and the numbers in it."""

import math
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

import numpy as np

from jaxrel._text import counted, shown
from jaxrel.analyses._plain import Json
from jaxrel.diagrams._limits import node_limit
from jaxrel.errors import JaxrelError, ModelError, _located
from jaxrel.formats._load import load
from jaxrel.markov._tree import SILENT
from jaxrel.models._design import Design
from jaxrel.models._model import Model
from jaxrel.models._plant import Plant
from jaxrel.models._plant_design import PlantDesign
from jaxrel.models._system import System
from jaxrel.output._pictures._canvas import Panel, Shades, page
from jaxrel.output._pictures._event_tree import event_tree
from jaxrel.output._pictures._fault_tree import fault_tree
from jaxrel.output._pictures._network import network
from jaxrel.output._pictures._outline import Branch, leading, of_circuit, of_dynamic
from jaxrel.structures._forest import Forest

MOST_TREES = 4
_NODES = 2**20  # A picture does without the numbers that would take a larger diagram.


@dataclass(frozen=True)
class Picture:
    """A picture as the text `svg`. A notebook shows it."""

    svg: str = field(repr=False)

    def save(self, path: str | PathLike[str]) -> None:
        Path(path).write_text(f"{self.svg}\n", encoding="utf-8")

    def _repr_svg_(self) -> str:
        return self.svg


def draw(model: Model | str | PathLike[str]) -> Picture:
    """The fault tree, event trees or network of a system, or of the one in a file."""
    if isinstance(model, Model):
        return picture_of(model)
    with _located(str(model)):
        return picture_of(load(model))


def picture_of(model: Model, results: Mapping[str, Json] | None = None) -> Picture:
    """What is among the `results` of a run is not computed again."""
    if not isinstance(model, System):
        raise ModelError(
            f"only a system has a picture, and this is a {getattr(model, 'kind', '')} model"
        )
    is_whole = not (model.scenarios or isinstance(model.time, list))
    known = (results or {}) if is_whole else {}
    system = model if is_whole else model.replace(time=float(np.max(model.time)), scenarios=None)
    if isinstance(system, Plant) and system.ends.terms:
        panels = _event_trees(system, known.get("sequences"))
    elif isinstance(design := system.given_design, PlantDesign):
        panels = _top_gates(system, design)
    else:
        panels = [_structure(system, known.get("criticality"))]
    if model.scenarios:
        panels[-1] = _noted(panels[-1], "The numbers are the model's own, not a scenario's.")
    return Picture(page(panels, f"A picture of {model.settings.name or 'the model'}"))


def _structure(system: System, criticality: Json = None) -> Panel:
    q: dict[str, float] = {}
    with suppress(JaxrelError):  # as with no data, or with bounds in the place of a number
        q = dict(zip(system.names, system.q.tolist(), strict=True))
        if criticality is None and system.copula is None:
            with node_limit(_NODES):
                criticality = dict(zip(system.names, system.importance.criticality, strict=True))
    shares = {
        n: x for n, x in (criticality or {}).items() if isinstance(x, float) and not math.isnan(x)
    }
    shades, weights = Shades(shares), {name: abs(x) for name, x in (shares or q).items()}
    if net := system.given_design.network:
        panel = network(net, q, shades, weights)
    else:
        panel = _fault_tree(system, q, shades, weights)
    timed = any(event.timed for event in system.events.values())
    state = "being down" if system.is_restored else "having failed"
    meaning = f"A number is the probability of {state}{f' at time {shown(system.time)}' * timed}."
    return _noted(panel, " ".join([meaning] * bool(q) + shades.legend()))


def _fault_tree(
    system: System, q: Mapping[str, float], shades: Shades, weights: Mapping[str, float]
) -> Panel:
    tree, gates = system.given_design.tree, system.design.gates
    modules = {name: module for module, own in system.design.modules.items() for name in own}
    roots: Sequence[Hashable]
    if tree:
        nodes, roots = of_dynamic(tree), [tree.top, *list(tree.of_kind(*SILENT))[:MOST_TREES]]
    elif gates:
        nodes, roots = of_circuit(gates[0]), [~gates[1]]
    else:
        raise ModelError("a table, weights or levels have no picture; gates and networks do")
    tops = leading(nodes, roots, {**weights, **{n: weights.get(m, 0) for n, m in modules.items()}})
    tops[0].node = tops[0].node._replace(name=tops[0].node.name or "system")
    branches = [branch for top in tops for branch in top.all()]
    probabilities = {
        b.key: q[b.node.name] for b in branches if b.node.symbol == "event" and b.node.name in q
    }
    if q and system.copula is None:
        probabilities |= _of_gates(system, [b for b in branches if b.node.inputs])
    panel = fault_tree(tops, nodes, probabilities, shades, modules)
    if tree and (more := len(tree.of_kind(*SILENT)) + 1 - len(roots)):
        return _noted(panel, f"Not drawn: {more:,} more dependencies and restrictions.")
    return panel


def _of_gates(system: System, branches: Sequence[Branch]) -> dict[Hashable, float]:
    """Of a dynamic tree, only the static gates and the modules have a signal."""
    if not system.design.gates:
        return {}
    circuit, q = system.design.gates[0].copy(), system.q
    named = circuit.labels | {
        name: ~circuit.component(name) for name in system.design.modules if name in system.names
    }
    signals = {b.key: b.key if isinstance(b.key, int) else named.get(str(b.key)) for b in branches}
    found = {key: signal for key, signal in signals.items() if signal is not None}
    with node_limit(_NODES):
        forest = Forest(circuit.names, [[(circuit, signal) for signal in found.values()]])
    values = np.asarray(forest.probabilities(system.p[:, None], q[:, None]))[:, 0]
    return {key: values[k] for k, key in enumerate(found) if k not in forest.unsolved}


def _top_gates(system: System, design: PlantDesign) -> list[Panel]:
    """Each as a system of its own, with the house events as they are outside any phase."""
    tops = [(x.circuit, *top) for x in design.logics for top in x.tops.items()]
    keys: dict[str, Json] = dict(system.keys, about=None)
    panels = []
    for circuit, _, signal in tops[:MOST_TREES]:
        own = replace(Design.of_circuit(circuit, ~signal), events=design.events)
        own = replace(own, parameters=design.parameters, house=design.house)
        panels.append(_structure(System(own, **keys)))
    if not panels:
        raise ModelError("the model has no gate and no event tree to draw")
    if any(logic.phases for logic in design.logics):
        panels[-1] = _noted(panels[-1], "The numbers leave out the phases.")
    return _first_of(panels, len(tops), "top gate")


def _event_trees(plant: Plant, sequences: Json) -> list[Panel]:
    frequencies: dict[str, dict[str, float]] = {name: {} for name in plant.event_trees}
    with suppress(JaxrelError), node_limit(plant.settings.node_limit):
        found = sequences or plant.sequences()
        rates = plant.rates(None, None, slice(None)).tolist()
        for name, rate in zip(plant.ends.frequencies, rates, strict=True):
            exact = {s: float(x) for s, x in found[name].items() if not isinstance(x, dict)}
            frequencies[name] = {s: rate * x for s, x in exact.items() if not math.isnan(x)}

    def risk(name: str) -> float:
        return sum(x for sequence, x in frequencies[name].items() if plant.ends.counts(sequence))

    panels = [
        event_tree(name, plant.event_trees[name], frequencies[name], plant.ends.counts)
        for name in sorted(frequencies, key=risk, reverse=True)[:MOST_TREES]
    ]
    return _first_of(panels, len(frequencies), "initiating event")


def _first_of(panels: list[Panel], count: int, noun: str) -> list[Panel]:
    if count > len(panels):
        panels[-1] = _noted(
            panels[-1], f"Not drawn: {counted(count - len(panels), f'more {noun}')}."
        )
    return panels


def _noted(panel: Panel, note: str) -> Panel:
    return panel._replace(notes=[*panel.notes, note]) if note else panel
