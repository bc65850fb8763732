"""Gradient descent on the smoothed probability of failure. All of it can be traced by JAX."""

import functools
import numbers
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxrel._numerics.sizes import padded
from jaxrel.errors import ModelError
from jaxrel.voting._panel import NO, YES, Panel, namespace, vote_laws, with_idle_units
from jaxrel.voting._smoothing import least_width, log_smoothed_failure

LARGEST_WEIGHT = 10

_FIRST_WIDTH = 0.4
_LEARNING_RATE = 0.08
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
    steps: int = 200,
    starts: int = 4,
    seed: int = 0,
) -> Descent:
    """Minimize the smoothed probability of failure from several starts, as the noise narrows.

    `optimizer` is any optax optimizer, and acts on the logs of the weights; the default is Adam
    with a cosine decay. `jax.vmap` over a stack of panels optimizes them all in one call.
    """
    for name, count in (("steps", steps), ("starts", starts)):
        if not (isinstance(count, numbers.Integral) and count >= 1):
            raise ModelError(f"{name} should be a whole number of at least 1, not {count!r}")
    n, size = panel.size, padded(panel.size, least=16)
    laws = with_idle_units(vote_laws(panel), size)
    scatter = np.random.default_rng(seed).normal(0, _SCATTER, (starts, 2, size))
    scatter[0] = 0
    optimizer = _adam(steps) if optimizer is None else optimizer
    found = _descend(laws, panel.prior, scatter, symmetric, optimizer, steps)
    w0, w1, threshold, loss = map(namespace(found).asarray, found)
    return Descent(w0[:, :n], w1[:, :n], threshold, loss)


@functools.cache  # A new optimizer would be compiled anew.
def _adam(steps: int) -> Any:
    import optax

    return optax.adam(optax.cosine_decay_schedule(_LEARNING_RATE, steps, alpha=0.05), b2=0.95)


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
    # The more units, the smoother their sum is of itself.
    nodes = 192 if laws.shape[1] <= 32 else 64
    widths = np.geomspace(_FIRST_WIDTH, least_width(nodes), steps)
    votes = (laws[..., NO] + laws[..., YES] > 0).any(axis=0)

    def rule(parameters: tuple[Array, Array]) -> tuple[Array, Array]:
        """(w0, w1) and the threshold, which is folded into the weights unless they are tied."""
        logs, lean = parameters
        logs = logs.mean(axis=0, keepdims=True) if symmetric else logs + lean * _SIDES / 2
        weights = jnp.exp(logs - lax.stop_gradient(logs.max())) * (votes | ~votes.any())
        threshold = jax.nn.sigmoid(lean) if symmetric else jnp.full_like(lean, 0.5)
        return jnp.broadcast_to(weights, (2, len(votes))), threshold

    def step(state: Any, width: Array) -> tuple[Any, Array]:
        def loss(parameters: tuple[Array, Array]) -> Array:
            (w0, w1), tau = rule(parameters)
            return log_smoothed_failure(laws, prior, tau * w0, (1 - tau) * w1, width, nodes)

        parameters, memory = state
        value, grad = jax.value_and_grad(loss)(parameters)
        extra = {"value": value, "grad": grad, "value_fn": loss}  # for line searches
        updates, memory = optimizer.update(grad, memory, parameters, **extra)
        return (optax.apply_updates(parameters, updates), memory), value

    def from_start(logs: Array) -> Descent:
        start = logs, jnp.zeros(())
        (end, _), loss = lax.scan(step, (start, optimizer.init(start)), widths)
        weights, threshold = rule(end)
        w0, w1 = LARGEST_WEIGHT * weights / weights.max()
        return Descent(w0, w1, threshold, loss)

    return jax.vmap(from_start)(jnp.log(_evidence(laws)) + scatter)


_SIDES = np.array([[1], [-1]])


def _evidence(laws: Float[Array, "2 n 3"]) -> Float[Array, "2 n"]:
    """The log-likelihood ratio of each no and each yes, kept positive and finite."""
    false, true = jnp.log(laws + 1e-15)
    return jnp.maximum(jnp.stack([(false - true)[:, NO], (true - false)[:, YES]]), 0.05)
