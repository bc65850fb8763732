"""The probability that a sum of independent whole steps lies below or above 0.

The units are dealt into two halves that meet in the middle. A half's law is held state by state
(any steps, few units) or on the grid of its sums (small steps, many units). The host orders the
sums, which do not depend on the probabilities; JAX does the rest, so it can be differentiated.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int, Shaped

from jaxrel._numerics.arrays import xp
from jaxrel._numerics.sizes import padded
from jaxrel.errors import LimitError
from jaxrel.voting._panel import with_idle_units
from jaxrel.voting._steps import Steps, limb_bits, limbs, span

MAX_ENUMERATED_UNITS = 28
MAX_SPAN = 2**24
MAX_WORK = 2**32  # in grid points times units
QUICK_WORK = 2**29  # about a second, for what is scored many times or need not be exact

_HALF_SIZES = (6, 8, 10, 11, 12, 13, 14)
_WORK_PER_STATE = 200
_WORK_PER_POINT = 64  # for the halves to meet
_RANK_BITS = 24  # holds the 2 * 3**14 sums of two halves
_LIMB_BITS = 62 - _RANK_BITS
_BLOCK = 16
_RUN = 32
_LISTED_UNITS, _LISTED_RULES = 8, 12


def work(steps: Steps) -> float:
    """What `sides` costs, in grid points times units; infinite if it would refuse."""
    return min(_enumeration_work(steps), _grid_work(steps))


def quick_span(units: int) -> int:
    """A span that costs about `QUICK_WORK` at most, with room for rounding every step outwards."""
    return min(QUICK_WORK // units, 2**21) - 2 * units


def sides(
    laws: Float[np.ndarray, "2 n 3"], steps: Steps, zero_is_high: tuple[bool, bool]
) -> Float[Array, "2 2"]:
    """For each truth, the probabilities of a low sum and of a high one, each as its own sum."""
    if work(steps) == np.inf:
        raise LimitError(
            f"an exact value for more than {MAX_ENUMERATED_UNITS} units needs weights on a coarser"
            " grid; round them, or ask for bounds"
        )
    # Small panels share one compiled kernel, whatever their weights.
    if len(steps) <= 16 or _enumeration_work(steps) < _grid_work(steps):
        return _by_enumeration(laws, steps, zero_is_high)
    return _on_grid(laws, steps, zero_is_high)


def sides_of_each(
    laws: Float[np.ndarray, "2 n 3"], each: Sequence[Steps], zero_is_high: tuple[bool, bool]
) -> Float[np.ndarray, "rules 2 2"]:
    """`sides` for several rules. Few units have so few states that listing them beats sorting."""
    units = laws.shape[1]
    if units > _LISTED_UNITS or max(map(span, each)).bit_length() > limb_bits(1):
        return np.array([sides(laws, steps, zero_is_high) for steps in each])
    steps = np.pad(each, ((0, -len(each) % _LISTED_RULES), (0, _LISTED_UNITS - units), (0, 0)))
    laws, first_high = with_idle_units(laws, _LISTED_UNITS), 1 - np.array(zero_is_high, int)
    chunks = np.split(steps, len(steps) // _LISTED_RULES)
    return np.concatenate([_listed_sides(laws, chunk, first_high) for chunk in chunks])[: len(each)]


@jax.jit
def _listed_sides(laws: Array, steps: Int[Array, "rules n 3"], first_high: Array) -> Array:
    masses = over_states(laws, jnp.prod)
    high = over_states(steps, jnp.sum)[:, None] >= first_high[:, None]
    return jnp.stack([jnp.where(side, masses, 0).sum(-1) for side in (~high, high)], axis=-1)


def _enumeration_work(steps: Steps) -> float:
    if len(steps) > MAX_ENUMERATED_UNITS:
        return np.inf
    return _WORK_PER_STATE * 3 ** _half_size(len(steps))


def _grid_work(steps: Steps) -> float:
    points = span(steps)
    if points > min(MAX_SPAN, MAX_WORK // len(steps)):
        return np.inf
    return points * (len(steps) + _WORK_PER_POINT)


def _half_size(units: int) -> int:
    return next(size for size in _HALF_SIZES if 2 * size >= units)


def _meet(
    left: Float[Array, "2 a"], right: Float[Array, "2 b"], low_counts: Int[Array, "2 a"]
) -> Float[Array, "2 2"]:
    """`right` ascends by sum, and its first `low_counts` entries leave an entry of `left` low."""
    heads, tails = running_sums(
        jnp.pad(jnp.stack([right, right[:, ::-1]]), ((0, 0), (0, 0), (1, 0)))
    )
    tails = tails[:, ::-1]
    low, high = (jnp.take_along_axis(x, low_counts, axis=1, mode="clip") for x in (heads, tails))
    return jnp.stack([(left * low).sum(axis=1), (left * high).sum(axis=1)], axis=1)


def running_sums(values: Float[Array, "*batch k"]) -> Float[Array, "*batch k"]:
    """`cumsum` by blocks of matrix products, which on a CPU compiles and runs twice as fast."""
    *batch, length = values.shape
    if length <= 2 * _RUN:
        return jnp.matmul(values, np.tri(length).T, precision="highest")
    unpadded = [(0, 0)] * len(batch)
    blocks = jnp.pad(values, [*unpadded, (0, -length % _RUN)]).reshape(*batch, -1, _RUN)
    within = running_sums(blocks)
    before = jnp.pad(running_sums(within[..., :-1, -1]), [*unpadded, (1, 0)])
    return (within + before[..., None]).reshape(*batch, -1)[..., :length]


def state_votes(units: int) -> Int[np.ndarray, "states units"]:
    """Every way to vote, as indices into a law. The first unit changes slowest."""
    return np.indices((3,) * units, dtype=np.int8).reshape(units, 3**units).T


def over_states(values: Float[Array, "*batch n 3"], reduce: Callable) -> Float[Array, "*batch s"]:
    """The sum or product over the units of their votes' values, for each of `state_votes`."""
    first, second = (
        reduce(part[..., np.arange(part.shape[-2]), state_votes(part.shape[-2])], axis=-1)
        for part in jnp.array_split(values, 2, axis=-2)
    )
    pairs = jnp.stack(jnp.broadcast_arrays(first[..., :, None], second[..., None, :]))
    return reduce(pairs, axis=0).reshape(*values.shape[:-2], -1)


