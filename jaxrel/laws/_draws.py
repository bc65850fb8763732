"""The events' probabilities in a chunk of trials: by vector kernels on a CPU, else by XLA.

A step's kernel is recorded from the very functions that JAX traces. One that needs more than
arithmetic, such as a Markov chain, runs in XLA on a CPU too.
"""

from collections.abc import Callable
from functools import cache, partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrel._native import elementary, machine
from jaxrel._native.code import DOUBLE, INT
from jaxrel._native.language import Cell, Pointer, Value, full, maximum, minimum, span, when, where
from jaxrel._numerics import random
from jaxrel._numerics.arrays import float_type
from jaxrel._numerics.chunks import on_cpu
from jaxrel.laws._deviates import Kind, Step, Steps
from jaxrel.laws._failure_laws import Numbers, Pair

INSIDE, CLIPPED, UNDEFINED = range(3)
LANES = 32  # a chunk's width is a multiple of this


class Draws:
    """A table of (side, row, trial), where the sides are x and 1 - x. It serves one thread.

    An event is clipped to its range. `fates` holds the worst that has befallen each so far.
    """

    def __init__(self, steps: Steps, ranges: np.ndarray, width: int) -> None:
        self._steps, self._events, shape = steps.steps, len(ranges), (2, steps.rows, width)
        self._bounds = np.tile([-np.inf, np.inf], (steps.rows, 1))
        self._bounds[: self._events] = ranges
        self._fates, self._trials = np.zeros(steps.rows, np.int64), np.zeros(2, np.int64)
        self.fates = self._fates[: self._events]
        self._calls: list[Callable[[], None]]
        self._table: Numbers
        if on_cpu() and machine.is_available():
            self._table = machine.aligned(2 * steps.rows * width, np.dtype(float)).reshape(shape)
            self._calls = [self._on_host(step) for step in self._steps]
        else:
            with jax.enable_x64(True):
                self._table = jnp.zeros(shape)
            self._calls = [partial(self._on_device, step) for step in self._steps]

    def __call__(self, first: int, last: int) -> tuple[Numbers, Numbers]:
        """p and q, as (event, trial), from the trial `first` up to `last` or the table's width."""
        self._trials[:], dtype = (first, last), float_type()
        for call in self._calls:
            call()
        with jax.enable_x64(True):
            q, p = self._table[:, : self._events, : last + 1 - first].astype(dtype, copy=False)
        return p, q

    def _on_host(self, step: Step) -> Callable[[], None]:
        if not (routine := kernel(step.kind)):
            return partial(self._through_xla, step)
        sizes = np.array([len(step.rows), *self._table.shape[1:]], np.int64)
        return routine.bound(sizes, self._trials, *step[1:], self._bounds, self._fates, self._table)

    def _through_xla(self, step: Step) -> None:
        varied = self._table[:, step.arguments[:, np.array(step.kind.random, bool)]]
        with jax.enable_x64(True):
            pair, fates = _apply(step.kind, *self._operands(step), varied)
        self._table[:, step.rows] = pair
        self._note(step, fates)

    def _on_device(self, step: Step) -> None:
        rows = step.rows, step.arguments[:, np.array(step.kind.random, bool)]
        with jax.enable_x64(True):
            self._table, fates = advance(step.kind, self._table, *rows, *self._operands(step))
        self._note(step, fates)

    def _operands(self, step: Step) -> tuple[np.ndarray, ...]:
        return self._trials.astype(np.uint64), step.streams, step.constants, self._bounds[step.rows]

    def _note(self, step: Step, fates: Array) -> None:
        self._fates[step.rows] = np.maximum(self._fates[step.rows], fates)


@partial(jax.jit, static_argnums=0, donate_argnums=1)
def advance(
    kind: Kind, table: Array, rows: Array, arguments: Array, *operands: Array
) -> tuple[Array, Array]:
    pair, fates = _apply(kind, *operands, table[:, arguments])
    return table.at[:, rows].set(pair), fates


