"""What qualifies every result of a model: its alignment of phases, and its substitutions."""

import math

from jaxrel.errors import _unknown
from jaxrel.formats._mef._definitions import Definition, Definitions
from jaxrel.formats._mef._gates import Gates
from jaxrel.formats._tree import number_fault
from jaxrel.models._event_trees import Phase

_TOLERANCE = 1e-4  # of the sum of time fractions, which are typed to a few digits


def read_phases(definitions: Definitions, gates: Gates) -> list[Phase]:
    """The phases of the model's alignment, if it has one."""
    if not (alignments := definitions.above("alignment")):
        return []
    alignment, *others = alignments
    if others:
        names = f"{alignment.name!r} and {others[0].name!r}"
        raise others[0].error(f"a model takes one alignment, but has {names}")
    file, phases = alignment.file, {}
    for element in file.children(alignment.element, 1, None):
        if element.tag != "define-phase":
            raise file.error(element, f"expected <define-phase>, not <{element.tag}>")
        name, fraction = (file.attribute(element, key) for key in ("name", "time-fraction"))
        if name in phases:
            raise file.error(element, f"the phase {name!r} is defined twice")
        if number_fault(fraction) or not 0 <= float(fraction) <= 1:
            cause = f"the time fraction of {name!r} should be from 0 to 1, not {fraction[:40]!r}"
            raise file.error(element, cause)
        settings = []
        for instruction in file.children(element, 0, None):
            if instruction.tag != "set-house-event":
                raise file.error(instruction, f"<{instruction.tag}> in a phase is not evaluated")
            settings.append(gates.setting(instruction, alignment))
        phases[name] = Phase(name, float(fraction), frozenset(dict(settings).items()), 0)
    if abs((total := math.fsum(phase.fraction for phase in phases.values())) - 1) > _TOLERANCE:
        raise alignment.error(
            f"the time fractions of {alignment.name!r} sum to {total:.15g}, not 1"
        )
    return [phase._replace(share=phase.fraction / total) for phase in phases.values()]


def read_restriction(definitions: Definitions, gates: Gates) -> int:
    """The signal that is true where the hypothesis of each substitution implies its target."""
    return gates.circuit.all([_implication(s, gates) for s in definitions.above("substitution")])


def _implication(substitution: Definition, gates: Gates) -> int:
    file, name = substitution.file, substitution.name
    parts = file.children(substitution.element, 2, 3)
    if "source" in (tags := [part.tag for part in parts]):
        raise substitution.error(
            f"the substitution {name!r} has a <source>, so it is non-declarative: it rewrites cut "
            "sets, and has no exact probability"
        )
    if tags != ["hypothesis", "target"]:
        raise substitution.error(f"the substitution {name!r} takes a <hypothesis> and a <target>")
    kinds = ("delete-terms", "recovery-rule", "exchange-event")
    if (kind := substitution.element.get("type", kinds[0])) not in kinds:
        raise substitution.error(_unknown("type of substitution", kind, kinds))
    hypothesis, target = (gates.formula(part, substitution) for part in parts)
    return gates.circuit.any([~hypothesis, target])
