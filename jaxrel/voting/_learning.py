"""Descent on the cases of a log, for all folds of a cross-validation at once."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from jaxrel._numerics.arrays import Numbers
from jaxrel._numerics.sizes import padded

_STEPS = 300  # of each stage
_LEARNING_RATES = 0.1, 0.01
# The prior precision of a weight, in log-odds, which keeps a log that can be separated from
# driving weights to infinity.
_RIDGE = 1.0
_BATCH_VOTES = 2**17


class Cases(NamedTuple):
    """Batches of cases. `truth` is 1 or -1, and `mass` what a case counts for: 0 for padding."""

    votes: Int[Numbers, "batches k n"]
    truth: Int[Numbers, "batches k"]
    mass: Float[Numbers, "batches k"]
    fold: Int[Numbers, "batches k"]


def learned(cases: Cases, folds: int, symmetric: bool) -> Float[np.ndarray, "stages fits 2 n"]:
    """What each no takes from the sum and each yes adds to it, after each stage.

    The first is a logistic regression, which is convex and so leads the way. The second descends
    from it on the failures themselves, smoothed by the regression's own noise.

    The cases come flat and in random order. Fit k leaves fold k out, and the last leaves out none.
    """
    count, n = cases.votes.shape
    size = padded(n, least=8)
    width = min(padded(count, least=256), max(_BATCH_VOTES // size, 256))
    batches = padded(-(-count // width))
    # Dealing the cases out gives each batch its share of the padding.
    cases = cases._replace(votes=np.pad(cases.votes, ((0, 0), (0, size - n))))
    dealt = jax.tree.map(lambda x: _dealt(x, batches, width), cases)
    return np.asarray(_descend(dealt, folds, symmetric))[..., :n]


def _dealt(values: np.ndarray, batches: int, width: int) -> np.ndarray:
    padding = [(0, batches * width - len(values))] + [(0, 0)] * (values.ndim - 1)
    return np.pad(values, padding).reshape(width, batches, *values.shape[1:]).swapaxes(0, 1)


@functools.partial(jax.jit, static_argnames=("folds", "symmetric"))
def _descend(cases: Cases, folds: int, symmetric: bool) -> Float[Array, "stages fits 2 n"]:
    import optax

    batches, _, size = cases.votes.shape
    adam = optax.scale_by_adam(b2=0.99)
    decay = optax.cosine_decay_schedule(1.0, _STEPS, alpha=0.01)

    def contributions(parameters: tuple[Array, Array]) -> Array:
        weights, lean = parameters
        if not symmetric:
            return weights
        shares = 2 * jax.nn.sigmoid(jnp.stack([lean, -lean], axis=1))
        return weights.mean(axis=1, keepdims=True) * shares[..., None]

    def loss(parameters: tuple[Array, Array], batch: Cases, smoothed: Array) -> Array:
        weights = contributions(parameters).reshape(folds + 1, -1)
        signs = jnp.hstack([-1.0 * (batch.votes < 0), batch.votes > 0]) * batch.truth[:, None]
        margins = signs @ weights.T
        masses = batch.mass[:, None] * (batch.fold[:, None] != jnp.arange(folds + 1))
        # With logistic noise on its sum, a case fails with the probability sigmoid(-margin).
        losses = lax.cond(smoothed, jax.nn.sigmoid, jax.nn.softplus, -margins)
        return batches * (masses * losses).sum() + _RIDGE * jnp.square(weights).sum() / 2

    def stage(start: tuple[Array, Array], plan: tuple[Array, Array, Array]) -> tuple:
        rate, smoothed, first = plan

        def step(k: Array, state: tuple) -> tuple:
            parameters, memory = state
            batch = jax.tree.map(lambda x: x[(first + k) % batches], cases)
            updates, memory = adam.update(jax.grad(loss)(parameters, batch, smoothed), memory)
            weights, lean = jax.tree.map(lambda x, u: x - rate * decay(k) * u, parameters, updates)
            return (optax.projections.projection_non_negative(weights), lean), memory

        end, _ = lax.fori_loop(0, _STEPS, step, (start, adam.init(start)))
        return end, contributions(end)

    plan = jnp.array(_LEARNING_RATES), jnp.array([False, True]), jnp.array([0, _STEPS])
    return lax.scan(stage, (jnp.zeros((folds + 1, 2, size)), jnp.zeros(folds + 1)), plan)[1]
