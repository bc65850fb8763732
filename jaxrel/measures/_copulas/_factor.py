"""The integral over a continuous common factor x, by Gauss-Legendre panels fitted to the problem.

Given x, component i works with probability link(x, shift_i), which falls from 1 to 0 as x passes
-shift_i. The probability of any state of n components is then a bump in x, no narrower than about
1 / sqrt(n). So panels are that narrow where components change or the density bends, and grow
geometrically elsewhere. They cover the far tails too, where the rare events come from.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxrel._numerics.arrays import Numbers, as_floats, frozen, is_traced, xp
from jaxrel._numerics.chunks import map_chunks
from jaxrel._numerics.quadrature import gauss_legendre
from jaxrel._numerics.sizes import padded
from jaxrel.errors import LimitError
from jaxrel.measures._copulas._mixture import Cases, Conditional, Mixture

NODES = 16
# A panel of that many nodes integrates this many standard deviations of a bump to 13 digits.
SPAN = 5.0
# Minus the logarithm of a share too small to matter, and of one too small to be a float.
NEGLIGIBLE = 40.0
UNDERFLOW = 740.0
MAX_PANELS = 2**14
_SHARED_PANELS = 2**8


class _UnlikeScenariosError(Exception):
    """One rule for these scenarios would be far longer than the rule for any of them."""


class OneFactor(Mixture):
    """A copula with a continuous factor. The hooks are traced by `jit`; `size` is n."""

    @abstractmethod
    def _shift(self, p: Array, q: Array) -> Array:
        """What the link needs to know of a component. It grows with q."""

    @abstractmethod
    def _link(self, x: Array, shift: Array) -> tuple[Array, Array]:
        """A component's p and q, given the factor."""

    @abstractmethod
    def _density(self, x: Array, size: Array) -> Array:
        """The factor's density, up to a constant that its atoms share."""

    @abstractmethod
    def _range(self, least: Array, most: Array, size: Array) -> tuple[Array, Array]:
        """The ends of the integral, from the least and the greatest shift."""

    @abstractmethod
    def _width(self, x: Array, shifts: Array, size: Array) -> Array:
        """How wide the panel that starts at x may be. A shift of NaN stands for no component."""

    def _with_atoms(self, x: Numbers, weights: Numbers, size: int) -> tuple[Numbers, Numbers]:
        """The rule for the whole law of the factor, from that for its density."""
        return x, weights

    def _edge_slopes(self, x: Numbers, weights: Numbers) -> tuple[Numbers, Numbers]:
        """dp/dp given each value of the factor (2, values), where p is 0 and where it is 1.

        What they lack of a mean of 1 lies at an infinite factor, and is the second result (2,).
        There the other components all work, if this one does against the odds, or else all fail.
        """
        dependent = as_floats(self._is_dependent) * np.ones(2)
        return (1 - dependent[:, None]) * xp.ones_like(x), dependent

    @property
    def _is_dependent(self) -> Numbers:
        return True

    def _mean(self, quantity: Callable[..., Numbers], p: Numbers, q: Numbers) -> Numbers:
        try:
            return super()._mean(quantity, p, q)
        except _UnlikeScenariosError:
            halves = (xp.array_split(x.reshape(-1, x.shape[-1]), 2) for x in (p, q))
            means = [self._mean(quantity, *half) for half in zip(*halves, strict=True)]
            return xp.concatenate(means).reshape(*p.shape[:-1], -1)

    def _cases(self, p: Numbers, q: Numbers) -> Cases:
        # Nearer to 0 than this a probability would underflow on the way, so it counts as an edge.
        floats = np.finfo(p.dtype)
        uncertain = xp.minimum(p, q) > floats.tiny / floats.eps
        shift, shift_slope = _elementwise(
            _shift, self, xp.where(uncertain, p, 0.5), xp.where(uncertain, q, 0.5)
        )
        x, weights = self._rule(xp.where(uncertain, shift, np.nan))
        edge_slopes, beyond = self._edge_slopes(x, weights)
        high = p > q
        change = xp.where(high, frozen(q) - q, p - frozen(p))  # 0, but with the derivative of p

        def given(cases: Numbers) -> Conditional:
            x, weights, at_0, at_1 = cases.T.reshape(4, -1, *[1] * p.ndim)
            works, fails, slope = _elementwise(_link, self, *xp.broadcast_arrays(x, shift))
            slope = xp.where(uncertain, slope * shift_slope, xp.where(high, at_1, at_0))
            works = xp.where(uncertain, works, frozen(p) + slope * change)
            fails = xp.where(uncertain, fails, frozen(q) - slope * change)
            return weights[..., 0], works, fails, slope

        def limits() -> Iterator[tuple[Numbers, Numbers, Numbers]]:
            for edge, state in ((~uncertain & ~high, 1.0), (~uncertain & high, 0.0)):
                if is_traced(edge) or edge.any():
                    slope = edge * beyond[int(not state)]
                    works = xp.where(uncertain, state, frozen(p) + slope * change)
                    yield works, xp.where(uncertain, 1 - state, frozen(q) - slope * change), slope

        return Cases(xp.stack([x, weights, *edge_slopes], -1), given, list(limits()))

    def _rule(self, shifts: Numbers) -> tuple[Numbers, Numbers]:
        """Nodes and weights for all scenarios at once. Only the weights are differentiated."""
        size = shifts.shape[-1]
        edges = _panel_edges(frozen(self), frozen(shifts.ravel()), size)
        nodes, node_weights = gauss_legendre(NODES)
        widths = xp.diff(edges)[:, None]
        x = as_floats(edges[:-1, None] + widths * nodes).ravel()
        density = map_chunks(_density, (self, float(size)), x, width=256)
        x, weights = self._with_atoms(x, (widths * node_weights).ravel() * density, size)
        return as_floats(x), as_floats(weights / weights.sum())


