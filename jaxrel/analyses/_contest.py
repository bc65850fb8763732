"""The analysis of a contest. With a sweep, each number is a list with one entry for each value."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from jaxrel.analyses._results import Axis, ByComponent, Group, Table, Verdict
from jaxrel.analyses._table import analysis, axis, defaults
from jaxrel.contest import Equilibrium
from jaxrel.models._contest import ContestModel


@analysis(ContestModel, title="Equilibrium")
def equilibrium(model: ContestModel) -> Group:
    names = model.contest.structure.names
    found = model.contest.equilibrium(withdrawal=model.withdrawal)
    parts = {
        "status": Verdict(found.status),
        "defense": ByComponent(names, found.defense, ranked=False, unit="effort"),
        "attack": ByComponent(names, found.attack, ranked=False, unit="effort"),
        "reliability": ByComponent(names, found.reliability, ranked=False, unit="probability"),
        "defender_utility": found.defender_utility,
        "attacker_utility": found.attacker_utility,
        "best_response_gap": found.best_response_gap,
        "later": Table(_later(names, found), title="Later periods"),
    }
    return Group(parts, "defender_utility", says="The defender's utility is {}.", note=found.note)


def _later(names: Sequence[str], found: Equilibrium) -> list[dict[str, object]]:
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
        defense, attack = (
            ByComponent(survivors, x[..., period, state, members]).value for x in efforts
        )
        rows.append(
            {"period": period + 2, "survivors": survivors, "defense": defense, "attack": attack}
        )
    return rows


@defaults.register
def _defaults(model: ContestModel) -> list[str]:
    return ["equilibrium"]


@axis.register
def _axis(model: ContestModel) -> Axis | None:
    return None if model.sweep is None else Axis("sweep", "sweep", model.sweep)
