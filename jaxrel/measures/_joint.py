"""The importance of pairs of components."""

from typing import Any

import numpy as np
from jax import Array
from jaxtyping import Float

from jaxrel._numerics.arrays import xp
from jaxrel.errors import LimitError
from jaxrel.measures._many import for_many
from jaxrel.measures._scenarios import as_result, probabilities, sweep
from jaxrel.structures._structure import Structure

MAX_PAIRS = 2**23


@for_many(stacked=True)
def joint_importance(
    structure: Structure, p: Any = None, *, q: Any = None
) -> Float[Array, "... n n"]:
    """d2R / dp_i dp_j: above 0 where two components complement each other, below where they stand
    in for each other (Hong and Lie, "Joint reliability-importance of two edges in an undirected
    network").
    """
    p, q = probabilities(structure, p, q)
    size = structure.size
    batch = np.broadcast_shapes(p.shape[:-1], structure._stack_shape)
    if (pairs := int(np.prod(batch)) * size**2) > MAX_PAIRS:
        raise LimitError(f"joint importance has {pairs:,} entries; the limit is {MAX_PAIRS:,}")
    # R is linear in p_j, so row j of the Hessian is the gradient with j working less that without.
    pinned = np.eye(size, dtype=bool).reshape(size, *[1] * len(batch), size)
    state = np.array([1.0, 0.0]).reshape(2, *[1] * pinned.ndim)
    slopes = sweep(structure, xp.where(pinned, state, p), xp.where(pinned, 1 - state, q))[2]
    working, failed = xp.moveaxis(slopes, 1, -2)
    # Each entry comes twice. The difference of the smaller terms has lost fewer digits.
    hessian, terms = working - failed, abs(working) + abs(failed)
    mirrored, other_terms = hessian.swapaxes(-1, -2), terms.swapaxes(-1, -2)
    own = (terms < other_terms) | ((terms == other_terms) & np.tri(size, dtype=bool))
    return as_result(xp.where(np.eye(size, dtype=bool), 0, xp.where(own, hessian, mirrored)))
