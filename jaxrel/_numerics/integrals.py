"""Integrals of many functions at once, on panels that are halved until they resolve all.

A panel's ends are among its nodes, so no step of a monotone function can hide from it.
"""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxrel._numerics.arrays import Numbers, float_type, frozen, is_traced, xp
from jaxrel._numerics.quadrature import gauss_lobatto
from jaxrel._numerics.sizes import padded
from jaxrel.errors import LimitError

MAX_PANELS = 2**14
MAX_TRACED_PANELS = 2**9

# From the points of some panels (panels, nodes) to the functions there (panels, nodes, ..., k),
# times their panel's width. Arrays that it holds as a pytree are differentiated at less cost.
Integrand = Callable[[Numbers], Numbers]

_NODES = 16
_BLOCK = 16  # the panels that a traced loop takes at a time
# The last Legendre coefficients are held below this share of the integral. The error is then
# near their square for a smooth function, and under a tenth of them at a kink or a step.
_TOLERANCE = 1e-9

_T, _WEIGHTS = gauss_lobatto(_NODES)
_TO_LEGENDRE = np.linalg.inv(np.polynomial.legendre.legvander(2 * _T - 1, _NODES - 1))
_SLOPES = np.polynomial.legendre.legval(
    2 * _T - 1, 2 * np.polynomial.legendre.legder(_TO_LEGENDRE)
).T


def integrate(integrand: Integrand, mesh: Numbers, compiled: bool = False) -> Numbers:
    """The integrals (..., k) from the first point of the mesh to its last.

    A derivative is taken on the panels that were found for the value, and is `compiled` if the
    integrand is a pytree that comes again. Under `jit` and `vmap` the result is NaN if the panels
    would be more than `MAX_TRACED_PANELS`.
    """
    if not isinstance(integrand, jax.tree_util.Partial):
        integrand = jax.tree_util.Partial(integrand)
    known, mesh = frozen(integrand), frozen(mesh)
    if is_traced(known, mesh):
        return _traced_integrals(integrand, known, mesh)
    starts, ends = np.asarray(mesh)[:-1], np.asarray(mesh)[1:]
    total, spent, traced = 0.0, 0, is_traced(integrand)
    settled: list[np.ndarray] = []
    while len(starts):
        if (spent := spent + len(starts)) > MAX_PANELS:
            raise LimitError(
                f"the integral does not settle within the limit of {MAX_PANELS:,} panels"
            )
        terms = _terms(known, starts, ends)
        traced |= is_traced(terms)
        pieces, errors = map(np.asarray, frozen(terms))
        rough = _are_rough(starts, ends, errors, total + pieces.sum(0), len(settled))
        total = total + pieces[~rough].sum(0)
        settled.append(np.stack([starts, ends])[:, ~rough])
        middles = (starts + ends)[rough] / 2
        starts, ends = np.append(starts[rough], middles), np.append(middles, ends[rough])
    if not traced:
        return total
    panels = np.concatenate(settled, 1)
    empty = np.full((2, padded(panels.shape[1], 64) - panels.shape[1]), panels[0, 0])
    again = _compiled_terms if compiled else _terms
    return again(integrand, *np.concatenate([panels, empty], 1))[0].sum(0)


def by_width(points: Numbers, values: Numbers) -> Numbers:
    """The integrand of f dx."""
    return (values.T * (points[:, -1] - points[:, 0])).T


def by_rise(values: Numbers, rising: Numbers) -> Numbers:
    """The integrand of f dg, from f and g alone. It is exact for a constant f, however rough g."""
    rise, mean = rising - rising[:, :1], _along_nodes(_WEIGHTS[None], values)
    return (values - mean) * _along_nodes(_SLOPES, rise) + mean * rise[:, -1:]


def _along_nodes(matrix: np.ndarray, values: Numbers) -> Numbers:
    flat = values.reshape(*values.shape[:2], -1)
    return (matrix.astype(flat.dtype) @ flat).reshape(len(values), len(matrix), *values.shape[2:])


def _terms(integrand: Integrand, starts: Numbers, ends: Numbers) -> tuple[Numbers, Numbers]:
    """Each panel's integrals, and the sizes of its last Legendre coefficients."""
    points = starts[:, None] + (ends - starts)[:, None] * _T
    points = xp.where(_T == 1, ends[:, None], points)
    terms = _along_nodes(np.vstack([_WEIGHTS, _TO_LEGENDRE[-2:]]), integrand(points))
    return terms[:, 0], abs(terms[:, 1:]).max(1)


_compiled_terms = jax.jit(_terms)


def _are_rough(
    starts: Numbers, ends: Numbers, errors: Numbers, integrals: Numbers, rounds: Numbers
) -> Numbers:
    """An integral that is tiny beside the others may be rounding, and gets two rounds only."""
    eps, sizes = np.finfo(float_type()).eps, abs(integrals)
    noise = 2 * eps * sizes.max(-1, keepdims=True, initial=0) * (rounds >= 2)
    allowed = xp.maximum(max(_TOLERANCE, 1e3 * eps) * sizes, noise)
    divisible = ends - starts > 16 * eps * xp.maximum(abs(starts), 1)
    return (errors > allowed).reshape(len(errors), -1).any(1) & divisible


def _traced_integrals(integrand: Integrand, known: Integrand, mesh: Numbers) -> Array:
    """The edges fill an array of fixed size, in which the last one repeats."""

    def refine(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        _, rounds, edges = carry
        starts, ends = edges[:-1], edges[1:]
        pieces, errors = lax.stop_gradient(_in_blocks(known, edges))
        rough = _are_rough(starts, ends, errors, pieces.sum(0), rounds)
        edges = jnp.sort(jnp.append(edges, jnp.where(rough, (starts + ends) / 2, ends[-1])))
        fits = edges[MAX_TRACED_PANELS] == ends[-1]
        return fits & rough.any(), rounds + 1, jnp.where(fits, edges[: len(starts) + 1], jnp.nan)

    edges = jnp.pad(jnp.asarray(mesh, float_type()), (0, MAX_TRACED_PANELS + 1 - len(mesh)), "edge")
    start = jnp.array(True), jnp.array(0), edges
    *_, edges = lax.while_loop(lambda carry: carry[0], refine, start)
    return _in_blocks(integrand, edges)[0].sum(0)


def _in_blocks(integrand: Integrand, edges: Array) -> tuple[Array, Array]:
    """`_terms`, at no cost for the empty panels at the end."""
    terms = jax.checkpoint(partial(_terms, integrand))
    blocks = edges[:-1].reshape(-1, _BLOCK), edges[1:].reshape(-1, _BLOCK)
    nothing = jax.tree.map(jnp.zeros_like, jax.eval_shape(terms, blocks[0][0], blocks[1][0]))

    def block(panels: tuple[Array, Array]) -> tuple[Array, Array]:
        return lax.cond(_anywhere(panels[0][0] != edges[-1]), terms, lambda *_: nothing, *panels)

    return jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:]), lax.map(block, blocks))


@jax.custom_batching.custom_vmap
def _anywhere(holds: Array) -> Array:
    """Under `vmap`, whether it holds for any member: else a `cond` would run both its branches."""
    return holds


@_anywhere.def_vmap
def _anywhere_batched(length: int, is_batched: list[bool], holds: Array) -> tuple[Array, bool]:
    return _anywhere(holds.any()), False
