"""Rules that carry a hand-scheduled kernel through `grad`, `hessian` and `vmap`.

JAX cannot reverse a loop whose length is data, and would copy every row at every step if it could.
It need not: the adjoint sweep is the first derivative, and a multilinear function's derivative in
p_j is its value with j working less its value with j failed, which gives every higher order.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrel._numerics.arrays import Numbers, is_traced

# From p and q, of shape (components, scenarios), to arrays with the scenarios in the last axis.
Kernel = Callable[[Numbers, Numbers], Any]


def tangent(p: Array, q: Array, dp: Array, dq: Array) -> Array:
    """The change in p, which is minus that in q: the smaller probability has the precise one."""
    return jnp.where(p < q, dp, -dq)


def differentiable_values(values: Kernel, sweep: Kernel, p: Numbers, q: Numbers) -> Any:
    """`values(p, q)`, which is (R, Q), with derivatives from `sweep`, which is (R, Q, dR/dp)."""
    if not is_traced(p, q):
        return values(p, q)

    def rule(primals: tuple, tangents: tuple) -> tuple:
        works, fails, gradient = differentiable_sweep(sweep, *primals)
        change = (gradient * tangent(*primals, *tangents)).sum(0)
        return (works, fails), (change, -change)

    return _with_rules(values, rule)(p, q)


def differentiable_sweep(sweep: Kernel, p: Numbers, q: Numbers) -> Any:
    """`sweep(p, q)`, which is (R, Q, dR/dp), with derivatives of every order."""
    if not is_traced(p, q):
        return sweep(p, q)

    def rule(primals: tuple, tangents: tuple) -> tuple:
        (p, q), (size, count) = primals, primals[0].shape
        works, fails, gradient = differentiable_sweep(sweep, p, q)
        fixed = jnp.eye(size, dtype=bool)[:, None, :, None]
        state = jnp.array([1, 0], p.dtype)[:, None, None]
        pinned = [
            jnp.where(fixed, value, x[:, None, None, :]).reshape(size, 2 * size * count)
            for x, value in ((p, state), (q, 1 - state))
        ]
        gradients = differentiable_sweep(sweep, *pinned)[2].reshape(size, 2, size, count)
        hessian = jnp.where(fixed[:, 0], 0, gradients[:, 0] - gradients[:, 1])
        dp = tangent(p, q, *tangents)
        change = (gradient * dp).sum(0)
        return (works, fails, gradient), (change, -change, (hessian * dp).sum(1))

    return _with_rules(sweep, rule)(p, q)


def differentiable_like(kernel: Kernel, twin: Kernel, p: Numbers, q: Numbers) -> Any:
    """`kernel(p, q)`, with the derivatives of a slower `twin` that has the same results."""
    if not is_traced(p, q):
        return kernel(p, q)
    return _with_rules(kernel, lambda primals, tangents: jax.jvp(twin, primals, tangents))(p, q)


def _with_rules(kernel: Kernel, jvp_rule: Callable) -> Kernel:
    function = jax.custom_jvp(lambda p, q: _batchable(kernel, p, q))
    function.defjvp(jvp_rule)
    return function


def _batchable(kernel: Kernel, p: Numbers, q: Numbers) -> tuple:
    """`kernel(p, q)`, for which `vmap` only makes more scenarios.

    The kernel's constants are passed as arguments: `vmap` of `lax.cond` batches even those, which
    `custom_vmap` forbids for what a function closes over.
    """
    if not is_traced(p, q):  # as under `vmap` alone, where a traced loop would compile each time
        return kernel(np.asarray(p), np.asarray(q))
    traced = jax.make_jaxpr(kernel)(p, q)

    @jax.custom_batching.custom_vmap
    def call(constants: list, p: Array, q: Array) -> tuple:
        return tuple(jax.core.eval_jaxpr(traced.jaxpr, constants, p, q))

    @call.def_vmap
    def more_scenarios(length: int, is_batched: list, constants: list, *arrays: Array) -> tuple:
        size, count = arrays[0].shape[-2:]
        p, q = (
            jnp.broadcast_to(x, (length, size, count)).swapaxes(0, 1).reshape(size, length * count)
            for x in arrays
        )
        results = tuple(
            jnp.moveaxis(y.reshape(*y.shape[:-1], length, count), -2, 0)
            for y in _batchable(kernel, p, q)
        )
        return results, (True,) * len(results)

    return call(list(traced.consts), p, q)
