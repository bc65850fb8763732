"""What a run says about one model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Record:
    """One model's results by analysis, or the error that stopped it."""

    file: str
    name: str
    kind: str | None
    status: str
    results: dict[str, Any] = field(default_factory=dict)
    error: str | None = None


def plain(value: Any) -> Any:
    """A result in the terms of strict JSON: infinity is "inf", and 0/0 is None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float | Fraction):
        if math.isinf(value):
            return str(value)
        return None if math.isnan(value) else float(value) + 0.0  # adding 0 turns -0 into 0
    return value
