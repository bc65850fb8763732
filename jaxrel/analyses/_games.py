"""The analyses of a system as a game: its power indices, its sets and its algebra."""

from functools import partial
from typing import Any

import numpy as np

from jaxrel._text import counted
from jaxrel.analyses._results import ByComponent, Group, Items, Number, Table, Verdict
from jaxrel.analyses._table import analysis, require_independence
from jaxrel.diagrams._monotone import is_monotone
from jaxrel.measures import (
    _critical,
    _cut_sets,
    _deegan_packel,
    _joint,
    _mobius,
    _modules,
    _power,
    _properties,
)
from jaxrel.measures._recognition import as_weighted
from jaxrel.models._system import System
from jaxrel.structures._structure import modular_graph

structural = partial(analysis, System, dependence="irrelevant")


@structural(title="Shapley-Shubik index", unit="share of the power")
def shapley(system: System) -> ByComponent:
    return ByComponent(system.structure.names, _power.shapley(system.structure))


@structural(title="Banzhaf index", unit="probability of being decisive")
def banzhaf(system: System) -> ByComponent:
    return ByComponent(system.structure.names, _power.banzhaf(system.structure))


@structural(title="Normalized Banzhaf index", unit="share of the power")
def banzhaf_normalized(system: System) -> ByComponent:
    return ByComponent(system.structure.names, _power.banzhaf_normalized(system.structure))


@structural(title="Critical vectors", unit="states in which its failure fails the system")
def critical_vectors(system: System) -> ByComponent:
    return ByComponent(system.structure.names, _critical.critical_vectors(system.structure))


@structural(title="Deegan-Packel index", unit="share of the power")
def deegan_packel(system: System) -> ByComponent:
    return ByComponent(system.structure.names, _deegan_packel.deegan_packel(system.structure))


@analysis(System, title="Weighted Deegan-Packel index", unit="share of the power")
def deegan_packel_weighted(system: System) -> ByComponent:
    p, q = system.p, system.q  # first, as bad data is quicker to find than a diagram to build
    index = _deegan_packel.deegan_packel(system.structure, p, q=q)
    return ByComponent(system.structure.names, index)


@analysis(System, title="Fussell-Vesely importance", unit="share of the risk")
def fussell_vesely(system: System) -> ByComponent:
    p, q = system.p, system.q
    return ByComponent(system.structure.names, _cut_sets.fussell_vesely(system.structure, p, q=q))


@analysis(System, title="Joint importance")
def joint_importance(system: System) -> Group:
    names, p, q = system.names, system.p, system.q
    rows = np.moveaxis(np.asarray(_joint.joint_importance(system.structure, p, q=q)), -2, 0)
    by_name = zip(names, rows, strict=True)
    return Group({name: ByComponent(names, row, ranked=False) for name, row in by_name})


@structural(title="Minimal path sets")
def min_paths(system: System) -> Table:
    return Table(_cut_sets.min_paths(system.structure), ["path set"])


@structural(title="Minimal cut sets")
def min_cuts(system: System) -> Table:
    if _choice(system).keys() <= {"max_order"}:
        return Table(
            _cut_sets.min_cuts(system.structure, **_choice(system)),
            ["cut set"],
            note=_cut_note(system),
        )
    require_independence(system)
    return Table([cut.names for cut in _ranked_cuts(system)], ["cut set"], note=_cut_note(system))


@structural(title="Minimal cut sets in all", says="The system has {} minimal cut sets.")
def min_cut_count(system: System) -> Number:
    return Number(_cut_sets.min_cut_count(system.structure), note=_cut_note(system))


@analysis(System, title="Likeliest cut sets")
def ranked_cuts(system: System) -> Table:
    return Table([cut._asdict() for cut in _ranked_cuts(system)], note=_cut_note(system))


def _cut_note(system: System) -> str:
    if is_monotone(modular_graph(system.structure)):
        return ""
    return (
        "The system is not coherent, so a minimal cut set is a least set of failures that fails it "
        "while all else works. Its probability leaves out that the rest must work."
    )


def _ranked_cuts(system: System) -> list[_cut_sets.CutSet]:
    p, q = system.p, system.q
    return _cut_sets.ranked_cuts(system.structure, p, q=q, **_choice(system))


def _choice(system: System) -> dict[str, Any]:
    return {key: value for key, value in system.keys.cut_sets or () if value is not None}


@structural(title="Möbius transform")
def mobius(system: System) -> Table:
    return Table(_mobius.mobius_terms(system.structure), ["components", "coefficient"])


@structural(title="Modules")
def modules(system: System) -> Table:
    return Table(_modules.modules(system.structure), ["module"])


@structural(title="Properties")
def properties(system: System) -> Group:
    found = _properties.properties(system.structure)._asdict()
    irrelevant = Items(found.pop("irrelevant"))
    return Group({key: Verdict(holds) for key, holds in found.items()} | {"irrelevant": irrelevant})


@structural(title="As a weighted game")
def weighted_game(system: System) -> Group:
    if (game := as_weighted(system.structure)) is None:
        return Group({"weighted": Verdict(False)}, says="No weights and quota give this structure.")
    weights = ByComponent(game.names, list(game.weights), unit="weight")
    says = f"It is a weighted game of {counted(len(game.names), 'player')}, with the quota {{}}."
    parts = {"weighted": Verdict(True), "quota": game.quota, "weights": weights}
    return Group(parts, "quota", says=says)
