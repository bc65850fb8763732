"""The Deegan-Packel index: a minimal path is drawn, and its members share the credit equally."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from jaxrel._numerics.arrays import Numbers, frozen, is_traced, ratio, xp
from jaxrel._numerics.chunks import map_chunks
from jaxrel._numerics.quadrature import gauss_legendre
from jaxrel._numerics.sizes import padded
from jaxrel.diagrams._graph import Graph
from jaxrel.kernels._derivatives import tangent
from jaxrel.measures._families import largest_order, minimal_sets
from jaxrel.measures._many import for_many
from jaxrel.measures._presence import presence
from jaxrel.measures._scenarios import as_result, probabilities
from jaxrel.structures._monotone import monotone_graph
from jaxrel.structures._structure import Structure

_WIDTH = 8
_NO_SET = -1e9  # the rank of an empty family, below that of any set


@for_many()
def deegan_packel(structure: Structure, p: Any = None, *, q: Any = None) -> Float[Array, "... n"]:
    """Each component's share of the minimal paths, all equally likely (Park's (5.25)).

    With `p` or `q`, a path is as likely as the state in which it alone works (his (5.27)). If no
    such state is possible, the index is NaN.
    """
    p, q = probabilities(structure, 0.5 if p is None and q is None else p, q)
    paths = minimal_sets(monotone_graph(structure), cuts=False)
    if not (order := largest_order(paths)):
        return as_result(xp.zeros_like(p))
    credit, scale = _credit(paths, order, *frozen((p, q)))
    if is_traced(p, q):
        credit = _differentiable(partial(_credit, paths, order), p, q, scale)
    return as_result(ratio(credit, credit.sum(-1, keepdims=True)))


def _credit(paths: Graph, order: int, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers]:
    """Each component's sum of P(S alone works) / |S|, and the log of the unit that it is in."""
    # 1 / |S| is the integral of t^|S| / t, so weigh each member by t and integrate over t.
    t, weights = gauss_legendre(order // 2 + 1)
    # The odds p / q are infinity to the power `ranks`, times exp(`logs`).
    ranks, log_q = 1.0 * (q == 0) - (p == 0), xp.log(xp.where(q == 0, 1, q))
    logs = xp.log(xp.where(p == 0, 1, p)) - log_q
    odds = xp.stack(
        xp.broadcast_arrays(ranks[..., None, :], logs[..., None, :] + np.log(t)[:, None])
    )
    (rank, log_total), held = _membership(paths, odds.astype(p.dtype))
    largest = log_total.max(-1, keepdims=True)
    credit = ((xp.exp(log_total - largest) * weights / t)[..., None] * held).sum(-2)
    possible = rank[..., :1] == (q == 0).sum(-1, keepdims=True)
    scale = xp.where(possible, largest + log_q.sum(-1, keepdims=True), -np.inf)
    return xp.where(possible, credit, 0), scale


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _differentiable(credit: Callable, p: Array, q: Array, unit: Array) -> Array:
    values, scale = credit(p, q)
    return values * jnp.exp(scale - unit)


@_differentiable.defjvp
def _by_pinning(credit: Callable, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    """The credit is multilinear: its slope is its value with a component up, less with it down."""
    p, q, unit = primals
    fixed = jnp.eye(p.shape[-1], dtype=bool)
    state = jnp.array([1, 0], p.dtype).reshape(2, *[1] * (p.ndim + 1))
    pinned = (jnp.where(fixed, s, x[..., None, :]) for s, x in ((state, p), (1 - state, q)))
    up, down = _differentiable(credit, next(pinned), next(pinned), unit[..., None])
    change = ((up - down) * tangent(p, q, *tangents[:2])[..., None]).sum(-2)
    return _differentiable(credit, p, q, unit), change


@for_many()
def deegan_packel_over_time(
    structure: Structure, times: Any, arrivals: Any, residences: Any
) -> Float[Array, "*times n"]:
    """The weighted index when a component works while U <= t < U + V (Park's Section 5.5.2).

    `arrivals` is the law of U and `residences` that of V: each is rates, or a `Weibull`.
    """
    p, q = presence(structure, times, arrivals, residences)
    return deegan_packel(structure, p, q=q)


def _membership(family: Graph, odds: Numbers) -> tuple[Numbers, Numbers]:
    """Weigh each set by the product of its members' odds, of shape (2, ..., n). Gives the total
    weight, and for each component the share of it that lies in the sets which hold it.
    """
    size, batch = family.size, odds.shape[1:-1]
    inputs = padded(size, 2**6, 8)
    capacity = padded(inputs + len(family), 2**8, 8)
    steps = np.zeros((capacity, 3), np.uint32)  # by row: components, terminals, then nodes
    steps[size : size + len(family)] = np.stack([family.var, size + family.hi, size + family.lo], 1)
    columns = xp.pad(odds.reshape(2, -1, size), [(0, 0), (0, 0), (0, inputs - size)])
    program = steps, np.uint32(size), np.uint32(size + family.root)
    total, held = map_chunks(_sweep, program, xp.moveaxis(columns, 2, 0), width=_WIDTH)
    return total.reshape(2, *batch), held[:size].T.reshape(*batch, size)


@jax.jit
def _sweep(program: tuple, odds: Array) -> tuple[Array, Array]:
    """Totals go up in logarithms, as they pass the range of floats; their shares then flow down.

    XLA updates in place only if a step writes before it reads, so results wait for the next step.
    """
    steps, size, root = program
    read = partial(lax.dynamic_index_in_dim, keepdims=False)

    def branches(rows: Array, node: Array) -> tuple[Array, Array]:
        """The highest rank, and the logarithms of the two branches, if they have it."""
        var, hi, lo = (read(rows, row) for row in read(steps, node))
        ranks, logs = jnp.stack([var + hi, lo], 1)
        return ranks.max(0), jnp.where(ranks == ranks.max(0), logs, -jnp.inf)

    def up(node: Array, carry: tuple) -> tuple:
        rows = lax.dynamic_update_index_in_dim(*carry, node - 1, 0)
        rank, logs = branches(rows, node)
        return rows, jnp.stack([rank, jnp.logaddexp(*logs)])

    def down(done: Array, carry: tuple) -> tuple:
        flow, node = carry[0].at[carry[1]].add(carry[2]), root - done
        shares = jnp.exp(branches(rows, node)[1] - read(rows, node)[1])
        return flow, read(steps, node), read(flow, node) * shares[np.array([0, 0, 1])]

    zero = jnp.zeros_like(odds[0])
    rows = jnp.pad(odds, [(0, len(steps) - len(odds)), (0, 0), (0, 0)])
    rows = rows.at[size].set(zero.at[0].set(_NO_SET))
    rows, total = lax.fori_loop(size + 2, root + 1, up, (rows, zero))
    rows = rows.at[root].set(total)
    start = jnp.zeros_like(rows[:, 0]), jnp.full(3, root), jnp.zeros((3, _WIDTH), odds.dtype)
    start = start[0].at[root].set(1), *start[1:]
    flow, targets, shares = lax.fori_loop(np.uint32(0), root - size - 1, down, start)
    return total, flow.at[targets].add(shares)[: len(odds)]