def _panel_edges(copula: OneFactor, shifts: Numbers, size: int) -> Numbers:
    if is_traced(copula, shifts):
        # The count must be fixed before the numbers are known. If it is too low, all is NaN.
        panels = 160 + 16 * math.isqrt(size)
        edges, count = _march(copula, jnp.append(shifts, jnp.nan), float(size), panels)
        return jnp.where(count < panels, edges, jnp.nan)
    distinct = np.unique(shifts) if len(shifts) > size else np.asarray(shifts)
    filled = np.full(padded(len(distinct), 64, 16), np.nan, distinct.dtype)
    filled[: len(distinct)] = distinct
    with jax.core.eval_context():
        edges, count = map(np.asarray, _march(copula, filled, float(size), MAX_PANELS))
    if count > _SHARED_PANELS and len(shifts) > size:
        raise _UnlikeScenariosError
    if count == MAX_PANELS:
        raise LimitError(
            f"the integral over the copula's factor passes the limit of {MAX_PANELS * NODES:,} "
            "points; a dependence so strong is close to the comonotone copula"
        )
    return edges[: count + 1]


@partial(jax.jit, static_argnames="panels")
def _march(copula: OneFactor, shifts: Array, size: Array, panels: int) -> tuple[Array, Array]:
    """The panels' edges, with the last repeated, and the number of panels that are not empty."""
    size = jnp.maximum(size, 1)
    least, most = (jnp.nan_to_num(extreme(shifts)) for extreme in (jnp.nanmin, jnp.nanmax))
    start, stop = copula._range(least, most, size)

    def step(carry: tuple) -> tuple:
        x, count, edges = carry
        following = jnp.minimum(x + copula._width(x, shifts, size), stop)
        return following, count + 1, edges.at[count].set(x)

    _, count, edges = lax.while_loop(
        lambda carry: (carry[0] < stop) & (carry[1] < panels),
        step,
        (start, jnp.array(0), jnp.full(panels + 1, stop)),
    )
    return edges, count


def _elementwise(kernel: Callable, copula: OneFactor, *arrays: Numbers) -> Any:
    """A kernel on arrays of one shape, flat and in chunks, so that no shape compiles anew."""
    if is_traced(copula, arrays):
        return kernel(copula, *arrays)
    width = 2**11 if arrays[0].size <= 2**14 else 2**16
    flat = map_chunks(kernel, copula, *(x.ravel() for x in arrays), width=width)
    return [y.reshape(arrays[0].shape) for y in flat]


@jax.jit
def _shift(copula: OneFactor, p: Array, q: Array) -> tuple[Array, Array]:
    return jax.jvp(copula._shift, (p, q), (jnp.ones_like(p), -jnp.ones_like(q)))


@jax.jit
def _link(copula: OneFactor, x: Array, shift: Array) -> tuple[Array, Array, Array]:
    (p, q), (slope, _) = jax.jvp(partial(copula._link, x), (shift,), (jnp.ones_like(shift),))
    return p, q, slope


@jax.jit
def _density(constants: tuple[OneFactor, Array], x: Array) -> Array:
    copula, size = constants
    return copula._density(x, size)
