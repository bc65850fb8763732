"""The whole numbers that decide as a rule's weights and threshold do."""

from collections.abc import Sequence
from fractions import Fraction

import jax
import numpy as np

from jaxrel._numerics.arrays import Numbers, xp
from jaxrel._numerics.decimals import on_grid
from jaxrel.errors import LimitError

MAX_STEP_BITS = 4400  # enough for any float64 weights and threshold

# For each unit, what it adds to the sum when it votes no, abstains and votes yes.
Steps = list[tuple[int, int, int]]


def steps_of(w0: Sequence[Fraction], w1: Sequence[Fraction], threshold: Fraction) -> Steps:
    (no, no_unit), (yes, yes_unit) = on_grid(w0), on_grid(w1)
    (down, up), _ = on_grid([threshold * no_unit, (1 - threshold) * yes_unit])
    if down and up:
        down, up = _simplest_alike(down, up, sum(yes), sum(no))
    no, yes = [down * w for w in no], [up * w for w in yes]
    yes = _capped(yes, no)
    no = _capped(no, yes)
    if max(no + yes).bit_length() > MAX_STEP_BITS:
        raise LimitError(f"the weights have too many digits: sums pass {MAX_STEP_BITS:,} bits")
    return [(-a, 0, b) for a, b in zip(no, yes, strict=True)]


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


def limb_bits(units: int) -> int:
    """What a machine integer can hold of each step, with room to add those of all units."""
    return np.iinfo(jax.dtypes.canonicalize_dtype(np.int64)).bits - 2 - units.bit_length()


def sign_of_sum(steps: Steps, votes: Numbers) -> Numbers:
    """The exact sign of the sum that each row of votes (-1, 0 or 1) adds up to."""
    bits = limb_bits(len(steps))
    top, rest = 0, False
    for digits in limbs(steps, bits):
        rest = rest | (top & (2**bits - 1) != 0)
        top = sum((xp.take(row, votes[..., k] + 1) for k, row in enumerate(digits)), top >> bits)
    return xp.where(top == 0, rest, xp.sign(top)).astype(np.int8)
