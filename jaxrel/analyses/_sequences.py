"""The sequences, top gates and phases of a MEF model, also where it is about one gate."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from jaxrel._numerics.arrays import ratio
from jaxrel.analyses._results import Bounds, ByComponent, Group, Number, Result, Table
from jaxrel.analyses._table import analysis
from jaxrel.errors import ModelError
from jaxrel.models._plant import Plant, plant_of
from jaxrel.models._plant_design import PlantDesign
from jaxrel.models._plant_flags import FlagEvents
from jaxrel.models._plant_sums import Sum, by_name
from jaxrel.models._plant_terms import ONE, Term, gate_terms
from jaxrel.models._system import System

_PAST_THE_LIMIT = "A diagram passes the node limit, so its probability has guaranteed bounds."


@analysis(System, title="Frequency", unit="in the unit of the initiating events' frequencies")
def frequency(system: System) -> Result:
    plant = plant_of(system)
    says = "The sequences that count have a frequency of {} in all."
    total = sum(own for _, _, own in _counted(plant)) + np.zeros(plant.risk.intervals.shape[:-1])
    result = _number(total).worded(says=says)
    # A plant has these notes itself, but a system that is one gate of it does not.
    return result.worded(note="" if plant is system else " ".join(plant.ends.notes))


@analysis(System, title="Sequences", unit="probability, given the initiating event")
def sequences(system: System) -> Group:
    risk = plant_of(system).risk
    return _by_initiator(risk.terms, risk.intervals)


@analysis(System, title="Sequences by their share of the frequency")
def ranked_sequences(system: System) -> Table:
    found = _counted(plant_of(system))
    total = sum(own[0] for _, _, own in found)
    rows = []
    for term, probability, own in sorted(found, key=lambda row: -row[2][-1].mean()):
        row = {"initiating_event": term[0], "sequence": term[1]}
        if np.isnan(total).any():
            rows.append(row | {"lower": own[1], "upper": own[2]})
        else:
            shares = {"probability": probability[0], "frequency": own[0]}
            rows.append(row | shares | {"share": ratio(own[0], total)})
    return Table(rows, numbered="rank", note=_PAST_THE_LIMIT * bool(np.isnan(total).any()))


@analysis(System, title="Top gates", unit="probability")
def gates(system: System) -> Result:
    tops = plant_of(system).tops
    return _named(by_name(tops.terms, tops.intervals)[""], "gate")


@analysis(System, title="Phases")
def phases(system: System) -> Group:
    design = system.design
    if not isinstance(design, PlantDesign) or not any(logic.phases for logic in design.logics):
        raise ModelError("the model has no <define-alignment>")
    sums = {}
    if design.is_gate:
        terms = gate_terms(design.logics[0])
        sums["unreliability"] = Sum(
            system, design.forests, FlagEvents({}), terms, [ONE] * len(terms)
        )
    if design.has_sequences:
        sums["sequences"] = plant_of(system).risk
    found: dict[str, dict[str, Result]] = {}
    for key, own in (sums or {"gates": plant_of(system).tops}).items():
        for name, phase in {term.phase.name: term.phase for term in own.terms}.items():
            chosen = [k for k, term in enumerate(own.terms) if term.phase.name == name]
            terms = [own.terms[k]._replace(phase=phase._replace(share=1)) for k in chosen]
            if name:  # in a plant of many files, some may have no phases
                parts = found.setdefault(name, {"time_fraction": Number(phase.fraction)})
                parts[key] = _of_phase(key, terms, own.intervals[..., chosen])
    return Group({name: Group(parts) for name, parts in found.items()})


def sequence_defaults(system: System) -> list[str]:
    """What a system that is one gate adds to its defaults, if its model has event trees."""
    if not system.design.has_sequences or system.copula is not None:
        return []
    with suppress(ModelError):  # which `sequences` will then report
        plant = plant_of(system)
        if not plant.events.keys() >= set(plant.names):
            return []
    return ["sequences", *["frequency"] * bool(system.keys.frequencies)]


def _counted(plant: Plant) -> list[tuple[tuple[str, str], np.ndarray, np.ndarray]]:
    """The initiating event and name of each sequence that counts; its probability and frequency."""
    risk = plant.risk
    rates = risk.batched(plant.rates)
    probabilities = by_name(risk.terms, risk.intervals)
    return [
        ((event, name), probability, probability * rates[..., k])
        for k, event in enumerate(plant.ends.frequencies)
        for name, probability in probabilities[event].items()
        if plant.ends.counts(name)
    ]


def _of_phase(key: str, terms: Sequence[Term], intervals: np.ndarray) -> Result:
    if key == "sequences":
        return _by_initiator(terms, intervals)
    return (
        _named(by_name(terms, intervals)[""], "gate")
        if key == "gates"
        else _number(intervals[..., 0])
    )


def _by_initiator(terms: Sequence[Term], intervals: np.ndarray) -> Group:
    return Group(
        {event: _named(own, "sequence") for event, own in by_name(terms, intervals).items()}
    )


def _named(intervals: dict[str, np.ndarray], of: str) -> Result:
    if any(np.isnan(x[0]).any() for x in intervals.values()):
        return Group({name: _number(x) for name, x in intervals.items()})
    return ByComponent(intervals, [x[0] for x in intervals.values()], of, unit="probability")


def _number(interval: np.ndarray) -> Result:
    exact, lower, upper = interval
    return Bounds(lower, upper, note=_PAST_THE_LIMIT) if np.isnan(exact).any() else Number(exact)
