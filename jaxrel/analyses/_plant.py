"""What drives a plant's frequency: importances, parameters, uncertainty and cut sets."""

from functools import partial
from typing import NoReturn

import numpy as np

from jaxrel._numerics.arrays import Numbers, as_floats, ratio
from jaxrel._text import counted, shown
from jaxrel.analyses._results import ByComponent, Each, Estimate, Group, Result, Table, Tornado
from jaxrel.analyses._system import spread
from jaxrel.analyses._table import analysis, assumptions, defaults, refuse
from jaxrel.errors import _some
from jaxrel.laws._evaluation import Plan, constants
from jaxrel.laws._gradients import pull_back
from jaxrel.measures import _cut_sets, _joint
from jaxrel.measures._scenarios import careful_sweep
from jaxrel.models._plant import Plant
from jaxrel.models._plant_design import Flags, needs_top
from jaxrel.structures._structure import compiled

LEADING_CUT_SETS = 100
_IMPORTANCES = {
    "birnbaum": ("Birnbaum importance", "d frequency / dq"),
    "criticality": ("Criticality", "share of the frequency"),
    "diagnostic": ("Diagnostic importance", "probability, given a sequence that counts"),
    "raw": ("Risk achievement worth", "factor on the frequency, if it has failed"),
    "rrw": ("Risk reduction worth", "divisor of the frequency, if it is perfect"),
}

refuse(
    Plant,
    "is about one structure, but the model has event trees or several top gates; "
    "choose a gate with `top`",
    but=["sequences", "ranked_sequences", "frequency", "gates", "phases"],
)


@analysis(Plant, "reliability")
@analysis(Plant, "unreliability")
def _of_one_gate(plant: Plant) -> NoReturn:
    raise needs_top(plant.design.logics)


def _importance(plant: Plant, name: str) -> ByComponent:
    chunks = plant.risk.importances
    values = [getattr(importance, name) for importance, _ in chunks]
    kept, note = _unfolded(plant, frozenset().union(*(flags for _, flags in chunks)))
    found = np.concatenate(values) if plant.scenarios else values[0]
    return ByComponent([plant.names[k] for k in kept], found[..., kept], note=note)


for _name, (_title, _unit) in _IMPORTANCES.items():
    analysis(Plant, _name, title=_title, unit=_unit)(partial(_importance, name=_name))


@analysis(Plant, title="Fussell-Vesely importance", unit="share of the frequency")
def fussell_vesely(plant: Plant) -> ByComponent:
    result = _importance(plant, "criticality")
    result.note = (
        "For a plant, fussell_vesely is the share of the frequency that goes if the event cannot "
        f"occur, which is its criticality. {result.note}"
    ).strip()
    return result


@analysis(Plant, title="Joint importance")
def joint_importance(plant: Plant) -> Group:
    structure, p, q, flags = plant.risk.inputs(unfold=True)
    kept, note = _unfolded(plant, flags)
    names = [plant.names[k] for k in kept]
    pairs = np.asarray(_joint.joint_importance(structure, p, q=q))
    rows = {plant.names[k]: ByComponent(names, pairs[..., k, kept], ranked=False) for k in kept}
    return Group(rows).worded(note=note)


def _unfolded(plant: Plant, flags: Flags) -> tuple[list[int], str]:
    """The places of the events that the diagrams have as variables, and a note on the others."""
    folded = dict(flags)
    note = (
        f"The importances leave out {counted(len(folded), 'flag')}, of probability 0 or 1, as the "
        f"diagrams would grow large: {_some(sorted(folded), 6)}."
    )
    return [k for k, name in enumerate(plant.names) if name not in folded], note * bool(folded)


