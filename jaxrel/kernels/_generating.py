"""The kernels of a weighted game, by generating functions.

The law of the working votes is the product of q_i + p_i z^w_i. A player is pivotal when the others
have from quota - w_i to quota - 1 votes. To divide that player out again would cancel, so the
players are halved instead, and each half is multiplied into the law that the other half gets. Only
sums from which a group can still decide the vote are kept, so the laws shrink with the groups.
Nothing is subtracted, and rare events keep their precision.

All of it is one kind of step on blocks of one buffer, so one compilation serves many games.
"""

from collections.abc import Sequence
from functools import cache, cached_property, partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxrel._native import machine
from jaxrel._native.code import DOUBLE, FLOAT, INT32
from jaxrel._native.language import Pointer, span, when, where
from jaxrel._numerics.arrays import Numbers, is_traced, xp
from jaxrel._numerics.chunks import map_chunks, on_cpu
from jaxrel._numerics.sizes import padded
from jaxrel.errors import LimitError

MAX_SPAN = 2**24
MAX_TERMS = 2**31

_INDEX = np.uint32  # unsigned, which spares XLA the test for a negative index
_ONE = 0  # the factors are 1, then p, then q


class _Program(NamedTuple):
    """A step (target, x, a, x_stop, y, b, y_start) sets the block at `target` to a x + b y, of the
    blocks at x and y. The first counts as 0 from `x_stop` on, and the second before `y_start`.
    """

    steps: np.ndarray
    length: np.ndarray
    seed: np.ndarray


class _Law(NamedTuple):
    """The probability of each sum s from `start` to `stop` - 1 lies in the buffer at `zero` + s."""

    zero: int
    start: int
    stop: int


