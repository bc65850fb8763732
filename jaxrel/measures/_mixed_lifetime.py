"""The lifetime of a system of several levels: that of its mixed system.

It outlasts t with the probability E(H(t)), the expected share of the top level (Navarro and
Spizzichino's (3.15)). For a binary system it is the ordinary lifetime.
"""

from functools import partial
from typing import Any

import numpy as np
from jax import Array
from jaxtyping import Float

from jaxrel._numerics.arrays import as_floats, is_traced, xp
from jaxrel.errors import ModelError
from jaxrel.measures._copulas._copula import Copula, check_copula
from jaxrel.measures._levels import top_level
from jaxrel.measures._lifetimes import mean_life, over_scenarios
from jaxrel.measures._many import for_many
from jaxrel.measures._scenarios import as_result, by_component, value
from jaxrel.structures._structure import Structure


@for_many(stacked=True)
def lifetime(structure: Structure, lifetimes: Any) -> Float[Array, "..."]:
    """The system's lifetime, from its components' in the shape (..., n) or by name.

    With several levels it is the mean over the mixed system, the sum of weight_i T_i. That is the
    Choquet integral of the lifetimes: the area under the level, as a share of the top one.
    """
    top = top_level(structure, "a lifetime")
    x = by_component(structure, lifetimes, "lifetimes")
    if not is_traced(x) and not (x >= 0).all():
        raise ModelError(f"a lifetime is 0 or more, not {x[~(x >= 0)][0]}")
    order = xp.argsort(x)
    deaths = xp.take_along_axis(x, order, -1)
    # From the k-th death to the next, the components of rank k and above work.
    batch = np.broadcast_shapes(x.shape[:-1], structure._stack_shape)
    ranks = np.arange(structure.size).reshape(-1, *[1] * len(batch), 1)
    alive = as_floats(xp.argsort(order) >= ranks)
    level = xp.moveaxis(value(structure, alive, 1 - alive) / top, 0, -1)
    starts = xp.concatenate([xp.zeros_like(deaths[..., :1]), deaths[..., :-1]], -1)
    counted = (level > 0) & (starts < np.inf)  # a component may live for ever
    spans = xp.where(counted, deaths, 0) - xp.where(counted, starts, 0)
    return as_result((level * spans).sum(-1))


@for_many(stacked=True)
def mean_lifetime(
    structure: Structure, lifetimes: Any, *, copula: Copula | None = None
) -> Float[Array, "..."]:
    """The mean of `lifetime`, for components with these laws, which are given as to `mttf`."""
    check_copula(copula)
    top = top_level(structure, "a lifetime")
    if copula is not None and structure._stack_shape:
        raise ModelError("a copula takes one structure or a list of them, but no stack")
    return over_scenarios(partial(mean_life, copula=copula), structure, lifetimes) / top
