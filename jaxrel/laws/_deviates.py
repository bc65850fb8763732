"""Random draws of the events' probabilities, for many trials at once.

What has no deviate below it is evaluated once, on the host. The rest becomes a program whose steps
each apply one operation to a block of expressions. The program is data, so compilation depends on
the kinds of operation in a model, and not on how many events use them.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxrel._numerics import random
from jaxrel._numerics.sizes import padded
from jaxrel.laws._evaluation import Plan, point_values
from jaxrel.laws._expressions import Expression, layers
from jaxrel.laws._failure_laws import Pair
from jaxrel.laws._operations import OPERATIONS

INSIDE, CLIPPED, UNDEFINED = range(3)

Kind = tuple[str, tuple[bool, ...]]  # an operation, and which of its arguments are random


def _uniform(draw: Array, low: Pair, high: Pair) -> Pair:
    u = random.uniform(draw)
    return (1 - u) * low[0] + u * high[0], (1 - u) * low[1] + u * high[1]


def _normal(draw: Array, mean: Pair, std: Pair) -> Pair:
    deviation = std[0] * random.normal(draw)
    return mean[0] + deviation, mean[1] - deviation


def _lognormal(draw: Array, mu: Pair, sigma: Pair) -> Pair:
    x = jnp.exp(mu[0]) * jnp.exp(sigma[0].astype(jnp.float32) * random.normal(draw))
    return x, 1 - x


def _lognormal_by_factor(draw: Array, mean: Pair, factor: Pair, level: Pair) -> Pair:
    """The error factor is the quantile at `level` over the median."""
    sigma = (jnp.log(factor[0]) / random.normal_beyond(2 * level[1])).astype(jnp.float32)
    x = mean[0] * jnp.exp(sigma * (random.normal(draw) - sigma / 2))
    return x, 1 - x


def _gamma(draw: Array, shape: Pair, scale: Pair) -> Pair:
    x, exponent = random.gamma(draw, shape[0])
    x = scale[0] * x * jnp.exp(exponent)
    return x, 1 - x


def _beta(draw: Array, a: Pair, b: Pair) -> Pair:
    """X / (X + Y), for two gamma deviates."""
    x, x_exponent = random.gamma(random.bits(draw, 0), a[0])
    y, y_exponent = random.gamma(random.bits(draw, 1), b[0])
    odds = x / y * jnp.exp(x_exponent - y_exponent)
    return 1 / (1 + 1 / odds), 1 / (1 + odds)


_DRAWS: dict[str, Callable[..., Pair]] = {
    "uniform-deviate": _uniform,
    "normal-deviate": _normal,
    "lognormal-deviate/2": _lognormal,
    "lognormal-deviate/3": _lognormal_by_factor,
    "gamma-deviate": _gamma,
    "beta-deviate": _beta,
    "histogram": lambda _, mean, width, drawn: drawn,
}


class Program(NamedTuple):
    """Each random expression has a row. A step fills the rows from its start to the next one's."""

    steps: np.ndarray  # how many there are
    kinds: np.ndarray  # (step,)
    starts: np.ndarray  # (step,)
    streams: np.ndarray  # (row,)
    arguments: np.ndarray  # (argument, row): the row of a random argument
    constants: np.ndarray  # (argument, 2, row): the pair of any other
    events: np.ndarray  # (event,): the row of a random event, else -1
    points: np.ndarray  # (2, event): the pair of any other


