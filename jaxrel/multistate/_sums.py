"""Sums of many parts. On a common lattice they take time in line with units times levels."""

import math
import operator
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxrel._numerics.sizes import padded
from jaxrel.errors import LimitError
from jaxrel.multistate import _kernels
from jaxrel.multistate._kernels import ABSENT
from jaxrel.multistate._levels import Levels, aligned
from jaxrel.multistate._plan import FEW_PAIRS, MAX_PAIRS, MAX_TERMS, ZERO, Plan, Terms
from jaxrel.multistate._program import TABLE, room

MAX_PRODUCTS = 3 * 10**10

_SHORT_SPAN = 2**13
_UNITS_PER_STEP = 8
_STATES_PER_ROW = 4
_PAIR_COST = 100  # a pair of terms, which the host must sort, against a product on the lattice


class Addend(NamedTuple):
    """The sum of independent copies. Only an input may have more than one."""

    terms: Terms
    copies: int = 1


class _Part(NamedTuple):
    """An addend whose levels lie so many lattice steps above its lowest."""

    terms: Terms
    copies: int
    shifts: list[int]


def add_up(plan: Plan, addends: Sequence[Addend]) -> Terms:
    closed = [addend for addend in addends if not addend.terms.states]
    parts = [addend.terms for addend in addends if addend.terms.states]
    if closed and (total := _on_lattice(plan, closed)):
        parts.append(total)
    else:
        parts += [terms for terms, copies in closed for _ in range(copies)]
    total = parts[0]
    for part in parts[1:]:
        total = plan.compose(operator.add, total, part)
    return total


def _on_lattice(plan: Plan, addends: Sequence[Addend]) -> Terms | None:
    """The sum as a dense vector over equally spaced levels, unless pairs of terms cost less."""
    units = sum(addend.copies for addend in addends)
    if units == 1 or (units <= _UNITS_PER_STEP and _states(addends) <= FEW_PAIRS):
        return None
    arrays, scale = aligned([addend.terms.levels for addend in addends], units)
    columns = [array.tolist() for array in arrays]
    if not all(isinstance(value, int) for column in columns for value in column):
        return None
    spacing = math.gcd(*(value - column[0] for column in columns for value in column)) or 1
    parts = [
        _Part(*addend, [(value - column[0]) // spacing for value in column])
        for addend, column in zip(addends, columns, strict=True)
    ]
    # The first part is only laid out on the lattice, so it should be the one with most states.
    parts.sort(key=lambda part: -len(part.shifts))
    if not _lattice_is_cheaper(parts):
        return None
    register = _convolve(plan, parts)
    reached = _reached(parts)
    lowest = sum(a.copies * column[0] for a, column in zip(addends, columns, strict=True))
    values = lowest + spacing * reached.astype(arrays[0].dtype)
    return Terms(Levels(values, scale), register, reached)


def _states(addends: Sequence[Addend]) -> int:
    return math.prod(len(terms) ** copies for terms, copies in addends)


def _is_unit(part: _Part) -> bool:
    return part.terms.register == TABLE and len(part.shifts) <= _STATES_PER_ROW


def _span(parts: Sequence[_Part]) -> int:
    return 1 + sum(part.copies * part.shifts[-1] for part in parts)


def _lattice_is_cheaper(parts: Sequence[_Part]) -> bool:
    if (span := _span(parts)) > MAX_TERMS:
        return False
    terms, products, pairs = 1, 0, 0
    for index, (_, copies, shifts) in enumerate(parts):
        additions = copies - (index == 0)
        products += additions * len(shifts) * span
        # Copies can be swapped, so their sum has at most a term for each multiset of states.
        before_last = min(span, terms * math.comb(copies + len(shifts) - 2, copies - 1))
        pairs += additions * len(shifts) * before_last
        terms = min(span, terms * math.comb(copies + len(shifts) - 1, copies))
    if pairs <= MAX_PAIRS and _PAIR_COST * pairs < products:
        return False
    if products > MAX_PRODUCTS:
        raise LimitError(f"a sum needs more than the limit of {MAX_PRODUCTS:,} products of terms")
    return True


def _convolve(plan: Plan, parts: Sequence[_Part]) -> int:
    """Every step has the sum's full span: growing would halve the work, but compile many sizes."""
    first, *rest = (part for part in parts for _ in range(part.copies))
    span, i = _snug(_span(parts)), np.arange(len(first.shifts))
    register = plan.collect(first.terms, ZERO, i, 0 * i, np.array(first.shifts), span)
    for part in (part for part in rest if not _is_unit(part)):
        rows = _rows([part], padded(len(part.shifts), 2 * _STATES_PER_ROW))
        operands, rows = (register, part.terms.register), rows.reshape(2, -1, _STATES_PER_ROW)
        register = plan.step(_kernels.add_part, operands, span, *rows)
    units = [part for part in rest if _is_unit(part)]
    units += [_Part(ZERO, 1, [0])] * (-len(units) % _UNITS_PER_STEP)
    for start in range(0, len(units), _UNITS_PER_STEP):
        group = units[start : start + _UNITS_PER_STEP]
        rows = _rows(group, padded(max(len(unit.shifts) for unit in group), 2))
        register = plan.step(_kernels.add_units, (register, TABLE), span, *rows)
    return register


def _snug(span: int) -> int:
    """The span with padding. A long sum is worth a compilation of its own, so it gets little."""
    return room(span) if span <= _SHORT_SPAN else span + -span % (padded(span) // 16)


def _rows(parts: Sequence[_Part], width: int) -> np.ndarray:
    """The slots and the shifts, each with a row per part."""
    slots = [part.terms.slots.tolist() + [ABSENT] * (width - len(part.shifts)) for part in parts]
    shifts = [part.shifts + [0] * (width - len(part.shifts)) for part in parts]
    return np.array([slots, shifts], np.int32)


def _reached(parts: Sequence[_Part]) -> np.ndarray:
    """The points of the lattice that some state has, from an integer with a bit for each."""
    bits = 1
    for _, copies, shifts in parts:
        for _ in range(copies):
            before = bits
            for shift in shifts[1:]:
                bits |= before << shift
    packed = np.frombuffer(bits.to_bytes(bits.bit_length() // 8 + 1, "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(packed, bitorder="little").view(bool))
