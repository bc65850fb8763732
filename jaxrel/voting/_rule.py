"""Weights and a threshold, and the whole numbers that decide as they do."""

import sys
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from jaxrel._numerics.decimals import exact, on_grid
from jaxrel.errors import LimitError, ModelError

MAX_STEP_BITS = 4400  # enough for any float64 weights and threshold

Ties = Literal["fail", "accept"]

# For each unit, what it adds to the sum when it votes no, abstains and votes yes.
Steps = list[tuple[int, int, int]]


@dataclass(frozen=True, init=False, repr=False)
class Rule:
    """A no adds `-threshold * w0` and a yes `(1 - threshold) * w1`; a sum above 0 accepts.

    `w1` is `w0` unless given. The numbers are kept as fractions, and a float stands for the
    shortest decimal that prints it. A sum of exactly 0 is a failure, or accepts if `ties` is
    "accept" and some unit has voted.
    """

    w0: tuple[Fraction, ...]
    w1: tuple[Fraction, ...]
    threshold: Fraction
    ties: Ties

    def __init__(self, w0: Any, w1: Any = None, *, threshold: Any = 0.5, ties: Ties = "fail"):
        w0 = _weights(w0)
        w1 = w0 if w1 is None else _weights(w1)
        if len(w0) != len(w1):
            raise ModelError(f"w0 has {len(w0)} weights, but w1 has {len(w1)}")
        if ties not in ("fail", "accept"):
            raise ModelError(f"ties should be 'fail' or 'accept', not {ties!r}")
        vars(self).update(w0=w0, w1=w1, threshold=checked_threshold(threshold), ties=ties)

    def __repr__(self) -> str:
        w0, w1 = ([float(w) for w in weights] for weights in (self.w0, self.w1))
        return f"Rule({w0}, {w1}, threshold={float(self.threshold)}, ties={self.ties!r})"


def _weights(values: Any) -> tuple[Fraction, ...]:
    values = values if isinstance(values, list | tuple) else np.asarray(values)
    if getattr(values, "ndim", 1) != 1 or not len(values):
        raise ModelError("the weights should be a sequence with one number for each unit")
    return tuple(map(checked_weight, values))


def checked_weight(value: Any) -> Fraction:
    weight = exact(value)
    if weight < 0:
        raise ModelError(f"a weight should not be negative, but is {value}")
    if weight > sys.float_info.max:
        raise ModelError(f"a weight should be finite in float64, but is {value}")
    return weight


def checked_threshold(value: Any) -> Fraction:
    if not 0 <= exact(value) <= 1:
        raise ModelError(f"the threshold should lie in [0, 1], not {value}")
    return exact(value)


def require_size(rule: Rule, size: int) -> None:
    if len(rule.w0) != size:
        raise ModelError(f"the rule has weights for {len(rule.w0)} units, but the panel has {size}")


def whole_steps(rule: Rule) -> Steps:
    """Small whole steps whose sum has the sign of the rule's sum, however the units vote."""
    (no, no_unit), (yes, yes_unit) = on_grid(rule.w0), on_grid(rule.w1)
    (down, up), _ = on_grid([rule.threshold * no_unit, (1 - rule.threshold) * yes_unit])
    if down and up:
        down, up = _simplest_alike(down, up, sum(yes), sum(no))
    no, yes = [down * w for w in no], [up * w for w in yes]
    yes = _capped(yes, no)
    no = _capped(no, yes)
    if max(no + yes).bit_length() > MAX_STEP_BITS:
        raise LimitError(f"the weights have too many digits: sums pass {MAX_STEP_BITS:,} bits")
    return [(-a, 0, b) for a, b in zip(no, yes, strict=True)]


def strict_steps(rule: Rule) -> Steps:
    """Whole steps whose sum is above 0 just when the rule accepts, and below when it rejects."""
    steps = whole_steps(rule)
    if rule.ties == "fail":
        return steps
    # Each vote cast leans to yes, by too little to matter except in a tie.
    scale = len(steps) + 1
    return [(no * scale + 1, 0, yes * scale + 1) for no, _, yes in steps]


def _capped(steps: list[int], opposed: list[int]) -> list[int]:
    """A vote that outweighs all the others against it gains nothing from more weight."""
    total = sum(opposed)
    return [min(step, total - own + 1) for step, own in zip(steps, opposed, strict=True)]


def _simplest_alike(top: int, bottom: int, most_top: int, most_bottom: int) -> tuple[int, int]:
    """The simplest ratio that compares like top / bottom with every ratio within the two limits.

    It is the first node past a limit on the path to top / bottom in the Stern-Brocot tree. So a
    threshold of many digits costs no more than the weights can tell apart.
    """
    (p0, q0), (p1, q1) = (0, 1), (1, 0)
    while bottom:
        turns, top, bottom = top // bottom, bottom, top % bottom
        sides = (most_top, p0, p1), (most_bottom, q0, q1)
        room = min((most - start) // stride for most, start, stride in sides if stride)
        if turns > room:
            passing = max(room + 1, 1)
            return p0 + passing * p1, q0 + passing * q1
        (p0, q0), (p1, q1) = (p1, q1), (p0 + turns * p1, q0 + turns * q1)
    return p1, q1


def span(steps: Steps) -> int:
    """The distance from the lowest sum to the highest."""
    return sum(max(row) - min(row) for row in steps)


def limbs(steps: Steps, bits: int) -> np.ndarray:
    """The steps in base 2**bits, lowest digit first: (digits, n, 3). The last carries the sign.

    Sums of steps of any length can then be formed exactly in machine integers.
    """
    count = sum(max(map(abs, row)) for row in steps).bit_length() // bits + 1
    values = np.array(steps, dtype=object)
    digits = [values >> (bits * place) for place in range(count)]
    return np.array([*(d & (2**bits - 1) for d in digits[:-1]), digits[-1]], dtype=np.int64)