@partial(jax.jit, static_argnums=0)
def _apply(
    kind: Kind, trials: Array, streams: Array, constants: Array, bounds: Array, varied: Array
) -> tuple[Array, Array]:
    """A step's rows and their fates, from its random arguments (side, row, argument, trial)."""
    trial = jnp.minimum(trials[0] + jnp.arange(varied.shape[-1], dtype=trials.dtype), trials[1])
    columns = iter(jnp.moveaxis(varied, 2, 0))
    pairs = [
        tuple(next(columns) if is_random else constants[:, k].T[..., None])
        for k, is_random in enumerate(kind.random)
    ]
    bits = random.bits(streams[:, None], trial)
    x, rest = (jnp.broadcast_to(y, bits.shape) for y in kind.sampler(jnp, *pairs)(bits))
    floor, ceiling = bounds.T[..., None]
    undefined, outside = jnp.isnan(x) | jnp.isnan(rest), (x < floor) | (rest < 1 - ceiling)
    fates = jnp.where(undefined.any(1), UNDEFINED, jnp.where(outside.any(1), CLIPPED, INSIDE))
    return jnp.stack([x.clip(floor, ceiling), rest.clip(1 - ceiling, 1 - floor)]), fates


@cache
def kernel(kind: Kind) -> machine.Routine | None:
    """None if the operation asks for more of NumPy than `elementary` has."""
    if not isinstance(kind.operation, str):
        return None
    try:
        return machine.Routine(partial(_record, kind))
    except (AttributeError, TypeError):
        return None


def _record(kind: Kind, arrays: Pointer) -> None:
    """As `_apply`, on the table in place."""
    sizes, trials, rows, streams, arguments = (arrays.follow(k, INT) for k in range(5))
    constants, bounds = arrays.follow(5, DOUBLE), arrays.follow(6, DOUBLE)
    fates, table = arrays.follow(7, INT), arrays.follow(8, DOUBLE)
    (count, height, width), (first, last) = sizes.take(3), trials.take(2)
    arity, vector = len(kind.random), DOUBLE.times(LANES)
    lanes = Value(INT.times(LANES), f"<{', '.join(f'i64 {k}' for k in range(LANES))}>")

    def places(row: Value, column: Value) -> list[Pointer]:
        return [(table + ((side * height + row) * width + column)).view(vector) for side in (0, 1)]

    def pair(place: Value, is_random: bool, column: Value) -> Pair:
        if is_random:
            x, rest = (side[0] for side in places(arguments[place], column))
        else:
            x, rest = constants.take(2, 2 * place)
        return x, rest

    with machine.subnormals_flushed():
        for k in span(0, count):
            row, stream = rows[k], streams[k]
            floor, ceiling = bounds.take(2, 2 * row)

            def sampler(column: Value, k: Value = k) -> Callable[[Value], Pair]:
                pairs = (
                    pair(arity * k + i, varies, column) for i, varies in enumerate(kind.random)
                )
                return kind.sampler(elementary, *pairs)

            fixed = None if any(kind.random) else sampler(first)
            position = Cell(random.advanced(stream, first + lanes))
            for column in span(0, minimum(width, last + 1 - first), LANES):
                bits = random.bits(position.get(), 0)
                position.set(random.advanced(position.get(), LANES))
                x, rest = (full(vector, y) for y in (fixed or sampler(column))(bits))
                targets = places(row, column)
                targets[0][0], targets[1][0] = x, rest
                with when((~((x >= floor) & (rest >= 1 - ceiling))).any()):
                    for lane in span(0, minimum(last + 1 - first - column, LANES)):
                        _clip([y.view(DOUBLE) + lane for y in targets], floor, ceiling, fates + row)


def _clip(pair: list[Pointer], floor: Value, ceiling: Value, fate: Pointer) -> None:
    for side, low, high in zip(pair, (floor, 1 - ceiling), (ceiling, 1 - floor), strict=True):
        x, side[0] = side[0], minimum(high, maximum(low, side[0]))
        fate[0] = maximum(fate[0], where(x != x, UNDEFINED, where(x < low, CLIPPED, INSIDE)))
