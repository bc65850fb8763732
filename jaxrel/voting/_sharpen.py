"""Descent on the states of a small panel themselves: most of annealing's gain, for far less.

With the states listed, the noise can narrow until single states show. Each costs the lead of its
likelier truth if the rule decides for the other, and only those near the border matter.
"""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxrel.voting._panel import NO, YES, Panel, vote_laws, with_idle_units
from jaxrel.voting._sums import listed, state_votes

_TRIES = 24
_SCATTER = 0.3  # of the last try, in the logs of the weights
_MOMENTUM = 0.7
_STRIDE = 2.0  # in widths of the noise
# These are in units of the mean weight.
_WIDTHS = np.geomspace(0.03, 0.002, 160)
_BORDER = 0.3
_LEAST_WEIGHT = 2e-3

# For each try, the weights of each no and each yes, and the log-odds of the threshold.
Tries = tuple[Float[Array, "tries 2 n"], Float[Array, " tries"]]


def sharpened(
    panel: Panel, rule: Float[np.ndarray, " 2*n+1"], symmetric: bool, seed: int
) -> Float[np.ndarray, "tries 2*n+1"]:
    """Rules near this one, the best first. A rule is (*w0, *w1, threshold), each in [0, 1]."""
    n, size = panel.size, max(panel.size + panel.size % 2, 4)
    false, true = (listed(law, np.multiply) for law in with_idle_units(vote_laws(panel), size))
    leads = panel.prior * true - (1 - panel.prior) * false
    weights = np.pad(rule[:-1].reshape(2, n) / rule[:-1].mean(), ((0, 0), (0, size - n)))
    threshold = np.clip(rule[-1], 1e-3, 1 - 1e-3)

    margins = np.maximum(_sums(weights, threshold) * np.sign(leads), 0) / _BORDER
    count = min(len(leads), max(4 * 2**size, 512))
    kept = np.argpartition(-abs(leads) / (1 + np.square(margins * margins)), count - 1)[:count]
    votes, stakes = state_votes(size)[kept], abs(leads[kept])
    agreements = np.hstack([-1.0 * (votes == NO), votes == YES]) * np.sign(leads[kept, None])

    scatter = np.random.default_rng(seed).normal(size=(_TRIES, 2, size + 1))
    scatter *= np.linspace(0, _SCATTER, _TRIES)[:, None, None]
    scatter[:, 1] = scatter[:, 0 if symmetric else 1]
    leans = np.log(threshold / (1 - threshold)) + scatter[:, 0, -1] * symmetric
    start = weights * np.exp(scatter[..., :-1]), leans
    found = _descend(
        agreements, stakes / (stakes.max() or 1), start, np.arange(size) < n, symmetric
    )
    weights, thresholds = map(np.asarray, found)
    gains = [leads[_sums(*each) > 0].sum() for each in zip(weights, thresholds, strict=True)]
    weights = weights[..., :n].reshape(_TRIES, -1)
    rules = np.column_stack([weights / weights.max(1, keepdims=True), thresholds])
    return rules[np.argsort(gains)[::-1]]


def _sums(weights: Float[np.ndarray, "2 n"], threshold: float) -> Float[np.ndarray, " states"]:
    no, yes = 2 * weights * [[threshold], [1 - threshold]]
    return listed(np.column_stack([-no, 0 * no, yes]), np.add)


@functools.partial(jax.jit, static_argnames="symmetric")
def _descend(
    agreements: Float[Array, "states 2*n"],
    stakes: Float[Array, " states"],
    start: Tries,
    active: Bool[Array, " n"],
    symmetric: bool,
) -> Tries:
    """The weights and the threshold at the end of each try."""
    pulls = agreements * stakes[:, None]

    def scaled(weights: Array) -> Array:
        return weights * (2 * active.sum() / weights.sum((1, 2), keepdims=True))

    def contributions(tries: Tries) -> Array:
        weights, leans = tries
        if symmetric:
            shares = jax.nn.sigmoid(jnp.stack([leans, -leans], axis=1))
            weights = weights.mean(1, keepdims=True) * shares[..., None]
        return scaled(weights).reshape(len(leans), -1)

    def step(state: tuple[Tries, Tries], width: Array) -> tuple[tuple[Tries, Tries], None]:
        tries, drift = state
        values, pull_back = jax.vjp(contributions, tries)
        # The density of the noise has heavy tails, so that states far on the wrong side still pull.
        density = 1 / (1 + jnp.square(agreements @ (values / width).T))
        ((by_weight, by_lean),) = pull_back((pulls.T @ density).T)
        by_weight *= active & ((tries[0] > _LEAST_WEIGHT) | (by_weight > 0))
        length = jnp.sqrt(((by_weight**2).sum((1, 2)) + by_lean**2) / (2 * active.sum())) + 1e-30
        direction = by_weight / length[:, None, None], by_lean / length
        drift = jax.tree.map(lambda a, b: _MOMENTUM * a + (1 - _MOMENTUM) * b, drift, direction)
        weights, leans = jax.tree.map(lambda x, change: x + _STRIDE * width * change, tries, drift)
        return ((jnp.maximum(scaled(weights), _LEAST_WEIGHT) * active, leans), drift), None

    start = jnp.maximum(start[0], _LEAST_WEIGHT) * active, start[1]
    still = jax.tree.map(jnp.zeros_like, start)
    ((weights, leans), _), _ = lax.scan(step, (start, still), jnp.asarray(_WIDTHS))
    return weights, jax.nn.sigmoid(leans)
