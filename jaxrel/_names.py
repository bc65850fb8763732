"""Names in one form, so that two which look alike are one name."""

import math
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from jaxrel.errors import ModelError

Value = TypeVar("Value")


def normal_name(name: object) -> str:
    """The name with its accents composed (NFC) and no space around it. 7 and 7.0 stand for "7"."""
    if isinstance(name, str):
        if text := unicodedata.normalize("NFC", name).strip():
            return str(text)  # NumPy's strings are a subclass
    elif isinstance(name, Real) and not isinstance(name, bool) and math.isfinite(name):
        return str(math.floor(name)) if name == math.floor(name) else str(name)
    raise ModelError(f"a name is a non-empty string or a number, not {name!r}")


def normal_names(names: Iterable[object]) -> tuple[str, ...]:
    """Each name in its normal form. None may come twice."""
    seen: dict[str, None] = {}
    for name in map(normal_name, names):
        if name in seen:
            raise ModelError(f"the name {name!r} appears twice")
        seen[name] = None
    return tuple(seen)


def normal_keys(mapping: Mapping[Any, Value]) -> dict[str, Value]:
    return dict(zip(normal_names(mapping), mapping.values(), strict=True))


def labelled(values: Any, names: Collection[str] = ()) -> Any:
    """A mapping, or a data frame or series whose labels are names, as a mapping by normal name.

    Anything else stays as it is. Labels that are numbers mostly just count the rows, so they are
    taken for names only if they are these `names`.
    """
    if isinstance(values, Mapping):
        return normal_keys(values)
    labels = getattr(values, "columns", getattr(values, "index", None))
    if labels is None or callable(labels):
        return values
    if not all(isinstance(label, str) for label in labels) and set(map(str, labels)) != set(names):
        return values
    is_frame = hasattr(values, "columns")
    entries = (np.asarray(values[label]) for label in labels) if is_frame else values.to_list()
    return dict(zip(normal_names(labels), entries, strict=True))
