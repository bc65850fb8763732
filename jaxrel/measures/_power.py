"""Power indices: importance that needs no component data."""

import math

import numpy as np
from jax import Array
from jaxtyping import Float

from jaxrel._numerics.arrays import Numbers, as_floats, ratio
from jaxrel._numerics.quadrature import gauss_legendre
from jaxrel.measures._many import for_many
from jaxrel.measures._scenarios import as_result, sweep
from jaxrel.structures._games import Games
from jaxrel.structures._structure import Structure


@for_many(stacked=True)
def banzhaf(structure: Structure) -> Float[Array, "... n"]:
    """Each component's Banzhaf value: Birnbaum importance at p = 1/2."""
    half = np.full(structure.size, 0.5)
    return as_result(sweep(structure, half, half)[2])


@for_many(stacked=True)
def banzhaf_normalized(structure: Structure) -> Float[Array, "... n"]:
    """The Banzhaf values over their sum (Park's (5.15))."""
    half = np.full(structure.size, 0.5)
    swings = sweep(structure, half, half)[2]
    return as_result(ratio(swings, swings.sum(-1, keepdims=True)))


@for_many(stacked=True)
def shapley(structure: Structure) -> Float[Array, "... n"]:
    """Each component's Shapley value: Birnbaum importance averaged along the diagonal.

    Owen, "Multilinear extensions of games".
    """
    if isinstance(structure, Games):
        size = structure.size
        orders = as_floats([size * math.comb(size - 1, k) for k in range(size)])
        return as_result(as_floats(structure.swings_by_size()) @ (1 / orders))
    t, weights = gauss_legendre(structure.size // 2 + 1)  # exact: the degree is below n
    gradients = sweep(structure, _diagonal(structure, t), _diagonal(structure, t[::-1]))[2]
    return as_result((gradients.T @ weights).T)


def _diagonal(structure: Structure, t: np.ndarray) -> Numbers:
    ones = np.ones((*structure._stack_shape, structure.size))
    return np.multiply.outer(t, ones)
