"""A copula that the user gives as a function."""

import math
from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrel._numerics.arrays import Numbers, is_traced, xp
from jaxrel.errors import LimitError, ModelError
from jaxrel.measures._copulas._copula import Copula
from jaxrel.measures._mobius import mobius
from jaxrel.measures._terminals import levels_of
from jaxrel.structures._build import from_table, to_table
from jaxrel.structures._structure import Structure

MAX_SIZE = 20
_ROOM = 2**22


class Function(Copula):
    """C as a JAX function from a vector (n,) to a number.

    The 2^n states' probabilities are its differences, so they are precise only in absolute terms.
    """

    function: Callable[[Array], Array]

    def _value(self, structure: Structure, p: Numbers, q: Numbers, failure: bool) -> Numbers:
        values = _table(structure)
        return self._sums(p, 1 - values if failure else values, np.zeros(len(values), int))[..., 0]

    def _gradient(self, structure: Structure, p: Numbers, q: Numbers) -> Numbers:
        self._value(structure, p, q, failure=False)  # for its checks, which `grad` would skip
        return jax.grad(lambda p: self._value(structure, p, q, failure=False).sum())(p)

    def _level_probabilities(self, structure: Structure, p: Numbers, q: Numbers) -> Numbers:
        values = _table(structure)
        return self._sums(p, np.ones_like(values), np.searchsorted(levels_of(structure), values))

    def _sums(self, p: Numbers, values: Numbers, groups: Numbers) -> Numbers:
        """For each group of states, the sum of their values times their probabilities."""
        rows, count = p.reshape(math.prod(p.shape[:-1]), p.shape[-1]), int(groups.max()) + 1
        sums, faults = _over_states(self.function, rows, values, groups, count)
        if not is_traced(faults) and not np.all(
            np.asarray(faults) < jnp.finfo(faults.dtype).eps ** 0.5
        ):
            raise ModelError(
                "the function is not a copula at these probabilities: C(1, ..., u, ..., 1) should "
                "be u, and no state should get a negative or undefined probability"
            )
        return xp.asarray(sums).reshape(*p.shape[:-1], count)


@eqx.filter_jit
def _over_states(
    function: Callable, rows: Array, values: Array, groups: Array, count: int
) -> tuple[Array, Array]:
    """The sums for each row of p, and by how much the function fails to be a copula there."""
    size = rows.shape[1]
    bits = 2 ** np.arange(size)[::-1]

    def one(p: Array) -> tuple[Array, Array]:
        joint = jax.vmap(function)(jnp.where(jnp.arange(2**size)[:, None] & bits, p, 1))
        if joint.shape != (2**size,):
            raise ModelError(f"a copula returns one number, not the shape {joint.shape[1:]}")
        states = mobius(from_table(joint[::-1]))[::-1]  # by inclusion and exclusion
        margins = joint[np.append(bits, 0)] - jnp.append(p, 1)
        fault = jnp.maximum(abs(margins).max(), -states.min())
        return jax.ops.segment_sum(states * values, groups, count), fault

    return jax.lax.map(one, rows, batch_size=max(_ROOM >> size, 1))


def _table(structure: Structure) -> Numbers:
    if structure.size > MAX_SIZE:
        raise LimitError(
            f"a copula given as a function is called 2^n times, so the limit is {MAX_SIZE} "
            f"components, not {structure.size}; the named copulas have no such limit"
        )
    table = to_table(structure)
    return xp.asarray(table.values)
