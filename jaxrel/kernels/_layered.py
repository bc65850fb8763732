"""The kernel for GPUs, in XLA: a sweep that takes much of a layer a step, and its adjoint.

A row holds one probability for each scenario, *folded*: the probability of failing if that is the
smaller, else minus the probability of working. One number thus keeps both to full relative
precision, since 1 - x loses nothing while x is at most 1/2.

XLA updates an array in place only if a loop step writes to it before it reads from it. So each
step stores what the step before has left pending.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxrel._numerics.arrays import Numbers, both_sides, xp
from jaxrel._numerics.chunks import map_chunks
from jaxrel._numerics.sizes import padded
from jaxrel.diagrams._graph import Graph

_ROW = np.uint32  # unsigned, which spares XLA the test for a negative index
_ROOM = 2**26  # the numbers in a chunk's rows, and in its tape
_MAX_LANES = 4096


class _Program(NamedTuple):
    """Rows hold the components, then the terminals, then the nodes, and last a spare.

    A step is a vector of nodes that do not depend on each other, as rows of (variable, hi, lo,
    node). The first `length` count: sizes are padded, so that one compilation serves many graphs.
    """

    steps: np.ndarray
    length: np.ndarray
    first_terminal: np.ndarray
    terminals: np.ndarray
    roots: np.ndarray


class LayeredSweep:
    """Runs a graph, given Q and R of each terminal, on any device."""

    def __init__(self, graph: Graph, roots: np.ndarray, terminals: np.ndarray) -> None:
        values = np.resize(_fold(terminals[:, 1], terminals[:, 0]), padded(len(terminals), 16, 16))
        self._inputs = padded(graph.size, 16)
        used = max(graph.size + max(len(graph), len(values)), self._inputs)
        self._capacity = padded(used + 1, 64)
        steps, length = _steps(graph, spare_row=self._capacity - 1)
        header = np.array(length, _ROW), np.array(graph.size, _ROW)
        self._program = _Program(steps, *header, values, (graph.size + roots).astype(_ROW))

    def __call__(self, p: Numbers, q: Numbers, weights: Numbers = None) -> tuple[Numbers, ...]:
        """R and Q by root and, with `weights`, the gradient of the weighted sum of R."""
        p, q = both_sides(p, q)
        size, count = p.shape
        fits = _ROOM // max(self._capacity, self._program.steps.size // 4)
        width = 1 if count == 1 else min(padded(count, 16, 8), max(fits, 1))

        def chunk(program: _Program, p: Numbers, q: Numbers, weights: Numbers = None) -> Numbers:
            p, q = (xp.pad(x, ((0, self._inputs - size), (0, 0))) for x in (p, q))
            return _run(program, weights, p, q, self._capacity)

        arrays = (p, q) if weights is None else (p, q, weights)
        works, fails, *gradient = map_chunks(chunk, self._program, *arrays, width=width)
        return works, fails, *(x[:size] for x in gradient)


def _steps(graph: Graph, spare_row: int) -> tuple[np.ndarray, int]:
    """The padded steps, and how many count. Idle lanes work on the spare row."""
    first = len(graph.values)
    children = graph.size + np.stack([graph.hi, graph.lo, np.arange(len(graph))])
    columns = np.vstack([graph.var, children])[:, first:]
    sizes = np.array([layer.stop - layer.start for _, layer in graph.layers()], int)
    lanes = padded(min(int(sizes.sum()) // max(len(sizes), 1), _MAX_LANES), 4, 4)
    taken = -(-sizes // lanes) * lanes
    lane = np.arange(sizes.sum()) + np.repeat(np.cumsum(taken - sizes) - (taken - sizes), sizes)
    length = int(taken.sum()) // lanes
    steps = np.full((padded(length, 16), 4, lanes), spare_row, _ROW)
    steps[lane // lanes, :, lane % lanes] = columns.T
    return steps, length


def _fold(p: Numbers, q: Numbers) -> Numbers:
    return xp.where(q <= p, q, -p)


def _unfold(x: Array) -> tuple[Array, Array]:
    fails_mostly = jnp.signbit(x)
    return jnp.where(fails_mostly, -x, 1 - x), jnp.where(fails_mostly, 1 + x, x)


def _shannon(var: Array, hi: Array, lo: Array) -> Array:
    (p, q), (hi_works, hi_fails), (lo_works, lo_fails) = map(_unfold, (var, hi, lo))
    return _fold(p * hi_works + q * lo_works, p * hi_fails + q * lo_fails)


def _difference(hi: Array, lo: Array) -> Array:
    """P(hi works) - P(lo works), taken on the side where both are small."""
    return (lo - hi) + (jnp.signbit(lo).astype(lo.dtype) - jnp.signbit(hi).astype(hi.dtype))


@partial(jax.jit, static_argnames="capacity")
def _run(
    program: _Program, weights: Array | None, p: Array, q: Array, capacity: int
) -> tuple[Array, ...]:
    rows, tape = _forward(program, _first_rows(program, p, q, capacity), weights is not None)
    totals = _unfold(rows[program.roots])
    if weights is None or tape is None:
        return totals
    seed = jnp.zeros_like(rows).at[program.roots].add(weights)
    return *totals, _backward(program, rows, tape, seed)[: len(p)]


def _first_rows(program: _Program, p: Array, q: Array, capacity: int) -> Array:
    # abs clears a zero's sign, which folding gives a meaning. What is no probability becomes NaN.
    components = jnp.where((p < 0) | (q < 0), jnp.nan, _fold(abs(p), abs(q)))
    rows = jnp.pad(components, ((0, capacity - len(p)), (0, 0)))
    terminals = jnp.broadcast_to(program.terminals[:, None], (len(program.terminals), p.shape[1]))
    return lax.dynamic_update_slice_in_dim(rows, terminals, program.first_terminal, 0)


def _idle(program: _Program, rows: Array) -> tuple[Array, Array]:
    """A step's targets and values that change nothing."""
    lanes = program.steps.shape[2]
    return jnp.full(lanes, len(rows) - 1, _ROW), jnp.zeros((lanes, rows.shape[1]), rows.dtype)