class GeneratingFunctions:
    """Evaluates a game on p and q of shape (components, scenarios). The quota can be reached."""

    def __init__(self, votes: Sequence[int], quota: int) -> None:
        self._votes, self._quota = votes, quota

    def values(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers]:
        """Reliability and unreliability."""
        totals = self._for_values.run(p, q)
        return totals[1], totals[0]

    def sweep(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """Reliability, unreliability and Birnbaum importance."""
        totals = self._for_sweep.run(p, q)
        return totals[1], totals[0], totals[2 : 2 + len(p)]

    @cached_property
    def _for_values(self) -> "_Plan":
        return _Plan(self._votes, self._quota, pivots=False)

    @cached_property
    def _for_sweep(self) -> "_Plan":
        return _Plan(self._votes, self._quota, pivots=True)


class _Plan:
    """The buffer begins with a block for each total: lost, won, and each player's pivots."""

    def __init__(self, votes: Sequence[int], quota: int, pivots: bool) -> None:
        self._votes, self._quota, self._pivots = votes, quota, pivots
        self._block = 4096 if min(quota, sum(votes) - quota) > 2**15 else 256
        self._totals = padded(len(votes) + 2, 256, 4)
        self._steps: list[np.ndarray] = []
        self._terms = 0
        self._end = seed = (self._totals + 1) * self._block
        players = sorted(np.flatnonzero(votes).tolist(), key=votes.__getitem__)
        self._split(players, _Law(seed, 0, 1), whole=True)
        steps = np.concatenate(self._steps)
        filled = np.zeros((padded(len(steps), 2**12, 4), 7), _INDEX)
        filled[: len(steps)] = steps
        self._program = _Program(filled, np.array(len(steps), _INDEX), np.array(seed, _INDEX))
        self._capacity = padded(self._end + self._block, 2**17)
        del self._steps

    def run(self, p: Numbers, q: Numbers) -> Numbers:
        spare = xp.zeros((self._totals - len(p), p.shape[1]), p.dtype)
        factors = xp.concatenate([xp.ones_like(p[:1]), p, spare, q, spare])

        def kernel(program: _Program, factors: Numbers) -> Numbers:
            if not is_traced(factors) and on_cpu() and machine.is_available():
                return self._on_host(np.asarray(factors))
            # A copy: XLA's own result would pin the heap around it, a buffer's worth each time.
            return xp.array(_run(program, factors, self._block, self._capacity))

        return map_chunks(kernel, self._program, factors, width=1 if p.shape[1] < 32 else 8)

    def _on_host(self, factors: np.ndarray) -> np.ndarray:
        """As `_run`, by the CPU's own kernel."""
        program, block = self._program, self._block
        buffer, totals = np.zeros(self._capacity, factors.dtype), []
        for column in np.ascontiguousarray(factors.T):
            buffer[: (self._totals + 2) * block] = 0
            buffer[program.seed] = 1
            sizes = np.array([program.length, block], np.int32)
            _kernel(factors.dtype)(sizes, program.steps, column, buffer)
            totals.append(buffer[: self._totals * block].reshape(-1, block).sum(1))
        return np.transpose(totals)

    def _split(self, group: list[int], law: _Law, whole: bool) -> None:
        """Find the pivots in a group from the law of all others. Of the `whole` game, keep count
        of the sums that win or lose whatever the rest do.
        """
        sums = np.cumsum([self._votes[player] for player in group])
        if self._pivots and len(group) == 1:
            self._tally(2 + group[0], _ONE, law, law.start, law.stop)
        if not self._pivots or len(group) == 1:
            if whole:
                self._multiply(law, law.zero, group, 0, whole)
            return
        # Work goes with both the number of players and their votes, so split the two together. The
        # light side gets less, as its laws stay dense.
        share = sums / sums[-1] + np.arange(1, len(group) + 1) / len(group)
        middle = min(int(np.searchsorted(share, 0.8)) + 1, len(group) - 1)
        light, heavy, light_votes = group[:middle], group[middle:], int(sums[middle - 1])
        free = law.zero + law.stop + 2 * self._block
        first = max(law.start, self._quota - int(sums[-1]))
        copy = self._multiply(law, free - first, heavy[::-1], light_votes, False)
        self._split(light, copy, False)
        rest = self._multiply(law, law.zero, light, int(sums[-1]) - light_votes, whole)
        self._split(heavy, rest, whole)

    def _multiply(self, law: _Law, zero: int, group: list[int], rest: int, whole: bool) -> _Law:
        """The law with these players' votes added, at `zero`. Players of `rest` votes remain."""
        left = rest + sum(self._votes[player] for player in group)
        for player in group:
            vote, p, q = self._votes[player], 1 + player, 1 + self._totals + player
            left -= vote
            new = _Law(zero, max(0, self._quota - left), min(self._quota, law.stop + vote))
            if whole:
                self._tally(0, q, law, law.start, min(new.start, law.stop))
                self._tally(1, p, law, max(self._quota - vote, law.start), law.stop)
            # From the top down, so that a law can be overwritten where it lies.
            sums = np.arange(new.start, new.stop, self._block)[::-1]
            x = law.zero + sums
            self._add(zero + sums, x, q, law.stop - sums, x - vote, p, vote - sums)
            self._end, law = max(self._end, zero + new.stop), new
        return law

    def _tally(self, total: int, factor: int, law: _Law, start: int, stop: int) -> None:
        sums, target = np.arange(start, stop, self._block), total * self._block
        self._add(target, law.zero + sums, factor, stop - sums, target, _ONE, 0)

    def _add(self, *columns: np.ndarray | int) -> None:
        self._steps.append(np.stack(np.broadcast_arrays(*columns), 1).clip(0).astype(_INDEX))
        self._terms += len(self._steps[-1]) * self._block
        if self._terms > MAX_TERMS:
            raise LimitError(
                f"the game's generating functions pass the limit of {MAX_TERMS:,} terms; "
                "round the weights to fewer digits"
            )


@partial(jax.jit, static_argnames=["block", "capacity"])
def _run(program: _Program, factors: Array, block: int, capacity: int) -> Array:
    """The totals of each scenario. They run in turn on one buffer, as fresh memory is slow.

    XLA updates the buffer in place only if a step writes before it reads, so each step stores
    what the step before has left pending.
    """
    lane, totals = jnp.arange(block, dtype=_INDEX), len(factors) // 2
    read = partial(lax.dynamic_index_in_dim, keepdims=False)

    def scenario(buffer: Array, factors: Array) -> tuple[Array, Array]:
        def step(i: Array, carry: tuple) -> tuple:
            buffer = lax.dynamic_update_slice(*carry)
            target, x, a, x_stop, y, b, y_start = read(program.steps, i)
            first, second = (lax.dynamic_slice(buffer, (at,), (block,)) for at in (x, y))
            first = jnp.where(lane < x_stop, read(factors, a) * first, 0)
            second = jnp.where(lane >= y_start, read(factors, b) * second, 0)
            return buffer, first + second, (target,)

        buffer = lax.dynamic_update_slice(buffer, jnp.zeros(totals * block, buffer.dtype), (0,))
        start = buffer, (lane == 0).astype(buffer.dtype), (program.seed,)
        buffer = lax.dynamic_update_slice(*lax.fori_loop(_INDEX(0), program.length, step, start))
        return buffer, buffer[: totals * block].reshape(totals, block).sum(1)

    return lax.scan(scenario, jnp.zeros(capacity, factors.dtype), factors.T)[1].T


@cache
def _kernel(dtype: np.dtype) -> machine.Routine:
    """Each step from the top of its block down, so that it reads before it writes."""
    number, lanes = DOUBLE if dtype == np.float64 else FLOAT, machine.vector_bytes() // 4

    def run(arrays: Pointer) -> None:
        (length, block), steps = arrays.follow(0, INT32).take(2), arrays.follow(1, INT32)
        factors, buffer, row = (
            arrays.follow(2, number),
            arrays.follow(3, number),
            number.times(lanes),
        )
        with machine.subnormals_flushed():
            for k in span(0, length):
                target, x, a, x_stop, y, b, y_start = steps.take(7, 7 * k)
                a, b = factors[a], factors[b]
                is_whole = (x_stop >= block) & (y_start == 0)
                with when(is_whole):
                    for i in span(block - lanes, -1, -lanes):
                        first, second = ((buffer + (at + i)).view(row)[0] for at in (x, y))
                        (buffer + (target + i)).view(row)[0] = a * first + b * second
                with when(~is_whole):
                    for i in span(block - 1, -1, -1):
                        first = where(i < x_stop, a * buffer[x + i], 0)
                        buffer[target + i] = first + where(i >= y_start, b * buffer[y + i], 0)

    return machine.Routine(run)
