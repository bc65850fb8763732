"""Guaranteed bounds on reliability, for a structure whose diagram passes the node limit."""

import numpy as np

from jaxrel.diagrams._circuit import Circuit
from jaxrel.diagrams._pruning import subsets
from jaxrel.measures._scenarios import value
from jaxrel.structures._structure import Diagram

Interval = tuple[np.ndarray, np.ndarray]


def bounds(circuit: Circuit, root: int, p: np.ndarray, q: np.ndarray) -> tuple[Interval, Interval]:
    """The lower and upper bounds of R, and those of Q, for p and q of shape (..., n).

    A set of states in which the system surely works bounds R from below and Q from above, and a
    set in which it surely fails does the opposite. The sets are chosen for the mean scenario.
    """
    lower, upper = np.zeros((2, *p.shape[:-1])), np.ones((2, *p.shape[:-1]))
    typical = (x.reshape(-1, x.shape[-1]).mean(0) for x in (p, q))
    for side, graph in subsets(circuit, root, *typical):
        subset = Diagram(circuit.names, graph)
        lower[side] = np.maximum(lower[side], value(subset, p, q))
        upper[1 - side] = np.minimum(upper[1 - side], value(subset, p, q, failure=True))
    return (lower[1], upper[1]), (lower[0], upper[0])
