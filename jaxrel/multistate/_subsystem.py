"""A subsystem as the user states it, and the units that it may choose from."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from numbers import Integral
from typing import Any, Literal

from jaxrel._numerics.decimals import as_typed, exact
from jaxrel.errors import LimitError, ModelError

MAX_UNITS = 1000
LAWS = ("p", "q", "exponential")


@dataclass(frozen=True)
class Subsystem:
    """Units in hot or cold standby. It works while one of them does.

    A choice of unit maps one of `p`, `q` and `exponential` to a number, and each resource to what
    a unit takes of it. `max_units` may be left out where the limits bound the units.
    """

    name: str
    choices: Sequence[Mapping[str, Any]]
    _: KW_ONLY
    min_units: int = 1
    max_units: int | None = None
    standby: Literal["hot", "cold"] = "hot"

    def __post_init__(self) -> None:
        most = self.min_units if self.max_units is None else self.max_units
        if not self.choices or isinstance(self.choices, Mapping):
            raise self._error("there should be a list of at least one choice")
        if self.standby not in ("hot", "cold"):
            raise self._error(f"standby should be 'hot' or 'cold', not {self.standby!r}")
        for key, count in (("min_units", self.min_units), ("max_units", most)):
            if not isinstance(count, Integral) or count < 0:
                raise self._error(f"{key} should be a whole number of 0 or more, not {count}")
        if most < self.min_units:
            raise self._error(f"min_units is {self.min_units}, but max_units is {most}")
        if most > MAX_UNITS:
            raise LimitError(f"{most:,} units pass the limit of {MAX_UNITS:,}", place=self._place)

    @property
    def _place(self) -> str:
        return f"subsystem {self.name!r}"

    def _error(self, cause: str) -> ModelError:
        return ModelError(cause, place=self._place)


@dataclass(frozen=True)
class Unit:
    """A choice in exact numbers. `hazard` is lambda t, which is -log(p)."""

    p: Fraction
    hazard: float
    resources: dict[str, Fraction]


def units_of(subsystem: Subsystem, time: float | None) -> list[Unit]:
    try:
        return [_unit(choice, time) for choice in subsystem.choices]
    except ModelError as error:
        raise subsystem._error(error.cause) from None


def from_smaller(p: float, q: float) -> Fraction:
    """The probability p = 1 - q, from whichever of the two floats has the digits."""
    return Fraction(p) if p < q else 1 - Fraction(q)


def log(p: Fraction) -> float:
    """To full relative precision, near 1 as well as near 0."""
    if 2 * p.numerator > p.denominator:
        return math.log1p((p.numerator - p.denominator) / p.denominator)
    return math.log(p.numerator) - math.log(p.denominator) if p else -math.inf


def _unit(choice: Mapping[str, Any], time: float | None) -> Unit:
    numbers = {key: exact(value) for key, value in choice.items()}
    laws = [law for law in LAWS if law in numbers]
    if len(laws) != 1:
        raise ModelError("a choice should have exactly one of p, q and exponential")
    for key, number in numbers.items():
        if number < 0 or number > (1 if key in ("p", "q") else 10**300):
            wanted = "between 0 and 1" if key in ("p", "q") else "between 0 and 1e300"
            raise ModelError(f"{key} should be {wanted}, not {as_typed(number)}")
    value = numbers.pop(laws[0])
    if laws != ["exponential"]:
        p = value if laws == ["p"] else 1 - value
        return Unit(p, -log(p), numbers)
    if time is None or not 0 <= time < math.inf:
        raise ModelError("an exponential choice needs a finite time of at least 0")
    hazard = float(value) * float(time)
    return Unit(from_smaller(math.exp(-hazard), -math.expm1(-hazard)), hazard, numbers)
