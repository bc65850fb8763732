"""Annealing by exact searches along one weight at a time.

With few units, reliability is a staircase of wide steps that smoothing blurs. Here the weights and
the threshold are whole ticks. Each state's sum is linear in any one of them, so one pass over the
states gives the exact probability of failure at all its values.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxrel.voting._panel import Panel, vote_laws, with_idle_units
from jaxrel.voting._rule import Ties
from jaxrel.voting._sums import over_states, running_sums

_TICKS = 1000

# By the most units: the chains, their sweeps over all numbers, and the first temperature, as a
# share of the probability of failure. With more units, a sweep costs more and gains less.
_EFFORT = {
    4: (16, 40, 0.03),
    6: (16, 160, 0.01),
    8: (8, 160, 0.003),
    10: (4, 30, 6e-4),
    12: (1, 2, 3e-5),
}
# The same for the many panels of a batch, whose starts have been sharpened.
_QUICK_EFFORT = {
    4: (16, 10, 0.03),
    6: (8, 16, 0.01),
    8: (1, 2, 3e-5),
    10: (1, 1, 3e-5),
    12: (1, 1, 3e-5),
}
_COOLING = 0.05  # the last temperature over the first
_HOTTEST = 4  # the last chain's temperature over the first's
_WIDEST_REACH = 0.15
MAX_POLISHED_UNITS = max(_EFFORT)


def polish(
    panel: Panel,
    starts: Float[np.ndarray, "starts 2*n+1"],
    symmetric: bool,
    ties: Ties,
    seed: int,
    quick: bool,
) -> Float[np.ndarray, " 2*n+1"]:
    """The best rule found near the starts. A rule is (*w0, *w1, threshold), each in [0, 1]."""
    n = panel.size
    size = min(most for most in _EFFORT if most >= n)
    chains, sweeps, temperature = (_QUICK_EFFORT if quick else _EFFORT)[size]
    places = np.r_[:n, size : size + n, 2 * size]
    rules = np.zeros((chains, 2 * size + 1))
    rules[:, places] = np.round(_TICKS * np.resize(starts, (chains, len(places))))

    # Each row of `moves` marks the numbers that take a new value together.
    moves = np.eye(2 * size + 1)[places]
    if symmetric:
        moves = np.vstack([moves[:n] + moves[n:-1], moves[-1]])
    moves = np.roll(moves, 1, axis=0)  # The threshold is first, as it always moves alone.
    # The plan has one length for each size; the smallest panels need only its beginning.
    length = sweeps * (2 * size + 1)
    searches = min(length, 3**n * len(moves))
    cooling = temperature * np.geomspace(1, _COOLING, searches)
    random = np.random.default_rng(seed)
    plan = (
        np.resize(moves, (length, 2 * size + 1)),
        np.outer(np.resize(cooling, length), np.geomspace(1, _HOTTEST, chains)),
        random.uniform(-_WIDEST_REACH, _WIDEST_REACH, length),
        random.random((length, chains)),
    )
    laws = with_idle_units(vote_laws(panel), size)
    found = _anneal(laws, panel.prior, ties == "accept", rules, plan, searches)
    rules, failures = map(np.asarray, found)
    return rules[np.argmin(failures), places] / _TICKS


@jax.jit
def _anneal(
    laws: Float[Array, "2 n 3"],
    prior: Float[Array, ""],
    ties_accept: bool,
    rules: Float[Array, "chains 2*n+1"],
    plan: tuple[Array, ...],
    searches: int,
) -> tuple[Array, Array]:
    """Each chain's best rule, and its probability of failing although some unit votes."""
    false, true = over_states(laws, jnp.prod) * jnp.stack([1 - prior, prior])[:, None]
    # Total silence is the middle state, and fails under every rule.
    false, true = (masses.at[len(masses) // 2].set(0) for masses in (false, true))

    def line_search(chain: tuple, move: Array, heat: Array, reach: Array, draw: Array) -> tuple:
        rule, current, best, least = chain
        # Good rules often have equal weights, so near ones move as one if the reach is positive.
        value = jnp.max(rule * move)
        near = (jnp.abs(rule - value) < reach * value).at[-1].set(False) & (move[-1] == 0)
        move = jnp.maximum(move, near)
        rest = rule * (1 - move)
        base, at_one = _sums(jnp.stack([rest, rest + move]))
        slope = at_one - base
        failure = _mass_not_below(false, base, slope)
        failure += _mass_not_below(true, -base - ties_accept, -slope)
        best = jnp.where(failure.min() < least, rest + move * failure.argmin(), best)
        least = jnp.minimum(failure.min(), least)
        # Staying and each value are drawn by Boltzmann's weights, so a chain can leave a trap.
        failure = jnp.append(failure, current)
        excess = jnp.where(failure > failure.min(), failure / failure.min() - 1, 0)
        odds = running_sums(jnp.exp(-excess / heat))
        drawn = jnp.argmax(odds > draw * odds[-1])
        return jnp.where(drawn > _TICKS, rule, rest + move * drawn), failure[drawn], best, least

    def search(i: Array, chains: tuple) -> tuple:
        return jax.vmap(line_search, (0, None, 0, None, 0))(chains, *(part[i] for part in plan))

    unknown = jnp.ones(len(rules))
    return lax.fori_loop(0, searches, search, (rules, unknown, rules, unknown))[2:]


def _sums(rules: Float[Array, "k 2*n+1"]) -> Float[Array, "k states"]:
    w0, w1 = jnp.split(rules[:, :-1], 2, axis=1)
    threshold = rules[:, -1:]
    steps = jnp.stack([-threshold * w0, jnp.zeros_like(w0), (_TICKS - threshold) * w1], axis=-1)
    return over_states(steps, jnp.sum)


def _mass_not_below(masses: Array, base: Array, slope: Array) -> Float[Array, " ticks"]:
    """For each x from 0 to _TICKS, the mass of the states with base + slope * x >= 0."""
    rises, never = slope >= 0, _TICKS + 1
    root = jnp.where(slope == 0, jnp.where(base >= 0, 0, never), -base / slope)
    # A falling state counts from the top down.
    first = jnp.where(rises, jnp.ceil(root), _TICKS - jnp.floor(root))
    bins = jnp.clip(first, 0, never).astype(jnp.int32) + (never + 1) * ~rises
    counts = jnp.zeros(2 * (never + 1)).at[bins].add(masses, mode="promise_in_bounds")
    rising, falling = running_sums(counts.reshape(2, -1)[:, :-1])
    return rising + falling[::-1]
