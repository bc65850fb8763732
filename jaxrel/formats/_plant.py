"""MEF files to a design: of the system under one gate, or of a whole plant."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from jaxrel.diagrams._circuit import Circuit
from jaxrel.errors import JaxrelError, ModelError
from jaxrel.formats._mef import Contents, MefModel, UnevaluatedError
from jaxrel.formats._plant_files import joined
from jaxrel.formats._source import Source
from jaxrel.models._design import Design
from jaxrel.models._plant_design import PlantDesign


def mef_design(
    sources: Sequence[Source], top: str | None, sequences: Sequence[str] | None, circuit: Circuit
) -> Design:
    """A model is about a gate if it names one, or has only one and chooses no sequences."""
    model = MefModel(sources, top, circuit)
    if top is None and (len(model.tops) != 1 or sequences is not None):
        return _design([model.contents()], sequences)
    if model.alignments:
        design: Design = _design([model.contents(event_trees=False)], None, is_gate=True)
    else:
        tree = model.tree()
        design = Design.of_circuit(circuit, tree.works)
        design = replace(design, events=tree.events, parameters=tree.parameters, house=tree.house)
    whole, has_sequences = _Whole(sources, sequences), model.has_event_trees
    try:
        if has_sequences:
            whole()
    except JaxrelError as error:  # which must not cost a sound gate its results
        if top is not None or isinstance(error, UnevaluatedError):
            sources[0].note(f"The event trees are passed over: {error}.")
            has_sequences = False
    return replace(design, whole=whole, has_sequences=has_sequences)


def plant_design(entries: Sequence[Source], sequences: Sequence[str] | None) -> Design:
    """One plant from files that each stand alone, and from all such files in folders."""
    files: dict[Path, Source] = {}
    for entry in entries:
        if not (found := [entry] if entry.suffix == ".xml" else entry.listing(".xml")):
            raise ModelError("holds no MEF file (.xml)", str(entry))
        files |= {Path(os.path.normpath(file.path.absolute())): file for file in found}
    stems = Counter(path.stem for path in files)
    parts, common = {}, os.path.commonpath(files)
    for path, file in files.items():
        model = MefModel([file], None, Circuit())
        if not model.has_event_trees:
            cause = (
                "has no initiating event with an event tree. Each file of a plant stands alone; "
                "files that complete one another go in `structure.file`"
            )
            raise ModelError(cause, str(file))
        name = path.stem if stems[path.stem] == 1 else path.relative_to(common).as_posix()
        parts[name] = model.contents()
    return _design(joined(parts), sequences)


def _design(
    parts: Sequence[Contents], sequences: Sequence[str] | None, is_gate: bool = False
) -> PlantDesign:
    logics = [part.logic for part in parts]
    names = (logic.aliases.get(name, name) for logic in logics for name in logic.circuit.names)
    return replace(
        PlantDesign.of_logics(logics, list(dict.fromkeys(names)), is_gate),
        events={name: event for part in parts for name, event in part.events.items()},
        parameters={name: value for part in parts for name, value in part.parameters.items()},
        house={name: state for part in parts for name, state in part.house.items()},
        has_sequences=any(logic.initiators for logic in logics),
        sequences=None if sequences is None else tuple(sequences),
    )


class _Whole:
    """Reads all of a model when that is first asked for, as one gate needs only what it reaches."""

    def __init__(self, sources: Sequence[Source], sequences: Sequence[str] | None) -> None:
        self._sources, self._sequences = sources, sequences

    def __call__(self) -> Design:
        return self._design

    @cached_property
    def _design(self) -> Design:
        return _design([MefModel(self._sources, None, Circuit()).contents()], self._sequences)