@analysis(Plant, title="Sensitivity", unit="d frequency / d parameter")
def sensitivity(plant: Plant) -> Tornado:
    plan = Plan(plant.risk.events.values())
    used = set(plan.parameters)
    names, chunks = [name for name in plant.named if name in used], []
    for rows in plant.chunks() if names else ():
        slopes = careful_sweep(*plant.risk.inputs(rows=rows, free=names)[:3])[2]
        gradient = pull_back(plan, as_floats(plant.time), plant.settings_for(rows=rows), slopes)
        chunks.append(np.stack([gradient[name] for name in names], -1))
    values = constants([plant.named[name] for name in names], float(np.max(plant.time)))
    note = "" if names else "The frequency depends on no parameter, so sensitivity is empty."
    at = dict(zip(names, values, strict=True))
    return Tornado(at, np.concatenate(chunks) if chunks else [], note=note)


@analysis(Plant, title="Uncertainty")
def uncertainty(plant: Plant) -> Result:
    from jaxrel.measures import _uncertainty

    structure, events = plant.risk.inputs().structure, plant.risk.events
    trials, seed = plant.settings.trials, plant.settings.seed

    def at(time: float) -> Estimate:
        return spread(_uncertainty.uncertainty(structure, events, time, trials, seed), "frequency")

    return Each(map(at, plant.time)) if isinstance(plant.time, list) else at(plant.time)


@analysis(Plant, title="Leading cut sets")
def ranked_cuts(plant: Plant) -> Table:
    """Each sequence has its own. They are ranked together, by their highest frequency."""
    choice = {key: x for key, x in plant.keys.cut_sets or () if x is not None}
    choice = choice or {"most_probable": LEADING_CUT_SETS}
    risk = plant.risk
    rows: list[dict[str, Numbers]] = []
    total, weights = risk.batched(risk.total), risk.batched(risk.weights)
    forest, most = risk.forest(), choice.get("most_probable")
    # Cut sets are slow to find, and most sequences have none that could be among the leading.
    highest_q, highest_weights = (np.atleast_2d(x).max(0) for x in (plant.q, weights))
    ceilings = forest.likeliest_cuts(highest_q) * highest_weights
    for k in np.argsort(-ceilings, kind="stable"):
        if not ceilings[k] or (len(rows) == most and ceilings[k] < np.max(rows[-1]["frequency"])):
            break
        term, (circuit, occurs) = risk.terms[k], forest.outcomes[k]
        where = {"initiating_event": term.initiator, "sequence": term.name}
        where |= {"phase": term.phase.name} if term.phase.name else {}
        for cut in _cut_sets.ranked_cuts(compiled(circuit, ~occurs), plant.p, q=plant.q, **choice):
            own = weights[..., k] * cut.probability
            figures = {"probability": cut.probability, "frequency": own, "share": ratio(own, total)}
            rows.append({"names": cut.names, **where, **figures})
        rows = sorted(rows, key=lambda row: -np.max(row["frequency"]))[:most]
    note = (
        "A cut set is a least set of failures that gives its sequence while all else works, flags "
        "apart. Its probability and frequency leave out that the rest must work."
    )
    return Table(rows, note=note)


@defaults.register
def _defaults(plant: Plant) -> list[str]:
    phases = ["phases"] * any(logic.phases for logic in plant.design.logics)
    if not plant.design.has_sequences:
        return ["gates", *phases]
    found = ["frequency", "sequences", "ranked_sequences", *phases]
    is_solved = not any(plant.risk.unsolved(plant.risk.forest(rows=k)) for k in plant.chunks())
    return found + list(_IMPORTANCES) * bool(is_solved and plant.names)


@assumptions.register
def _assumptions(plant: Plant) -> list[str]:
    found = [f"{counted(len(plant.names), 'basic event')}, independent."]
    if events := plant.ends.frequencies:
        chosen = plant.design.sequences
        counts = "every sequence counts" if chosen is None else f"{_some(chosen)} count as damage"
        found.append(f"{counted(len(events), 'initiating event')}; {counts}.")
    return found + ([] if isinstance(plant.time, list) else [f"Time {shown(plant.time)}."])
