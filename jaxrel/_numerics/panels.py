"""Integrals of many smooth functions at once, on panels that are halved until they resolve all."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxrel._numerics.arrays import float_type
from jaxrel._numerics.quadrature import gauss_legendre
from jaxrel.errors import LimitError

MAX_PANELS = 2**14

_NODES = 16
# A Gauss rule is exact to twice the degree that it interpolates, so its error is near the square
# of the last Legendre coefficients, which are held below this share of the integral.
_TOLERANCE = 3e-8
# Under this share of the largest integral, a function may be nothing but rounding.
_NEGLIGIBLE = 1e-8


class Rule(NamedTuple):
    """The integrals, and the nodes and weights that gave them."""

    integrals: np.ndarray
    nodes: np.ndarray
    weights: np.ndarray


def integrate(functions: Callable[[np.ndarray], np.ndarray], mesh: np.ndarray) -> Rule:
    """From the first point of the mesh to its last. `functions` maps (points,) to (points, k).

    The mesh must be fine enough that no peak falls between the nodes of a panel.
    """
    t, weights = gauss_legendre(_NODES)
    last_terms = (
        np.polynomial.legendre.legvander(2 * t - 1, _NODES - 1)[:, -2:].T * weights * _NODES
    )
    starts, widths = mesh[:-1, None], np.diff(mesh)[:, None]
    tolerance = max(_TOLERANCE, 1e3 * float(np.finfo(float_type()).eps))
    total, nodes, masses, spent = 0.0, [], [], 0
    while len(starts):
        if (spent := spent + len(starts)) > MAX_PANELS:
            raise LimitError(
                f"the integral does not settle within the limit of {MAX_PANELS:,} panels"
            )
        points = starts + widths * t
        values = functions(points.ravel()).reshape(*points.shape, -1) * widths[..., None]
        pieces = weights @ values
        size = abs(total + pieces.sum(0))
        allowed = tolerance * np.maximum(size, _NEGLIGIBLE * size.max(initial=0))
        rough = (abs(last_terms @ values) > allowed).any((1, 2))
        total = total + pieces[~rough].sum(0)
        nodes.append(points[~rough].ravel())
        masses.append((widths * weights)[~rough].ravel())
        starts, widths = starts[rough], widths[rough] / 2
        starts, widths = np.concatenate([starts, starts + widths]), np.tile(widths, (2, 1))
    return Rule(np.asarray(total), np.concatenate(nodes), np.concatenate(masses))
