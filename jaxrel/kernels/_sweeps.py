"""The diagram kernels: a forward sweep for the value, and its adjoint for the gradient.

A row holds one probability for each scenario, *folded*: the probability of failing if that is the
smaller, else minus the probability of working. One number thus keeps both to full relative
precision, since 1 - x loses nothing while x is at most 1/2.

XLA updates an array in place only if a loop step writes to it before it reads from it. So each
step stores what the step before has left pending.
"""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxrel._numerics.arrays import Numbers
from jaxrel.kernels._program import ROW, Program


def fold(p: Numbers, q: Numbers, xp: Any = jnp) -> Numbers:
    return xp.where(q <= p, q, -p)


def unfold(x: Numbers, xp: Any = jnp) -> tuple[Numbers, Numbers]:
    fails_mostly = xp.signbit(x)
    return xp.where(fails_mostly, -x, 1 - x), xp.where(fails_mostly, 1 + x, x)


def _shannon(var: Array, hi: Array, lo: Array) -> Array:
    (p, q), (hi_works, hi_fails), (lo_works, lo_fails) = unfold(var), unfold(hi), unfold(lo)
    return fold(p * hi_works + q * lo_works, p * hi_fails + q * lo_fails)


def _difference(hi: Array, lo: Array) -> Array:
    """P(hi works) - P(lo works), taken on the side where both are small."""
    return (lo - hi) + (jnp.signbit(lo).astype(lo.dtype) - jnp.signbit(hi).astype(hi.dtype))


def _read(rows: Any, index: Any) -> Array:
    return rows[index] if index.ndim else lax.dynamic_index_in_dim(rows, index, keepdims=False)


def _write(rows: Array, index: Any, new: Array) -> Array:
    return (
        rows.at[index].set(new)
        if index.ndim
        else lax.dynamic_update_index_in_dim(rows, new, index, 0)
    )


def _first_rows(program: Program, p: Array, q: Array, capacity: int) -> Array:
    # abs clears a zero's sign, which folding gives a meaning. What is no probability becomes NaN.
    components = jnp.where((p < 0) | (q < 0), jnp.nan, fold(abs(p), abs(q)))
    rows = jnp.pad(components, ((0, capacity - len(p)), (0, 0)))
    terminals = jnp.broadcast_to(program.terminals[:, None], (len(program.terminals), p.shape[1]))
    return lax.dynamic_update_slice_in_dim(rows, terminals, program.first_terminal, 0)


def _forward(program: Program, rows: Array, taped: bool) -> tuple[Array, Any]:
    """All rows after the sweep and, if `taped`, each node's difference."""
    spare = jnp.full(program.steps.shape[2:], len(rows) - 1, ROW)
    nothing = jnp.zeros((*spare.shape, rows.shape[1]), rows.dtype)
    tape = jnp.zeros((len(program.steps), *nothing.shape), rows.dtype) if taped else None

    def step(i: Array, carry: tuple) -> tuple:
        rows, target, pending, tape = carry
        rows = _write(rows, target, pending)
        *operands, target = _read(program.steps, i)
        var, hi, lo = (_read(rows, index) for index in operands)
        tape = _write(tape, i, _difference(hi, lo)) if taped else None
        return rows, target, _shannon(var, hi, lo), tape

    rows, target, pending, tape = lax.fori_loop(
        ROW(0), program.length, step, (rows, spare, nothing, tape)
    )
    return _write(rows, target, pending), tape


def _backward(program: Program, rows: Array, tape: Array) -> Array:
    """The derivative of the root's reliability by that of each row."""
    spare = jnp.full(program.steps.shape[2:], len(rows) - 1, ROW)
    nothing = jnp.zeros_like(tape[0])

    def settle(adjoint: Array, node: Array, targets: list, pending: list) -> Array:
        adjoint = _write(adjoint, node, nothing)  # the row's earlier owner starts from 0
        for target, share in zip(targets, pending, strict=True):
            adjoint = (
                adjoint.at[target].add(share) if target.ndim else _write(adjoint, target, share)
            )
        return adjoint

    def step(done: Array, carry: tuple) -> tuple:
        adjoint = settle(*carry)
        i = program.length - 1 - done
        *targets, node = _read(program.steps, i)
        reach = _read(adjoint, node)
        shares = [reach * factor for factor in (_read(tape, i), *unfold(_read(rows, targets[0])))]
        if not node.ndim:
            shares = [
                share + _read(adjoint, target)
                for target, share in zip(targets, shares, strict=True)
            ]
        return adjoint, node, targets, shares

    seed = _write(jnp.zeros_like(rows), program.root, jnp.ones_like(rows[0]))
    return settle(
        *lax.fori_loop(ROW(0), program.length, step, (seed, spare, [spare] * 3, [nothing] * 3))
    )


@partial(jax.jit, static_argnames="capacity")
def value(program: Program, p: Array, q: Array, capacity: int) -> Array:
    """The folded probability at the root."""
    rows, _ = _forward(program, _first_rows(program, p, q, capacity), taped=False)
    return _read(rows, program.root)


@partial(jax.jit, static_argnames="capacity")
def value_and_gradient(program: Program, p: Array, q: Array, capacity: int) -> tuple[Array, Array]:
    rows, tape = _forward(program, _first_rows(program, p, q, capacity), taped=True)
    return _read(rows, program.root), _backward(program, rows, tape)[: len(p)]
