"""The analyses of a system as a game: its power indices, its sets and its algebra."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxrel.analyses._lifetimes import arrivals, lifetimes
from jaxrel.analyses._results import by_name
from jaxrel.formats._system import System
from jaxrel.measures._cut_sets import (
    CutSet,
    fussell_vesely,
    min_cut_count,
    min_cuts,
    min_paths,
    ranked_cuts,
)
from jaxrel.measures._deegan_packel import deegan_packel, deegan_packel_over_time
from jaxrel.measures._joint import joint_importance
from jaxrel.measures._lifetimes import barlow_proschan, mttf
from jaxrel.measures._mobius import mobius_terms
from jaxrel.measures._modules import modules
from jaxrel.measures._power import banzhaf, banzhaf_normalized, shapley
from jaxrel.measures._properties import properties
from jaxrel.measures._recognition import as_weighted

Analysis = Callable[[System], Any]


def _symbolic(measure: Callable) -> Analysis:
    return lambda system: measure(system.structure)


def _index(measure: Callable) -> Analysis:
    return lambda system: by_name(system.structure.names, measure(system.structure))


def _importance(measure: Callable) -> Analysis:
    def analysis(system: System) -> Any:
        p, q = system.p, system.q  # first, as bad data is quicker to find than a diagram to build
        return by_name(system.structure.names, measure(system.structure, p, q=q))

    return analysis


def _joint_importance(system: System) -> Any:
    names, p, q = system._description.names, system.p, system.q
    rows = np.moveaxis(np.asarray(joint_importance(system.structure, p, q=q)), -2, 0)
    return {name: by_name(names, row) for name, row in zip(names, rows, strict=True)}


def _min_cuts(system: System) -> Any:
    if _choice(system).keys() <= {"max_order"}:
        return min_cuts(system.structure, **_choice(system))
    return [cut.names for cut in _ranked_cuts(system)]


def _ranked_cuts(system: System) -> list[CutSet]:
    p, q = system.p, system.q
    return ranked_cuts(system.structure, p, q=q, **_choice(system))


def _choice(system: System) -> dict[str, Any]:
    return {key: value for key, value in system._file.cut_sets or () if value is not None}


def _weighted_game(system: System) -> Any:
    if (game := as_weighted(system.structure)) is None:
        return {"weighted": False}
    weights = dict(zip(game.names, game.weights, strict=True))
    return {"weighted": True, "quota": game.quota, "weights": weights}


def _barlow_proschan(system: System) -> Any:
    laws = lifetimes(system)
    return by_name(system.structure.names, barlow_proschan(system.structure, laws))


def _over_time(system: System) -> Any:
    stays, comings = lifetimes(system), arrivals(system)
    index = deegan_packel_over_time(system.structure, system._file.time, comings, stays)
    return by_name(system.structure.names, index)


def _mttf(system: System) -> Any:
    laws = lifetimes(system)
    return mttf(system.structure, laws)


ANALYSES: dict[str, Analysis] = {
    "shapley": _index(shapley),
    "banzhaf": _index(banzhaf),
    "banzhaf_normalized": _index(banzhaf_normalized),
    "deegan_packel": _index(deegan_packel),
    "deegan_packel_weighted": _importance(deegan_packel),
    "deegan_packel_over_time": _over_time,
    "fussell_vesely": _importance(fussell_vesely),
    "joint_importance": _joint_importance,
    "barlow_proschan": _barlow_proschan,
    "mttf": _mttf,
    "min_paths": _symbolic(min_paths),
    "min_cuts": _min_cuts,
    "min_cut_count": _symbolic(min_cut_count),
    "ranked_cuts": lambda system: [cut._asdict() for cut in _ranked_cuts(system)],
    "mobius": _symbolic(mobius_terms),
    "modules": _symbolic(modules),
    "properties": lambda system: properties(system.structure)._asdict(),
    "weighted_game": _weighted_game,
}
