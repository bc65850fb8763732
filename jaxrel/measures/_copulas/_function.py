"""A copula that the user gives as a function."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrel._numerics.arrays import Numbers, is_traced
from jaxrel.errors import LimitError, ModelError
from jaxrel.measures._copulas._copula import Copula
from jaxrel.measures._terminals import levels_of
from jaxrel.structures._build import from_table, to_table
from jaxrel.structures._mobius import mobius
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
        return self._each(lambda states: states @ (1 - values if failure else values), p)

    def _gradient(self, structure: Structure, p: Numbers, q: Numbers) -> Numbers:
        self._value(structure, p, q, failure=False)  # for its checks, which `grad` would skip
        return jax.grad(lambda p: self._value(structure, p, q, failure=False).sum())(p)

    def _level_probabilities(self, structure: Structure, p: Numbers, q: Numbers) -> Numbers:
        values, levels = _table(structure), levels_of(structure)
        index = np.searchsorted(levels, values)
        return self._each(lambda states: jax.ops.segment_sum(states, index, len(levels)), p)

    def _each(self, quantity: Callable[[Array], Array], p: Numbers) -> Array:
        """A quantity of the states' probabilities, in each scenario."""
        size = p.shape[-1]
        works = np.arange(2**size)[:, None] >> np.arange(size)[::-1] & 1 == 1

        def one(p: Array) -> tuple[Array, Array]:
            joint = jax.vmap(self.function)(jnp.where(works, p, 1))
            if joint.shape != (2**size,):
                raise ModelError(f"a copula returns one number, not the shape {joint.shape[1:]}")
            states = mobius(from_table(joint[::-1]))[::-1]  # by inclusion and exclusion
            margins = joint[np.append(2 ** np.arange(size)[::-1], 0)] - jnp.append(p, 1)
            return quantity(states), jnp.maximum(abs(margins).max(), -states.min())

        rows = jnp.reshape(p, (-1, size))
        results, faults = jax.lax.map(one, rows, batch_size=max(_ROOM >> size, 1))
        if not is_traced(faults) and not np.all(faults < jnp.finfo(faults.dtype).eps ** 0.5):
            raise ModelError(
                "the function is not a copula at these probabilities: C(1, ..., u, ..., 1) should "
                "be u, and no state should get a negative or undefined probability"
            )
        return results.reshape(p.shape[:-1] + results.shape[1:])


def _table(structure: Structure) -> Array:
    if structure.size > MAX_SIZE:
        raise LimitError(
            f"a copula given as a function is called 2^n times, so the limit is {MAX_SIZE} "
            f"components, not {structure.size}; the named copulas have no such limit"
        )
    return to_table(structure).values
