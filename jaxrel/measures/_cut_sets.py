"""Minimal paths and cuts, and the importance that rests on them."""

import math
from itertools import groupby
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Float

from jaxrel._numerics.arrays import is_traced, ratio
from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._modular import check_binary
from jaxrel.diagrams._monotone import is_monotone, upright
from jaxrel.errors import ModelError
from jaxrel.measures._families import count_sets, minimal_sets, monotone_hull
from jaxrel.measures._involvement import involvement
from jaxrel.measures._listing import Choice, list_sets
from jaxrel.measures._many import for_many
from jaxrel.measures._scenarios import as_result, probabilities, value
from jaxrel.structures._monotone import monotone_graph
from jaxrel.structures._structure import Structure, modular_graph

Names = tuple[str, ...]

_LOG_OF_ZERO = -1e7  # below that of any possible set, but finite, so that such a set is listed
_ROUNDING = 1e-12  # 0.1 * 0.1 * 0.1 meets a cut-off of 0.001


class CutSet(NamedTuple):
    """`probability` is that all of `names` have failed, and `share` is that over Q."""

    names: Names
    probability: Any
    share: Any


def min_paths(structure: Structure, *, max_order: int | None = None) -> list[Names]:
    """The minimal sets whose working is enough, the smallest first: Park's basis."""
    family = minimal_sets(monotone_graph(structure), cuts=False)
    advice = "in Python, max_order gives the smallest"
    sets = list_sets(family, Choice(_count(max_order, "max_order")), "minimal paths", advice)
    return [_named(structure, members) for members in sets]


def min_cuts(structure: Structure, *, max_order: int | None = None) -> list[Names]:
    """The minimal sets whose failure is enough, the smallest first: Park's clique.

    Where a repair can fail the system, a set's failure is enough while all else works.
    """
    sets = _cuts(structure, Choice(_count(max_order, "max_order")))
    return [_named(structure, members) for members in sets]


@for_many()
def min_cut_count(structure: Structure) -> int:
    """The number of minimal cut sets, found without listing them."""
    return count_sets(_cut_family(structure))


def ranked_cuts(
    structure: Structure,
    p: Any = None,
    *,
    q: Any = None,
    most_probable: int | None = None,
    max_order: int | None = None,
    min_probability: float | None = None,
) -> list[CutSet]:
    """The minimal cut sets that meet every condition given, the most probable first.

    With several scenarios, sets are chosen and ranked at each component's highest q, and have a
    probability and a share for each scenario.
    """
    p, q = probabilities(structure, p, q)
    if is_traced(p, q):
        raise ModelError("a list of cut sets needs known probabilities, not traced ones")
    if min_probability is not None and not 0 <= min_probability <= 1:
        raise ModelError(f"min_probability is {min_probability}, which is not a probability")
    worst = q.max(tuple(range(q.ndim - 1)), initial=0)
    choice = Choice(
        max_order=_count(max_order, "max_order"),
        scores=np.log(worst, where=worst > 0, out=np.full(len(worst), _LOG_OF_ZERO)),
        min_score=math.log(min_probability) - _ROUNDING if min_probability else -math.inf,
        best=_count(most_probable, "most_probable"),
    )
    sets = _cuts(structure, choice)
    ranking = np.argsort(-_products(worst, sets), kind="stable")
    chances = np.moveaxis(_products(q, sets), -1, 0)[ranking]
    shares = ratio(chances, value(structure, p, q, failure=True))
    columns = (x.tolist() if q.ndim == 1 else x for x in (chances, shares))
    return list(map(CutSet, (_named(structure, sets[k]) for k in ranking), *columns))


@for_many()
def fussell_vesely(structure: Structure, p: Any = None, *, q: Any = None) -> Float[Array, "... n"]:
    """P(some minimal cut set that holds i has failed) / Q, with no rare-event approximation."""
    p, q = probabilities(structure, p, q)
    others = involvement(monotone_graph(structure), p, q)
    return as_result(ratio(q * others, value(structure, p, q, failure=True)[..., None]))


def _cut_family(structure: Structure) -> Graph:
    check_binary(graph := modular_graph(structure))
    return minimal_sets(upright(graph) if is_monotone(graph) else monotone_hull(graph), cuts=True)


def _cuts(structure: Structure, choice: Choice) -> list[tuple[int, ...]]:
    family = _cut_family(structure)
    advice = (
        "choose fewer by most_probable, max_order or min_probability (in a file, under cut_sets)"
    )
    return list_sets(family, choice, "minimal cut sets", advice)


def _products(q: np.ndarray, sets: list[tuple[int, ...]]) -> np.ndarray:
    """Each set's probability, in the last axis. The sets come in ascending order of size."""
    products = [np.zeros((*q.shape[:-1], 0))]
    for order, same in groupby(sets, len):
        members = np.array(list(same), int)
        products.append(np.ones((*q.shape[:-1], len(members))))
        for column in range(order):
            products[-1] *= q[..., members[:, column]]
    return np.concatenate(products, -1)


def _named(structure: Structure, members: tuple[int, ...]) -> Names:
    return tuple(map(structure.names.__getitem__, members))


def _count(number: Any, what: str) -> int | None:
    if number is not None and not (isinstance(number, Integral) and int(number) >= 1):
        raise ModelError(f"{what} is a whole number of 1 or more, not {number!r}")
    return None if number is None else int(number)
