"""Hours, years and FIT, carried through expressions and converted where two of them meet.

A value stays in the unit that its file gives it until then, so a parameter is replaced in that
unit too. Once the file has scaled a value by a plain number, it may have converted it itself, and
nothing tells: such a value is left as it is, with a note.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from jaxrel.errors import ModelError
from jaxrel.laws._evaluation import constants
from jaxrel.laws._expressions import Expression, constant

_BASES = ("hours", "years", "fit")
_HOURS_IN = (1.0, 8760.0, 1e9)  # FIT counts failures in 1e9 hours


class Unit(NamedTuple):
    """The powers of the three bases of time. Those of a `logarithm` belong to its argument."""

    powers: tuple[float, ...] = (0, 0, 0)
    by_hand: bool = False
    logarithm: bool = False

    @property
    def bases(self) -> set[str]:
        return {base for base, power in zip(_BASES, self.powers, strict=True) if power}

    @property
    def dimension(self) -> float:
        """1 for a time, and -1 for a rate."""
        return sum(self.powers)

    def to_the(self, exponent: float) -> "Unit":
        return self._replace(powers=tuple(exponent * power for power in self.powers))


PLAIN = Unit()
HOURS = Unit((1, 0, 0))
UNITS = {
    **dict.fromkeys(("bool", "int", "float", "demands"), PLAIN),
    "hours": HOURS,
    "hours-1": Unit((-1, 0, 0)),
    "years": Unit((0, 1, 0)),
    "years-1": Unit((0, -1, 0)),
    "fit": Unit((0, 0, -1)),
}


class Quantity(NamedTuple):
    value: Expression
    unit: Unit = PLAIN


# Which arguments of a built-in are rates (-1) and times (1), by its name and their number.
_DIMENSIONS = {
    ("exponential", 2): (-1, 1),
    ("exponential", 4): (0, -1, -1, 1),
    ("GLM", 4): (0, -1, -1, 1),
    ("Weibull", 4): (1, 0, 1, 1),
    ("periodic-test", 4): (-1, 1, 1, 1),
    ("periodic-test", 5): (-1, -1, 1, 1, 1),
    ("periodic-test", 11): (-1, -1, -1, 1, 1, 0, 1, 0, 0, 0, 1),
}
_COMPARISONS = ("eq", "df", "lt", "gt", "leq", "geq")
_ALIKE = ("add", "sub", "min", "max", "mean", "mod", "neg", "abs", "ceil", "floor", *_COMPARISONS)
_MOST_FAILURES = 100  # a count over a time is a rate; 8760 over a time is a conversion
_LEAST_HOURS = 0.01  # a shorter time beside FIT is in units of 1e9 hours


class Units:
    """The rules of units at one element. `note` takes a clause on what was assumed there."""

    def __init__(self, note: Callable[[str], None]) -> None:
        self._note = note

    def apply(self, tag: str, args: list[Quantity]) -> tuple[list[Expression], Unit]:
        """An operation's arguments, converted as it needs them, and the unit of its result."""
        if dimensions := _DIMENSIONS.get((tag, len(args))):
            return self._built_in(tag, args, dimensions), PLAIN
        if tag in ("mul", "div"):
            return [arg.value for arg in args], _product(args, divide=tag == "div")
        args = [self.settled(arg) for arg in args]
        values, first = [arg.value for arg in args], args[0].unit
        if alike := _alike(tag, len(args)):
            converted, unit = self._agreed([args[k] for k in alike])
            for k, value in zip(alike, converted, strict=True):
                values[k] = value
            return values, PLAIN if tag in _COMPARISONS else unit
        if tag == "log" and first.bases and not first.logarithm:
            return values, first._replace(logarithm=True)
        if first.logarithm and (tag, len(args)) in (("exp", 1), ("lognormal-deviate", 2)):
            return values, first._replace(logarithm=False)
        if tag == "lognormal-deviate" and len(args) == 3:
            return values, first
        if tag == "gamma-deviate":
            return values, args[1].unit
        if tag == "sqrt" or (tag == "pow" and values[1].op == "constant"):
            return values, first.to_the(0.5 if tag == "sqrt" else values[1].pair[0])
        lost = next((arg.unit for arg in args if arg.unit.bases - {"hours"}), None)
        return values, PLAIN if lost is None else lost._replace(by_hand=True)

    def declared(self, quantity: Quantity, unit: Unit) -> Quantity:
        """The value of a parameter that is declared to be in `unit`."""
        value, own = quantity = self.settled(quantity)
        if unit == PLAIN or own == unit:
            return quantity
        if own.by_hand or own.logarithm or own.dimension != unit.dimension:
            if own.bases - unit.bases:
                self._left_alone(own)
            return Quantity(value, unit)
        return Quantity(_converted(quantity, unit), unit)

    def settled(self, quantity: Quantity) -> Quantity:
        """A rate times a time as the plain number that it is."""
        unit = quantity.unit
        if unit.dimension or not unit.bases:
            return quantity
        if unit.by_hand:
            self._left_alone(unit)
            return Quantity(quantity.value)
        return Quantity(_converted(quantity, PLAIN))

    def result(self, quantity: Quantity) -> Expression:
        """A probability, a factor or a frequency."""
        value, unit = self.settled(quantity)
        if unit.by_hand and unit.bases - {"hours"}:
            self._left_alone(unit)
        elif "fit" in unit.bases:
            self._note("a value in the unit fit stands for a plain number, and is not converted")
        return value

    def _agreed(self, args: Sequence[Quantity]) -> tuple[list[Expression], Unit]:
        """Arguments that must be in one unit, such as the terms of a sum."""
        units = [arg.unit for arg in args if arg.unit.bases]
        values = [arg.value for arg in args]
        if not units:
            return values, PLAIN
        if any(u.by_hand for u in units) or len({(u.dimension, u.logarithm) for u in units}) > 1:
            unusual = next((unit for unit in units if unit.bases != {"hours"}), units[0])
            return values, unusual._replace(by_hand=True)
        plain = any(not arg.unit.bases and not _is_zero(arg.value) for arg in args)
        if len(set(units)) > 1:
            if plain or units[0].logarithm:
                raise _mixed("an expression", set().union(*(unit.bases for unit in units)))
            unit = HOURS.to_the(units[0].dimension)
            return [_converted(arg, unit) if arg.unit.bases else arg.value for arg in args], unit
        if plain and not units[0].logarithm and (bases := units[0].bases - {"hours"}):
            self._note(f"a plain number beside a value in {min(bases)} is taken in that unit too")
        return values, units[0]

    def _built_in(
        self, tag: str, args: list[Quantity], dimensions: tuple[int, ...]
    ) -> list[Expression]:
        args = [arg if d else self.settled(arg) for arg, d in zip(args, dimensions, strict=True)]
        values = [arg.value for arg in args]
        timed = {k: args[k] for k, d in enumerate(dimensions) if d and not _is_zero(values[k])}
        if not (unusual := [arg.unit for arg in timed.values() if arg.unit.bases - {"hours"}]):
            return values
        known = {k: arg for k, arg in timed.items() if arg.unit.bases and not arg.unit.by_hand}
        plain = [k for k, arg in timed.items() if not arg.unit.bases]
        bases = set().union(*(arg.unit.bases for arg in known.values()))
        scaled = len(known) + len(plain) < len(timed)
        if bases == {"fit"}:
            scaled |= any(dimensions[k] > 0 and _mean(values[k]) < _LEAST_HOURS for k in plain)
        if scaled:
            self._left_alone(unusual[0])
        elif plain:
            base = "years" if bases == {"years"} else "hours"
            self._note(f"a plain rate or time beside a value in {_words(bases)} is taken in {base}")
        if len(bases) < 2 and (scaled or bases == {"years"}):
            return values
        if "years" in bases and len(known) < len(timed):
            raise _mixed(f"<{tag}>", bases)
        for k, arg in known.items():
            values[k] = _converted(arg, HOURS.to_the(arg.unit.dimension))
        return values

    def _left_alone(self, unit: Unit) -> None:
        bases = _words(unit.bases - {"hours"} or unit.bases)
        self._note(
            f"the file's own arithmetic is taken to convert the unit {bases}, "
            "so no further conversion is made"
        )


