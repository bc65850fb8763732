"""The analyses of a contest. With a sweep, each number is a list with one entry for each value."""

from collections.abc import Sequence
from itertools import product
from operator import itemgetter

import jax
import numpy as np
from jax import Array

from jaxrel._text import counted, shown
from jaxrel.analyses._results import (
    Axis,
    ByComponent,
    Each,
    Estimate,
    Group,
    Number,
    Result,
    Table,
    Verdict,
)
from jaxrel.analyses._table import analysis, assumptions, axis, defaults
from jaxrel.contest import Equilibrium, MixedEquilibrium
from jaxrel.models._contest import ContestModel

_STATUSES = {
    "interior": "both fight",
    "defender_withdraws": "the defender withdraws",
    "attacker_withdraws": "the attacker withdraws",
    "not_converged": "none was found",
}
_MIXED = "If both players draw their efforts by lot, the defender's utility is {}."


@analysis(ContestModel)
def equilibrium(model: ContestModel) -> Group:
    names = model.contest.structure.names
    found = model.contest.equilibrium(withdrawal=model.withdrawal)
    parts = {
        "is_equilibrium": Verdict(found.is_equilibrium, title="Is an equilibrium"),
        "status": Verdict(found.status, _STATUSES, title="Solution"),
        "defense": ByComponent(names, found.defense, ranked=False, unit="effort"),
        "attack": ByComponent(names, found.attack, ranked=False, unit="effort"),
        "reliability": ByComponent(names, found.reliability, ranked=False, unit="probability"),
        **_utilities(found),
        "later_gap": Number(found.later_gap, title="Most to gain in a later period"),
        "later": Table(_later(names, found), title="Later periods"),
    }
    title = "Equilibrium" if np.any(found.is_equilibrium) else "No equilibrium"
    return Group(parts, "defender_utility", title=title, says=_verdict(found), note=found.note)


def _verdict(found: Equilibrium) -> str:
    holds = np.asarray(found.is_equilibrium)
    if holds.ndim:
        count = f"{holds.sum():,} of {holds.size:,} games"
        return f"There is an equilibrium in {count}. The defender's utility runs from {{}}."
    if holds:
        return "This is an equilibrium, in which the defender's utility is {}."
    return "This is not an equilibrium. With these efforts, the defender's utility is {}."


def _utilities(found: Equilibrium | MixedEquilibrium) -> dict[str, Number]:
    return {
        "defender_utility": Number(found.defender_utility, title="Defender's utility"),
        "attacker_utility": Number(found.attacker_utility, title="Attacker's utility"),
        "best_response_gap": Number(found.best_response_gap, title="Most to gain by deviating"),
    }


@analysis(ContestModel, title="Mixed equilibrium")
def mixed_equilibrium(model: ContestModel) -> Result:
    names = model.contest.structure.names
    found = model.contest.mixed_equilibrium(seed=model.settings.seed)
    if model.sweep is None:
        return _lotteries(names, found)
    games = (jax.tree.map(itemgetter(k), found) for k in range(len(model.sweep)))
    return Each((_lotteries(names, game) for game in games), says=_MIXED)


def _lotteries(names: Sequence[str], found: MixedEquilibrium) -> Estimate:
    def lottery(title: str, probabilities: Array, efforts: Array) -> Table:
        choices = zip(probabilities.tolist(), efforts.tolist(), strict=True)
        rows = [
            {"probability": probability, "efforts": dict(zip(names, own, strict=True))}
            for probability, own in choices
            if probability
        ]
        return Table(rows, title=title)

    parts = {
        "defense": lottery("Defense", found.defense_probabilities, found.defense),
        "attack": lottery("Attack", found.attack_probabilities, found.attack),
        **_utilities(found),
    }
    gap = shown(float(found.best_response_gap), 2)
    says = f"{_MIXED} Neither was found to gain more than {gap} by deviating."
    return Estimate(parts, "defender_utility", says=says, note=found.note)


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


@assumptions.register
def _assumptions(model: ContestModel) -> list[str]:
    size, periods = model.contest.structure.size, model.contest.periods
    return [
        f"{counted(size, 'component')}, fought over for {counted(periods, 'period')} by players "
        "who know all costs and move at once. A gain by deviating is the most that a search found."
    ]
