"""What a run says about one model, and its form as a line of JSON."""

import json
import math
from dataclasses import dataclass, field, fields
from decimal import Decimal
from fractions import Fraction
from pathlib import PurePath
from typing import Any

from jaxrel import __version__
from jaxrel.errors import LimitError

FORMAT_VERSION = 1
# Python neither prints nor reads integers of much more than this many digits.
MAX_DIGITS = 4000
_TOO_LARGE = 10**MAX_DIGITS


@dataclass(frozen=True, kw_only=True)
class Record:
    """One model's results by analysis, or the error that stopped it.

    `inputs` are the files that the model read. `digest` covers their contents and the overrides;
    it is None after an error that the input did not cause, such as a timeout.
    """

    file: str
    name: str
    kind: str | None
    status: str
    results: dict[str, Any] = field(default_factory=dict)
    error: str | None = None
    format_version: int = FORMAT_VERSION
    jaxrel_version: str = __version__
    seed: int | None = None
    device: str | None = None
    inputs: list[str] = field(default_factory=list)
    digest: str | None = None


_KEYS = frozenset(key.name for key in fields(Record))


def failure(file: str, message: str, **provenance: Any) -> Record:
    """The record of a model that gave no results."""
    name = PurePath(file).stem
    return Record(file=file, name=name, kind=None, status="error", error=message, **provenance)


def to_line(record: Record) -> str:
    """Strict JSON in ASCII, which every encoding and terminal leaves alone."""
    keys = dict(vars(record))
    del keys["error" if record.status == "ok" else "results"]
    return json.dumps(keys) + "\n"


def from_line(line: bytes) -> Record | None:
    """The record on a line, or None if it holds none, as after a write that was cut short."""
    try:
        record = Record(**{key: value for key, value in json.loads(line).items() if key in _KEYS})
        paths = [record.file, *record.inputs]
    except (ValueError, TypeError, AttributeError):
        return None
    return record if all(isinstance(path, str) for path in paths) else None


def plain(value: Any) -> Any:
    """A result in the terms of strict JSON: infinity is "inf", and 0/0 is None."""
    if isinstance(value, float):
        if math.isfinite(value):
            return float(value) + 0.0  # adding 0 turns -0 into 0
        return None if math.isnan(value) else str(float(value))
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, str) or value is None:
        return value
    if isinstance(value, int):
        if abs(value) >= _TOO_LARGE:
            raise LimitError(f"the result is longer than the limit of {MAX_DIGITS:,} digits")
        return value
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Fraction | Decimal):
        return plain(float(value))
    return plain(value.tolist())