def _alike(tag: str, count: int) -> Sequence[int]:
    """The arguments that share their unit with each other, and with the result."""
    if tag in _ALIKE or tag in ("uniform-deviate", "normal-deviate"):
        return range(count)
    if tag in ("ite", "switch"):
        return [*range(1, count - 1, 2), count - 1]
    return range(2, count, 2) if tag == "histogram" else ()


def _product(args: list[Quantity], divide: bool) -> Unit:
    units = [arg.unit.to_the(-1 if divide and k else 1) for k, arg in enumerate(args)]
    factors = [arg.value for arg in args if not arg.unit.bases]
    if divide and not args[0].unit.bases and _mean(factors[0]) in range(_MOST_FAILURES + 1):
        factors = factors[1:]
    powers = tuple(map(sum, zip(*(unit.powers for unit in units), strict=True)))
    by_hand = any(unit.by_hand or unit.logarithm for unit in units)
    by_hand |= any(abs(factor.pair[0]) != 1 for factor in factors)
    return Unit(powers, by_hand) if any(powers) else PLAIN


def _converted(quantity: Quantity, unit: Unit) -> Expression:
    powers = zip(_HOURS_IN, quantity.unit.powers, unit.powers, strict=True)
    steps = [(hours, old - new) for hours, old, new in powers if hours != 1 and old != new]
    value = quantity.value
    for hours, power in steps:  # dividing by 8760 rounds once, where its inverse would twice
        factor = constant(hours ** min(abs(power), 30))
        value = Expression("mul" if power > 0 else "div", value, factor, origin=value.origin)
    return value


def _mean(value: Expression) -> float:
    if value.op == "constant" or value.timed:
        return math.inf if value.timed else value.pair[0]
    return constants([value])[0]


def _is_zero(value: Expression) -> bool:
    return value.pair[0] == 0


def _words(bases: set[str]) -> str:
    return " and ".join(sorted(bases))


def _mixed(what: str, bases: set[str]) -> ModelError:
    return ModelError(
        f"{what} mixes the units {_words(bases)} with a value whose unit is not known; "
        "make that a parameter with a unit"
    )