def program_for(
    events: Mapping[str, Expression], time: float, seed: int, block: int
) -> tuple[tuple[Kind, ...], Program]:
    """The kinds of step, and the program. Its arrays are padded to a few sizes."""
    points = np.array(point_values(events, time)[::-1])
    groups: dict[tuple[int, Kind], list[Expression]] = {}
    for layer in layers(events.values()):
        for e in layer:
            if e.random:
                kind = e.op, tuple(arg.random for arg in e.args)
                groups.setdefault((e.height, kind), []).append(e)
    rows = {e: row for row, e in enumerate(e for group in groups.values() for e in group)}
    kinds = sorted({kind for _, kind in groups})
    size = _rounded(len(rows) + block)
    arity = max((len(pattern) for _, pattern in kinds), default=0)

    # Rows past the end are computed too, from arguments that every operation accepts.
    arguments, constants = np.zeros((arity, size), np.int32), np.ones((arity, 2, size))
    steps = []
    for (_, kind), group in groups.items():
        span = slice(rows[group[0]], rows[group[-1]] + 1)
        steps += [(kinds.index(kind), start) for start in range(span.start, span.stop, block)]
        for place, column in enumerate(zip(*(e.args for e in group), strict=True)):
            arguments[place, span] = [rows.get(arg, 0) for arg in column]
            constants[place, :, span] = Plan(column)(time)
    schedule = np.zeros((2, size), np.int32)
    schedule[:, : len(steps)] = np.transpose(steps)
    spare = 0, _rounded(len(events)) - len(events)
    return tuple(kinds), Program(
        steps=np.array(len(steps)),
        kinds=schedule[0],
        starts=schedule[1],
        streams=random.streams(seed, size),
        arguments=arguments,
        constants=constants,
        events=np.pad(np.array([rows.get(e, -1) for e in events.values()], np.int32), spare),
        points=np.pad(points, ((0, 0), spare)),
    )


def _rounded(size: int) -> int:
    """One of four sizes in each doubling, as every row costs a pass over the trials."""
    step = padded(size // 8, least=32)
    return -(-size // step) * step


@partial(jax.jit, static_argnames=("kinds", "block", "width"))
def draw(
    program: Program, first: Array, last: Array, *, kinds: tuple[Kind, ...], block: int, width: int
) -> tuple[Array, Array, Array]:
    """p and q for `width` trials from `first`, in the shape (event, trial), clipped to [0, 1].

    The third array holds the worst that befell each event up to the trial `last`.
    """
    trials = first + lax.iota(jnp.uint64, width)

    def fetch(index: Array | int) -> list[Array]:
        by_row = program.streams, program.arguments, program.constants
        return [lax.dynamic_slice_in_dim(x, program.starts[index], block, -1) for x in by_row]

    def apply(kind: Kind, table: Pair, streams: Array, arguments: Array, constants: Array) -> Pair:
        op, pattern = kind
        args = [
            (table[0][rows], table[1][rows]) if is_random else (pair[0, :, None], pair[1, :, None])
            for is_random, rows, pair in zip(pattern, arguments, constants, strict=False)
        ]
        if op in _DRAWS:
            x, rest = _DRAWS[op](random.bits(streams[:, None], trials), *args)
        else:
            x, rest = OPERATIONS[op].apply(jnp, *args)
        return jnp.broadcast_to(x, (block, width)), jnp.broadcast_to(rest, (block, width))

    def write(table: Pair, pending: Pair, start: Array) -> Pair:
        return jax.tree.map(
            partial(lax.dynamic_update_slice_in_dim, start_index=start, axis=0), table, pending
        )

    # A step's result is written a step late, or XLA would copy the table to read it. Its operands
    # are fetched a step early, which keeps their slicing out of the loop over the trials.
    def step(index: Array, carry: tuple[Any, ...]) -> tuple[Any, ...]:
        table = write(*carry[:3])
        branches = [partial(apply, kind) for kind in kinds]
        pending = lax.switch(program.kinds[index], branches, table, *carry[3])
        return table, pending, program.starts[index], fetch(index + 1)

    def zeros(rows: int) -> Pair:
        return jnp.zeros((rows, width)), jnp.zeros((rows, width))

    carry = zeros(len(program.streams)), zeros(block), jnp.int32(0), fetch(0)
    table = write(*lax.fori_loop(0, program.steps, step, carry)[:3])
    q, p = (
        jnp.where(program.events[:, None] < 0, point[:, None], side[program.events.clip(0)])
        for side, point in zip(table, program.points, strict=True)
    )
    fates = jnp.where(
        jnp.isnan(p) | jnp.isnan(q), UNDEFINED, jnp.where((p < 0) | (q < 0), CLIPPED, INSIDE)
    )
    fate = jnp.where(trials <= last, fates, INSIDE).astype(jnp.float32).max(axis=1)
    return p.clip(0, 1), q.clip(0, 1), fate
