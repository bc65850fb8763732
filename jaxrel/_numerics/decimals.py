"""Numbers as the decimals that were typed, so that 0.1 + 0.7 meets 0.8."""

import math
import numbers
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any

from jaxrel.errors import ModelError

# Past float64's range an exponent would only make enormous integers.
_MAX_EXPONENT = 400


def exact(number: Any) -> Fraction:
    """The number as a fraction. A float stands for the shortest decimal that prints it."""
    if type(number) is Fraction:
        return number
    if type(number) is not Decimal and isinstance(number, numbers.Rational):
        return Fraction(int(number.numerator), int(number.denominator))
    try:
        decimal = Decimal(str(number))
    except ArithmeticError:
        raise ModelError(f"{number!r} is not a number") from None
    if not decimal.is_finite() or (decimal and abs(decimal.adjusted()) > _MAX_EXPONENT):
        raise ModelError(f"{number} is not a finite number within the range of float64")
    return Fraction(decimal)


def as_typed(number: Any) -> str:
    """For a message: 1.5, where a fraction would print as 3/2."""
    return f"{float(number):.15g}" if abs(number) < 10**308 else "-inf" if number < 0 else "inf"


def on_grid(values: Iterable[Fraction]) -> tuple[list[int], Fraction]:
    """The values as whole multiples of the largest common step, and that step."""
    values = list(values)
    scale = math.lcm(*(value.denominator for value in values))
    multiples = [value.numerator * (scale // value.denominator) for value in values]
    divisor = math.gcd(*multiples) or 1
    return [multiple // divisor for multiple in multiples], Fraction(divisor, scale)