def _forward(program: _Program, rows: Array, taped: bool) -> tuple[Array, Array | None]:
    """All rows after the sweep and, if `taped`, each node's difference."""
    spare, nothing = _idle(program, rows)
    tape = jnp.zeros((len(program.steps), *nothing.shape), rows.dtype) if taped else None

    def step(i: Array, carry: tuple) -> tuple:
        rows, target, pending, tape = carry
        rows = rows.at[target].set(pending)
        *operands, target = program.steps[i]
        var, hi, lo = (rows[index] for index in operands)
        if taped:
            tape = lax.dynamic_update_index_in_dim(tape, _difference(hi, lo), i, 0)
        return rows, target, _shannon(var, hi, lo), tape

    start = rows, spare, nothing, tape
    rows, target, pending, tape = lax.fori_loop(_ROW(0), program.length, step, start)
    return rows.at[target].set(pending), tape


def _backward(program: _Program, rows: Array, tape: Array, seed: Array) -> Array:
    """The derivative of the result by the reliability of each row."""
    spare, nothing = _idle(program, rows)

    def settle(adjoint: Array, targets: list[Array], pending: list[Array]) -> Array:
        for target, share in zip(targets, pending, strict=True):
            adjoint = adjoint.at[target].add(share)
        return adjoint

    def step(done: Array, carry: tuple) -> tuple:
        adjoint, i = settle(*carry), program.length - 1 - done
        *targets, node = program.steps[i]
        return adjoint, targets, [adjoint[node] * x for x in (tape[i], *_unfold(rows[targets[0]]))]

    return settle(*lax.fori_loop(_ROW(0), program.length, step, (seed, [spare] * 3, [nothing] * 3)))
