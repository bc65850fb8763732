"""Gradient descent on the smoothed probability of failure. All of it can be traced by JAX."""

import functools
import numbers
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxrel._numerics.arrays import xp
from jaxrel._numerics.sizes import padded
from jaxrel.errors import ModelError
from jaxrel.voting._panel import NO, YES, Panel, vote_laws, with_idle_units
from jaxrel.voting._smoothing import least_width, log_smoothed_failure

LARGEST_WEIGHT = 10

_FIRST_WIDTH = 0.25
_LEARNING_RATE = 0.05
_SCATTER = 0.6  # of the starts, in the logs of the weights


class Descent(NamedTuple):
    """Where each start ended, and its log of the smoothed probability of failure at each step."""

    w0: Float[Array, "starts n"]
    w1: Float[Array, "starts n"]
    threshold: Float[Array, " starts"]
    loss: Float[Array, "starts steps"]


def descend(
    panel: Panel,
    *,
    symmetric: bool = False,
    optimizer: Any = None,
    steps: int = 400,
    starts: int = 4,
    seed: int = 0,
) -> Descent:
    """Minimize the smoothed probability of failure from several starts, as the noise narrows.

    `optimizer` is any optax optimizer, and acts on the square roots of the weights; the default
    is Adam with a cosine decay. `jax.vmap` over a stack of panels optimizes them in one call.
    """
    for name, count in (("steps", steps), ("starts", starts)):
        if not (isinstance(count, numbers.Integral) and count >= 1):
            raise ModelError(f"{name} should be a whole number of at least 1, not {count!r}")
    n, size = panel.size, padded(panel.size, least=8)
    laws = with_idle_units(vote_laws(panel), size)
    scatter = np.random.default_rng(seed).normal(0, _SCATTER, (starts, 2, size))
    scatter[0] = 0
    optimizer = _adam(steps) if optimizer is None else optimizer
    found = _descend(laws, panel.prior, scatter, symmetric, optimizer, steps)
    w0, w1, threshold, loss = map(xp.asarray, found)
    return Descent(w0[:, :n], w1[:, :n], threshold, loss)


@functools.cache  # A new optimizer would be compiled anew.
def _adam(steps: int) -> Any:
    import optax

    return optax.adam(optax.cosine_decay_schedule(_LEARNING_RATE, steps, alpha=0.02), b2=0.95)


@functools.partial(jax.jit, static_argnames=("symmetric", "optimizer", "steps"))
def _descend(
    laws: Float[Array, "2 n 3"],
    prior: Float[Array, ""],
    scatter: Float[Array, "starts 2 n"],
    symmetric: bool,
    optimizer: Any,
    steps: int,
) -> Descent:
    import optax

    optimizer = optax.with_extra_args_support(optimizer)
    # Narrow noise matters in between: few units are polished later, and many have a smooth sum.
    nodes = {16: 512, 32: 192}.get(laws.shape[1], 64)
    # Wide noise leads every start to one place, so the later starts begin with less.
    first_widths = np.geomspace(_FIRST_WIDTH, least_width(nodes), len(scatter))
    schedules = np.geomspace(first_widths, least_width(nodes), steps, axis=1)
    votes = (laws[..., NO] + laws[..., YES] > 0).any(axis=0)
    active = votes | ~votes.any()

    def rule(parameters: tuple[Array, Array]) -> tuple[Array, Array]:
        """(w0, w1) and the threshold, which is folded into the weights unless they are tied."""
        roots, lean = parameters
        # Squares stay positive as logs would, but reach 0, where many best weights lie.
        weights, tau = roots**2 * active, jax.nn.sigmoid(lean)
        if symmetric:
            return jnp.stack([weights.mean(axis=0)] * 2), tau
        return weights * jnp.stack([tau, 1 - tau])[:, None], jnp.full_like(tau, 0.5)

    def step(state: Any, width: Array) -> tuple[Any, Array]:
        def loss(parameters: tuple[Array, Array]) -> Array:
            (w0, w1), tau = rule(parameters)
            return log_smoothed_failure(laws, prior, tau * w0, (1 - tau) * w1, width, nodes)

        parameters, memory = state
        value, grad = jax.value_and_grad(loss)(parameters)
        extra = {"value": value, "grad": grad, "value_fn": loss}  # for line searches
        updates, memory = optimizer.update(grad, memory, parameters, **extra)
        return (optax.apply_updates(parameters, updates), memory), value

    def from_start(weights: Array, widths: Array) -> Descent:
        start = jnp.sqrt(weights / weights.mean(where=active[None])), jnp.zeros(())
        (end, _), loss = lax.scan(step, (start, optimizer.init(start)), widths)
        weights, threshold = rule(end)
        w0, w1 = LARGEST_WEIGHT * weights / weights.max()
        return Descent(w0, w1, threshold, loss)

    return jax.vmap(from_start)(_evidence(laws) * jnp.exp(scatter), jnp.array(schedules))


def _evidence(laws: Float[Array, "2 n 3"]) -> Float[Array, "2 n"]:
    """The log-likelihood ratio of each no and each yes, kept positive and finite."""
    false, true = jnp.log(laws + 1e-15)
    return jnp.maximum(jnp.stack([(false - true)[:, NO], (true - false)[:, YES]]), 0.05)
