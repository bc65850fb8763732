"""The analysis of a contest. With a sweep, each number is a list with one entry for each value."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from jaxrel.analyses._results import by_name
from jaxrel.contest import Equilibrium
from jaxrel.models._contest import ContestModel


def defaults(model: ContestModel) -> list[str]:
    return ["equilibrium"]


def axes(model: ContestModel) -> dict[str, Any]:
    return {} if model.sweep is None else {"sweep": model.sweep}


def equilibrium(model: ContestModel) -> dict[str, Any]:
    names = model.contest.structure.names
    found = model.contest.equilibrium(withdrawal=model.withdrawal)
    result = {
        "status": found.status,
        "defense": by_name(names, found.defense),
        "attack": by_name(names, found.attack),
        "reliability": by_name(names, found.reliability),
        "defender_utility": found.defender_utility,
        "attacker_utility": found.attacker_utility,
        "best_response_gap": found.best_response_gap,
        "later": _later(names, found),
    }
    return result | {"note": note} if (note := found.note) else result


def _later(names: Sequence[str], found: Equilibrium) -> list[dict[str, Any]]:
    """A row for each later period and each set of survivors, in the order of the sorted names."""
    efforts = np.asarray(found.later_defense), np.asarray(found.later_attack)
    if not (periods := efforts[0].shape[-3]):
        return []
    by_alphabet = sorted(range(len(names)), key=names.__getitem__)
    states = enumerate(product((0, 1), repeat=len(names)))
    sets = [([k for k in by_alphabet if alive[k]], state) for state, alive in states if state]
    rows = []
    for period, (survivors, members, state) in product(
        range(periods), sorted(([names[k] for k in ks], ks, state) for ks, state in sets)
    ):
        defense, attack = (by_name(survivors, x[..., period, state, members]) for x in efforts)
        rows.append(
            {"period": period + 2, "survivors": survivors, "defense": defense, "attack": attack}
        )
    return rows


ANALYSES = {"equilibrium": equilibrium}
