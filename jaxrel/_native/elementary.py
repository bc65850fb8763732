"""NumPy's functions of floats, for the vectors of a kernel. The module can stand in for `xp`.

Exponentials and logarithms are written out, as the C library's take one lane at a time. They are
good to a few roundings. A subnormal number counts as 0.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from jaxrel._native import language
from jaxrel._native.code import DOUBLE, FLOAT, INT, INT32, Type
from jaxrel._native.language import Cell, Operand, Value, as_long_as, full, intrinsic

nan, inf = math.nan, math.inf
abs, ceil, floor, sqrt, copysign, pow = (
    partial(intrinsic, name) for name in ("fabs", "ceil", "floor", "sqrt", "copysign", "pow")
)
add, subtract, divide, negative = Value.__add__, Value.__sub__, Value.__truediv__, Value.__neg__

_TYPES: dict[Any, Type] = {np.float32: FLOAT, np.float64: DOUBLE, np.int64: INT}
_LN2 = 0.693359375, -2.1219444005469058e-4  # the first has few bits, so its multiples are exact


def astype(x: Value, dtype: type) -> Value:
    if not (x.is_whole and dtype is np.float32):
        return x.to(_TYPES[dtype])
    # Few processors convert vectors of 64-bit integers, so an odd one goes by its halves.
    size = x ^ -(x >> 63)
    high, low = (size >> 32).to(INT32), size.to(INT32) >> 1
    result = high.to(FLOAT) * 2.0**32 + (low.to(FLOAT) * 2 + 1)
    return copysign(result, (x >> 32).to(INT32).view(FLOAT))


def where(condition: Value, then: Operand, otherwise: Operand) -> Value:
    if not isinstance(then, Value) and not isinstance(otherwise, Value):
        then = full(DOUBLE, then)
    return language.where(condition, then, otherwise)


def isnan(x: Value) -> Value:
    return x != x


def minimum(a: Value, b: Operand) -> Value:
    return where(isnan(a) | (a < b), a, b)


def maximum(a: Value, b: Operand) -> Value:
    return where(isnan(a) | (a > b), a, b)


def while_loop(
    condition: Callable[[Sequence[Value]], Value],
    body: Callable[[Sequence[Value]], Sequence[Value]],
    start: Sequence[Operand],
) -> list[Value]:
    """As `jax.lax.while_loop`."""
    cells = [Cell(x) for x in start]
    for _ in as_long_as(lambda: condition([cell.get() for cell in cells])):
        for cell, x in zip(cells, body([cell.get() for cell in cells]), strict=True):
            cell.set(x)
    return [cell.get() for cell in cells]


def exp(x: Value) -> Value:
    power, rest = _reduced(x)
    return power * (1 + rest)


def expm1(x: Value) -> Value:
    power, rest = _reduced(x)
    return where(power == 1, rest, power * (1 + rest) - 1)


def log(x: Value) -> Value:
    """With x = 2^k m and m near 1, log m is the series of 2 artanh((m - 1) / (m + 1))."""
    whole, digits, bias = _format(x)
    root_of_half = full(x.type, math.sqrt(0.5)).view(whole)
    shifted = x.view(whole) - root_of_half + (bias << digits)
    k = (shifted >> digits).to(INT32).to(x.type) - bias
    m = ((shifted & ((1 << digits) - 1)) + root_of_half).view(x.type)
    s = (m - 1) / (m + 1)
    series = _polynomial([2 / (2 * n + 1) for n in range(digits // 5 + 1)], s * s)
    finite = k * math.log(2) + s * series
    return where(x > 0, where(x < inf, finite, x), where(x == 0, full(x.type, -inf), nan))


def log1p(x: Value) -> Value:
    """The ratio makes up for the rounding of 1 + x."""
    rounded = 1 + x
    return where((rounded == 1) | (x == inf), x, log(rounded) * (x / (rounded - 1)))


def _reduced(x: Value) -> tuple[Value, Value]:
    """2^k and r, with exp(x) = 2^k (1 + r)."""
    whole, digits, bias = _format(x)
    low, high = -bias * math.log(2), (bias + 1) * math.log(2)
    x = language.maximum(full(x.type, low), language.minimum(full(x.type, high), x))
    # In a float as large as this one, the last bits are the nearest integer.
    large = 1.5 * 2.0**digits + bias
    shifted = x * math.log2(math.e) + large
    k = shifted - large
    x = x - k * _LN2[0] - k * _LN2[1]
    series = _polynomial([1 / math.factorial(n + 1) for n in range(digits // 5 + 3)], x)
    return (shifted.view(whole) << digits).view(x.type), x * series


def _format(x: Value) -> tuple[Type, int, int]:
    """The integer of the same size, the bits of the fraction, and the bias of the exponent."""
    return (INT, 52, 1023) if x.type.element == DOUBLE.element else (INT32, 23, 127)


def _polynomial(ascending: Sequence[float], x: Value) -> Value:
    result = full(x.type, ascending[-1])
    for coefficient in ascending[-2::-1]:
        result = result * x + coefficient
    return result
