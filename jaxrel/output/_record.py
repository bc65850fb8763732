"""What a run says about one model, and its form as a line of JSON."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from jaxrel import __version__
from jaxrel.analyses._findings import Findings, typed
from jaxrel.analyses._plain import Json
from jaxrel.output import _frames, _html

if TYPE_CHECKING:
    import pandas

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Record:
    """One model's results by analysis, or the error that stopped it.

    `notes` say what was assumed or passed over. `layout` holds the type and the words of each
    result, for showing it. `inputs` are the files that the model read. `digest` covers their
    contents and the overrides; it is None after an error that the input did not cause, such as a
    timeout.
    """

    file: str
    name: str
    kind: str | None
    status: str
    results: dict[str, Json] = field(default_factory=dict)
    error: str | None = None
    notes: list[str] = field(default_factory=list)
    format_version: int = FORMAT_VERSION
    jaxrel_version: str = __version__
    jax_version: str | None = None
    seed: int | None = None
    device: str | None = None
    inputs: list[str] = field(default_factory=list)
    digest: str | None = None
    layout: dict[str, Json] = field(default_factory=dict, repr=False)

    def to_frame(self, analysis: str | None = None) -> "pandas.DataFrame":
        """One analysis as a table of its own or, by default, a row for each value of all."""
        return _frames.frame([findings(self)], analysis, several=False)

    def _repr_html_(self) -> str:
        return _html.for_notebook(findings(self))


def to_frame(records: Iterable[Record], analysis: str | None = None) -> "pandas.DataFrame":
    """The frames of several records as one, with columns that name each row's model."""
    return _frames.frame(list(map(findings, records)), analysis, several=True)


def findings(record: Record) -> Findings:
    results, axis, assumptions, data = typed(record.results, record.layout)
    notes = record.notes
    if not record.layout:  # the results of an earlier release hold their own notes
        notes = list(dict.fromkeys(note for result in results.values() for note in result.notes()))
    model = record.file, record.name, record.kind, record.error
    return Findings(*model, notes, results, axis, assumptions, data)


_KEYS = frozenset(key.name for key in fields(Record))


def failure(file: str, message: str, **provenance: Any) -> Record:
    """The record of a model that gave no results."""
    name = PurePath(file).stem
    return Record(file=file, name=name, kind=None, status="error", error=message, **provenance)


def to_line(record: Record) -> str:
    """Strict JSON in ASCII, which every encoding and terminal leaves alone."""
    keys = dict(vars(record))
    del keys["error" if record.status == "ok" else "results"]
    if record.jax_version is None:  # an error, or a record of an earlier release that is kept
        del keys["notes"], keys["jax_version"], keys["layout"]
    return json.dumps(keys) + "\n"


def from_line(line: bytes) -> Record | None:
    """The record on a line, or None if it holds none, as after a write that was cut short."""
    try:
        record = Record(**{key: value for key, value in json.loads(line).items() if key in _KEYS})
        paths = [record.file, *record.inputs]
    except (ValueError, TypeError, AttributeError):
        return None
    return record if all(isinstance(path, str) for path in paths) else None
