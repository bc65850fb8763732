"""Tables of keys, as model files and Python callers give them: value types and validation."""

import re
import sys
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import cache
from numbers import Real
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationError,
    WithJsonSchema,
    model_validator,
)

from jaxrel._names import normal_name
from jaxrel._numerics.decimals import as_typed, exact
from jaxrel.errors import ModelError, _unknown

_LARGEST = int(sys.float_info.max)
_TOP_KEYS = (
    "$schema",
    "kind",
    "version",
    "analyses",
    "time",
    "trials",
    "seed",
    "node_limit",
    "about",
)


def _numeric(value: Any) -> Any:
    if getattr(value, "shape", None) == ():  # a NumPy or JAX scalar
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise ValueError(f"should be a number, not {_quoted(value)}")
    return value


def _quoted(value: Any) -> str:
    return re.sub(r"Decimal\('(.*?)'\)", r"\1", repr(value))[:60]


def _whole(value: Any) -> int:
    """People write counts such as 1e6."""
    if (fraction := exact(_numeric(value))).denominator != 1:
        raise ValueError(f"should be a whole number, not {value}")
    return int(fraction)


Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Probability = Annotated[Number, Field(ge=0, le=1)]
Whole = Annotated[int, BeforeValidator(_whole)]
Names = Annotated[
    list[str], BeforeValidator(lambda v: [v] if isinstance(v, str) else v, list[str] | str)
]
Exact = Annotated[
    Fraction,
    PlainValidator(lambda value: exact(_numeric(value))),
    WithJsonSchema({"type": "number"}),
]


def _value(wanted: str, holds: Callable[[Fraction], bool]) -> PlainValidator:
    def validated(value: Any) -> Fraction | str:
        if isinstance(value, str) and not re.fullmatch(r"[-+\d.,\s]+([eE][-+]?\d+)?%?|", value):
            return normal_name(value)
        if not holds(number := exact(_numeric(value))):
            raise ValueError(f"should be {wanted}, not {as_typed(number)}")
        if abs(number.numerator) > _LARGEST * number.denominator:
            raise ValueError("should be a finite number within the range of float64")
        return number

    return PlainValidator(validated)


# A number, or the name of a parameter.
_NAMED = WithJsonSchema({"type": ["number", "string"]})
Value = Annotated[Fraction | str, _value("a number", lambda x: True), _NAMED]
PositiveValue = Annotated[Fraction | str, _value("greater than 0", lambda x: x > 0), _NAMED]
NonNegativeValue = Annotated[
    Fraction | str, _value("greater than or equal to 0", lambda x: x >= 0), _NAMED
]
Share = Annotated[Fraction | str, _value("between 0 and 1", lambda x: 0 <= x <= 1), _NAMED]
Count = Annotated[
    Fraction | str, _value("a whole number from 1", lambda x: x >= 1 and x % 1 == 0), _NAMED
]
Name = Annotated[str, BeforeValidator(normal_name, str | int)]


class Section(BaseModel):
    """A table in a model file. A `ValueError` from its validators is reported under its key."""

    # Deferred, so that a run builds the validators of the kinds it meets and no others.
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in _keys(cls):
                if key in _TOP_KEYS:
                    raise ValueError(f"the key {key!r} belongs at the top, above all tables")
                raise ValueError(_unknown("key", key, _keys(cls)))
        return data


@cache
def _keys(section: type[Section]) -> list[str]:
    return [field.alias or name for name, field in section.model_fields.items()]


S = TypeVar("S", bound=Section)


def validate(schema: type[S], document: Any) -> S:
    """The document as `schema`, or a `ModelError` at the key of its first fault."""
    try:
        return schema.model_validate(document)
    except ValidationError as error:
        # Of a union's branches, the one that got furthest is the one the user meant.
        first = error.errors()[0]["loc"][:1]
        fault = max((e for e in error.errors() if e["loc"][:1] == first), key=_depth)
        raise ModelError(_cause(fault), place=_place(fault, document)) from None


def _depth(fault: Any) -> tuple[int, bool]:
    return len(fault["loc"]), fault["type"] == "value_error"


def _cause(fault: Any) -> str:
    if fault["type"] == "value_error":
        return str(fault["ctx"]["error"])
    if fault["type"] == "missing":
        return "is required, but missing"
    wanted = "should be a table" if fault["type"] == "model_type" else fault["msg"]
    return f"{wanted.removeprefix('Input ')}, not {_quoted(fault['input'])}"


def _place(fault: Any, document: Any) -> str:
    """The dotted key of a fault, without the labels that pydantic adds for union branches."""
    place = ""
    for key in fault["loc"]:
        if isinstance(document, list) and isinstance(key, int) and key < len(document):
            place, document = f"{place}[{key}]", document[key]
        elif isinstance(document, dict) and key in document:
            place, document = f"{place}.{key}", document[key]
    if fault["type"] == "missing":
        place += f".{fault['loc'][-1]}"
    return place.lstrip(".")
