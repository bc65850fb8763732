"""Values in the terms of strict JSON, as a record holds them."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from jaxrel.errors import LimitError

# What `json.loads` gives. A result's type says how to read it.
Json: TypeAlias = Any

# Python neither prints nor reads integers of much more than this many digits.
MAX_DIGITS = 4000
_TOO_LARGE = 10**MAX_DIGITS


def plain(value: object) -> Json:
    """Arrays become lists, infinity is "inf", and 0/0 is None."""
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
    return plain(value.tolist())  # type: ignore[attr-defined]