def state_ranks(first: Steps, second: Steps) -> tuple[np.ndarray, np.ndarray]:
    """The ranks, on one scale, of the sums of all states of two groups of units.

    This is a radix sort from the lowest digit up, so it is exact for steps of any length.
    """
    digits = limbs(first + second, _LIMB_BITS)
    boundary = 3 ** len(first)
    ranks = carry = np.zeros(boundary + 3 ** len(second), dtype=np.int64)
    for place, digit in enumerate(digits, start=1):
        groups = np.split(digit, [len(first)])
        sums = carry + np.concatenate([listed(group, np.add) for group in groups])
        if place < len(digits):
            carry, sums = np.divmod(sums, 2**_LIMB_BITS)
        if sums.any():
            ranks = np.unique((sums << _RANK_BITS) + ranks, return_inverse=True)[1]
    return ranks[:boundary], ranks[boundary:]


def listed(values: Shaped[np.ndarray, "n 3"], operation: np.ufunc) -> Shaped[np.ndarray, " states"]:
    """`over_states` on the host."""
    start = np.full(1, operation.identity, values.dtype)
    return functools.reduce(
        lambda rest, row: operation.outer(row, rest).ravel(), values[::-1], start
    )


def _by_enumeration(laws: np.ndarray, steps: Steps, zero_is_high: tuple[bool, bool]) -> Array:
    half = _half_size(len(steps))
    steps = steps + [(0, 0, 0)] * (2 * half - len(steps))
    needed, offered = state_ranks([(-a, -b, -c) for a, b, c in steps[:half]], steps[half:])
    counts = np.bincount(offered + 1, minlength=needed.max() + 2).cumsum(dtype=np.int32)
    low_counts = np.stack([counts[needed + (not high)] for high in zero_is_high])
    order = np.argsort(offered).astype(np.int32)
    return _meet_states(with_idle_units(laws, 2 * half), order, low_counts)


@jax.jit
def _meet_states(laws: Float[Array, "2 n 3"], order: Array, low_counts: Array) -> Array:
    masses = over_states(laws.reshape(2, 2, -1, 3), jnp.prod)
    return _meet(masses[:, 0], masses[:, 1][:, order], low_counts)


def _on_grid(laws: np.ndarray, steps: Steps, zero_is_high: tuple[bool, bool]) -> Array:
    lowest = sum(map(min, steps))
    shifts = np.array([[step - min(row) for step in row] for row in steps], dtype=np.int32)
    # Narrow units go first, which keeps the grid short for longest.
    order = np.argsort(shifts.max(axis=1), kind="stable")
    left, right = (_grid_law(laws[:, half], shifts[half]) for half in (order[::2], order[1::2]))
    points = max(left.shape[1], right.shape[1])
    left, right = _widened(left, points), _widened(right, points)
    first_high = [min(max(-lowest + (not high), 0), 2 * MAX_SPAN) for high in zero_is_high]
    return _meet_grids(left, right, np.array(first_high, dtype=np.int32))


def _grid_law(laws: np.ndarray, shifts: Int[np.ndarray, "n 3"]) -> Float[Array, "2 points"]:
    """The coefficients of the units' generating function, from the lowest sum up."""
    idle = -len(shifts) % _BLOCK
    laws, shifts = with_idle_units(laws, len(shifts) + idle), np.pad(shifts, ((0, idle), (0, 0)))
    reach = shifts.max(axis=1).cumsum()
    law: Any = np.ones((2, 1))
    for start in range(0, len(shifts), _BLOCK):
        block = slice(start, start + _BLOCK)
        points = padded(reach[block][-1] + 1, least=2**14)
        law = _add_units(_widened(law, points), laws[:, block], shifts[block])
    return law


def _widened(law: Float[Array, "2 a"], points: int) -> Float[Array, "2 points"]:
    if law.shape[1] == points:
        return law
    return xp.pad(law, ((0, 0), (0, points - law.shape[1])))


@jax.jit
@jax.checkpoint  # A gradient then keeps one grid for each block, not three for each unit.
def _add_units(law: Float[Array, "2 points"], laws: Array, shifts: Array) -> Array:
    def add(law: Array, unit: tuple[Array, Array]) -> tuple[Array, None]:
        probabilities, shift = unit
        # The grid holds the highest sum, so only zeros roll round.
        terms = (probabilities[:, v, None] * jnp.roll(law, shift[v], axis=1) for v in range(3))
        return functools.reduce(jnp.add, terms), None

    return lax.scan(add, law, (laws.swapaxes(0, 1), shifts))[0]


@jax.jit
def _meet_grids(left: Array, right: Array, first_high: Int[Array, " 2"]) -> Array:
    low_counts = first_high[:, None] - jnp.arange(left.shape[1], dtype=first_high.dtype)
    return _meet(left, right, jnp.clip(low_counts, 0, right.shape[1]))
