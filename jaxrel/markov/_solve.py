"""A chain as a function of its factors and the time, for any batch, traced or not."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

from jaxrel._numerics.arrays import Numbers, as_floats, is_traced, xp
from jaxrel.errors import LimitError, ModelError
from jaxrel.markov._chain import FAILED, Chain, Transitions
from jaxrel.markov._loops import Loop, loop, reversible_loop
from jaxrel.markov._transient import Arrays, by_squaring, by_steps

MAX_DENSE = 2048  # states
_MAX_WORK, _MAX_STEPS = 2e9, 2e6  # transitions times steps; and steps
_TIME_BATCHES = (1, 64, 1024)
_ROW_BATCH = 1024

Pair = tuple[Numbers, Numbers]
Method = Callable[[Loop, Arrays, Array, Array], Array]


class Solver:
    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        size = _padded(chain.size + 1 if chain.size > MAX_DENSE else chain.size, 4)
        extra = _padded(len(chain.transitions.source), 4 * size) - len(chain.transitions.source)
        columns = zip(chain.transitions, (0, size - 1, 0, 0), strict=True)
        source, target, term, times = (np.append(c, np.full(extra, x, c.dtype)) for c, x in columns)
        transitions = Transitions(source, target, term, as_floats(times))
        failed, depth = (
            as_floats(np.arange(size) == FAILED),
            as_floats(min(chain.depth, chain.size)),
        )
        self._arrays = Arrays(transitions, failed, depth)

    def __call__(self, factors: Sequence[Pair], time: Numbers, density: bool = False) -> Pair:
        """Q and R, or Q's density. One solution serves all the times of a set of factors."""
        weights = term_values(self.chain.terms, factors)
        x, rest = over_rates(partial(self._solve, density), weights, time)
        return x, rest

    def _solve(self, density: bool, weights: Numbers, times: Numbers) -> Numbers:
        """(rows, terms) and (rows, times), to (2, rows, times)."""
        if is_traced(weights, times):
            return _differentiable(density, self._arrays, weights, times)
        weights = np.pad(weights, [(0, 0), (0, _padded(weights.shape[1], 16) - weights.shape[1])])
        height = _ROW_BATCH if len(times) > 64 and len(self._arrays.failed) <= 64 else 1
        width = next((n for n in _TIME_BATCHES if times.shape[1] <= n), _TIME_BATCHES[-1])
        result = np.empty((2, *times.shape))
        for i, j in np.ndindex(-(-len(times) // height), -(-times.shape[1] // width)):
            rows, columns = slice(i * height, (i + 1) * height), slice(j * width, (j + 1) * width)
            block = times[rows, columns]
            below, beside = (0, height - len(block)), (0, width - block.shape[1])
            padded = np.pad(weights[rows], [below, (0, 0)]), np.pad(block, [below, beside])
            values = _pair(density, np.asarray(_cheaper(_values, self._arrays, *padded)))
            result[:, rows, columns] = values[:, : len(block), : block.shape[1]]
        if np.isnan(result).any():
            raise LimitError(
                f"its Markov chain has {self.chain.size:,} states, more than the {MAX_DENSE:,} for "
                "which rates may be any distance apart, and does not reach that time within the "
                f"limit of {_most_steps(self._arrays, width):,.0f} steps"
            )
        return result


def term_values(terms: Sequence[tuple[int, ...]], factors: Sequence[Pair]) -> Numbers:
    """The products, along a last axis."""
    table = xp.stack(xp.broadcast_arrays(1.0, *(x for pair in factors for x in pair)), axis=-1)
    places = np.zeros((max(map(len, terms)), len(terms)), int)
    for k, term in enumerate(terms):
        places[: len(term), k] = term
    return as_floats(table[..., places].prod(axis=-2))


def over_rates(
    solve: Callable[[Numbers, Numbers], Numbers], weights: Numbers, time: Numbers
) -> Numbers:
    """Apply `solve` to a row for each set of weights, with all the times that go with that set.

    Weights or a time that are negative or undefined give NaN.
    """
    sound, time = ((weights >= 0) & (weights < np.inf)).all(axis=-1), as_floats(time)
    weights, sound = xp.where(sound[..., None], weights, 1), sound & (time >= 0)
    time = xp.where(time >= 0, time, 0)
    shape = np.broadcast_shapes(weights.shape[:-1], time.shape)
    own = (1,) * (len(shape) - weights.ndim + 1) + weights.shape[:-1]
    axes = sorted(range(len(shape)), key=lambda axis: own[axis] == 1)
    rows, count = math.prod(own), math.prod(n for n, m in zip(shape, own, strict=True) if m == 1)
    times = xp.broadcast_to(time, shape).transpose(axes).reshape(rows, count)
    results = solve(weights.reshape(rows, weights.shape[-1]), times)
    results = results.reshape(len(results), *(shape[axis] for axis in axes))
    return xp.where(sound, results.transpose(0, *(np.argsort(axes) + 1)), np.nan)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _differentiable(density: bool, chain: Arrays, weights: Array, times: Array) -> Array:
    return _pair(density, _cheaper(_values, chain, weights, times))


@partial(_differentiable.defjvp, symbolic_zeros=True)
def _with_tangent(density: bool, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    """The loops cannot be transposed, so the tangent is a product with the slopes, which can."""
    _, by_weights, by_times = tangents
    constant = isinstance(by_weights, SymbolicZero)
    values = _cheaper(_values if constant else partial(_values_and_slopes, density), *primals)
    tangent = 0 if constant else jnp.einsum("wrt,rw->rt", values[3:], by_weights)
    if not isinstance(by_times, SymbolicZero):
        if density:
            raise ModelError("its failure frequency has no derivative by a time or a test interval")
        tangent += values[2] * by_times
    return _pair(density, values), jnp.stack([tangent, -tangent])


def _pair(density: bool, values: Numbers) -> Numbers:
    return xp.stack([values[2], 1 - values[2]]) if density else values[:2]


def _cheaper(
    kernel: Callable[..., Array], chain: Arrays, weights: Numbers, times: Numbers
) -> Array:
    """Steps, for as long as they cost less than squaring would; then squaring, if it fits."""
    size = len(chain.failed)
    dense = partial(kernel, None, chain, weights, times)
    if size <= (32 if len(times) < 64 else 4):
        return dense()
    stepped = kernel(_most_steps(chain, times.shape[1]), chain, weights, times)
    if size > MAX_DENSE:
        return stepped
    if is_traced(stepped):
        return lax.cond(jnp.isnan(stepped).any(), dense, lambda: stepped)
    return dense() if np.isnan(stepped).any() else stepped


def _most_steps(chain: Arrays, times: int) -> float:
    size, work = len(chain.failed), len(chain.transitions.source) + 8 * times
    if size <= MAX_DENSE:
        return max(2 * size**2 * (size + times) / work, 64)
    return min(max(_MAX_WORK / work, 2000), _MAX_STEPS)


def _method(most_steps: float | None) -> Method:
    return by_squaring if most_steps is None else partial(by_steps, most=most_steps)


def _each_row(solve: Callable[[Array, Array], Array], chain: Arrays, *rows: Array) -> Array:
    if len(rows[0]) == 1:
        return solve(*(row[0] for row in rows))[:, None]
    together = min(len(rows[0]), 2**14 // len(chain.failed) ** 2) or None
    return lax.map(lambda row: solve(*row), rows, batch_size=together).swapaxes(0, 1)


@jax.jit
def _values(most_steps: float | None, chain: Arrays, weights: Array, times: Array) -> Array:
    """Q, R and the density, in the shape (3, rows, times)."""
    return _each_row(partial(_method(most_steps), loop, chain), chain, weights, times)


@partial(jax.jit, static_argnums=0)
def _values_and_slopes(
    density: bool, most_steps: float | None, chain: Arrays, weights: Array, times: Array
) -> Array:
    """As `_values`, and then the slope of Q, or of its `density`, in each weight."""
    method = _method(most_steps)

    def smaller(loop: Loop, weights: Array, times: Array) -> tuple[Array, Array]:
        q, r, rise = values = method(loop, chain, weights, times)
        return rise if density else jnp.where(q < r, q, -r), values  # which keeps more digits

    def forward(weights: Array, times: Array) -> Array:
        slopes, values = jax.jacfwd(partial(smaller, loop), has_aux=True)(weights, times)
        return jnp.concatenate([values, slopes.T])

    def backward(weights: Array, times: Array) -> Array:
        def at(time: Array) -> Array:
            solve = partial(smaller, reversible_loop, times=time[None])
            _, pull, values = jax.vjp(solve, weights, has_aux=True)
            return jnp.concatenate([values[:, 0], *pull(jnp.ones(1, time.dtype))])

        return lax.map(at, times).T

    few_times = 3 * times.shape[1] < weights.shape[1]
    return _each_row(backward if few_times else forward, chain, weights, times)


def _padded(count: int, least: int) -> int:
    """The next power of two; or for large counts, the next of eight sizes between two powers."""
    power = 1 << (max(count, least) - 1).bit_length()
    unit = power if power <= 256 else power // (2 if power <= 8192 else 16) // 2
    return -(-max(count, least) // unit) * unit
