"""The Monte Carlo estimate of reliability (Ramirez-Marquez, section 4.1)."""

import functools
import numbers
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from jaxrel._numerics.arrays import check_known
from jaxrel._numerics.sizes import padded
from jaxrel.errors import LimitError, ModelError
from jaxrel.voting._panel import MAX_UNITS, Panel, vote_laws, with_idle_units
from jaxrel.voting._rule import Rule, matched, strict_steps
from jaxrel.voting._steps import limb_bits, limbs
from jaxrel.voting._sums import state_votes

MAX_TRIALS = 10**9
MAX_VOTES = 10**11  # trials times units

# Random bits are the main cost, so one number draws the votes of a whole group of units.
_GROUP = 5
_STATES = 3**_GROUP
_CHUNK = 2**13
_MAX_TABLES = 2**14  # 8 kB each


class Estimate(NamedTuple):
    """An estimate of reliability and its variance, from `trials` draws under each truth."""

    reliability: float
    variance: float
    trials: int


def simulation(panel: Panel, rule: Rule, *, trials: int = 100_000, seed: int = 0) -> Estimate:
    """Estimate reliability in constant memory. Ties are decided exactly here too."""
    check_known("the rates of a simulation", panel)
    rule = matched(rule, panel.size, panel.names)
    if not (isinstance(trials, numbers.Real) and trials >= 1 and trials % 1 == 0):
        raise ModelError(f"trials should be a whole number of at least 1, not {trials!r}")
    trials = int(trials)
    if trials > (most := min(MAX_TRIALS, MAX_VOTES // panel.size)):
        raise LimitError(f"{trials:,} trials pass the limit of {most:,} for {panel.size:,} units")
    groups = -(-panel.size // _GROUP)
    tables = _group_tables(panel, rule, padded(groups, least=8, factor=4))
    wrong = np.asarray(_count_failures(*tables, groups, trials, seed)) / trials
    priors = np.array([1 - panel.prior, panel.prior])
    variance = priors**2 @ (wrong * (1 - wrong)) / trials
    return Estimate(float(1 - priors @ wrong), float(variance), trials)


def _group_tables(panel: Panel, rule: Rule, groups: int) -> tuple[np.ndarray, np.ndarray]:
    """For each group and truth, an alias table and the sums of the states that it picks."""
    units, votes = np.arange(_GROUP), state_votes(_GROUP)
    laws = with_idle_units(vote_laws(panel), groups * _GROUP).reshape(2, groups, _GROUP, 3)
    digits = limbs(
        strict_steps(rule) + [(0, 0, 0)] * (groups * _GROUP - panel.size), limb_bits(MAX_UNITS)
    )
    digits = digits.reshape(-1, groups, _GROUP, 3)

    if len(digits) * groups > _MAX_TABLES:
        raise LimitError("the weights have too many digits to simulate so many units; round them")

    keep = np.ones((groups, 2, _STATES))
    sums = np.zeros((groups, 2, len(digits), 2 * _STATES), dtype=np.int64)
    for group, truth in np.ndindex(-(-panel.size // _GROUP), 2):
        keep[group, truth], alias = _alias_table(laws[truth, group, units, votes].prod(axis=1))
        own = digits[:, group, units, votes].sum(axis=-1)
        # Turned so that the right decision is a sum below 0 under either truth.
        sums[group, truth] = np.hstack([own, own[:, alias]]) * (-1 if truth else 1)
    return keep, sums


def _alias_table(masses: Float[np.ndarray, " k"]) -> tuple[list[float], list[int]]:
    """Vose's table: pick a column uniformly, then keep it with this chance or take its alias."""
    keep, alias = (masses * len(masses)).tolist(), list(range(len(masses)))
    short, full = [i for i in alias if keep[i] < 1], [i for i in alias if keep[i] >= 1]
    while short and full:
        column, donor = short.pop(), full[-1]
        alias[column] = donor
        keep[donor] -= 1 - keep[column]
        if keep[donor] < 1:
            short.append(full.pop())
    return keep, alias


@jax.jit
def _count_failures(
    keep: Float[Array, "groups 2 k"],
    sums: Int[Array, "groups 2 digits 2*k"],
    groups: int,
    trials: int,
    seed: int,
) -> Int[Array, " 2"]:
    @jax.vmap
    def draw(keep: Array, sums: Array, uniform: Array) -> Array:
        column = jnp.minimum((uniform * _STATES).astype(jnp.int32), _STATES - 1)
        aliased = uniform * _STATES - column >= jnp.take(keep, column, mode="clip")
        picked = column + _STATES * aliased.astype(jnp.int32)
        return jnp.stack([jnp.take(digit, picked, mode="clip") for digit in sums])

    def count_chunk(chunk: Array, failures: Array) -> Array:
        def add_group(group: Array, total: Array) -> Array:
            key = jax.random.fold_in(chunk_key, group)
            return total + draw(keep[group], sums[group], jax.random.uniform(key, (2, _CHUNK)))

        chunk_key = jax.random.fold_in(root, chunk)
        zero = jnp.zeros((2, sums.shape[2], _CHUNK), sums.dtype)
        digits = lax.fori_loop(0, groups, add_group, zero).swapaxes(0, 1)
        top = functools.reduce(lambda low, digit: (low >> limb_bits(MAX_UNITS)) + digit, digits)
        counted = chunk * _CHUNK + jnp.arange(_CHUNK) < trials
        return failures + jnp.sum((top >= 0) & counted, axis=1)

    # On a CPU, Philox is twice as fast as JAX's default generator.
    root = jax.random.key(seed, impl="philox4x32")
    return lax.fori_loop(0, -(-trials // _CHUNK), count_chunk, jnp.zeros(2, int))
