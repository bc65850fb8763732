"""Whether a structure is a weighted majority game."""

import itertools

import numpy as np

from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._modular import check_binary
from jaxrel.diagrams._monotone import is_monotone
from jaxrel.errors import LimitError
from jaxrel.structures._structure import Structure, modular_graph
from jaxrel.structures._weighted import Weighted, weighted

MAX_ROUNDS = 2000


def as_weighted(structure: Structure) -> Weighted | None:
    """The same structure as a game with small whole weights, or None if no weights give it.

    A linear program seeks weights under which winning coalitions reach the quota and losing ones
    fall 1 short. The diagram then finds the coalitions that break this most, which join the
    program, until there are none or it has no solution. The weights are checked in integers.
    """
    from scipy.optimize import linprog

    if isinstance(structure, Weighted):
        return structure
    check_binary(modular_graph(structure))
    if not is_monotone(modular_graph(structure)):
        return None
    graph, size = structure._graph(), structure.size
    if not graph.order:
        return weighted([0] * size, 1 - graph.root, names=structure.names)
    rows, solution = [], np.zeros(size + 1)  # the weights, then the quota
    for _ in range(MAX_ROUNDS):
        winning, losing = _closest(graph, solution[:size])
        if solution[:size] @ (winning - losing) > 1 - 1e-6:
            return _in_integers(structure, graph, solution[:size])
        rows += [np.append(-winning, 1), np.append(losing, -1)]
        program = linprog(np.ones(size + 1), A_ub=rows, b_ub=[0, -1] * (len(rows) // 2))
        if program.status == 2:  # infeasible
            return None
        if not program.success:
            break
        solution = program.x
    raise LimitError(f"the search for weights did not settle within {MAX_ROUNDS:,} rounds")


def _in_integers(structure: Structure, graph: Graph, solution: np.ndarray) -> Weighted:
    """Rounding moves the gap by at most n / 2, so some multiple up to n + 1 keeps it open."""
    for multiple in itertools.count(1):
        weights = np.rint(multiple * solution).astype(np.int64)
        winning, losing = _closest(graph, weights)
        if weights @ winning > weights @ losing:
            break
    return weighted(weights.tolist(), int(weights @ winning), names=structure.names)


def _closest(graph: Graph, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lightest coalition that wins, and the heaviest that loses."""
    return _cheapest(graph, weights, 1), 1 - _cheapest(graph, weights, 0)


def _cheapest(graph: Graph, weights: np.ndarray, state: int) -> np.ndarray:
    """The lightest set that brings the system into a state by being in that state itself."""
    paid, free = (graph.hi, graph.lo) if state else (graph.lo, graph.hi)
    cost = np.zeros(len(graph), weights.dtype)
    cost[1 - state] = abs(weights).sum() + 1
    for var, layer in graph.layers():
        cost[layer] = np.minimum(cost[paid[layer]] + weights[var], cost[free[layer]])
    members, node = np.zeros(graph.size, np.int64), graph.root
    while node > 1:
        members[graph.var[node]] = taken = cost[node] < cost[free[node]]
        node = (paid if taken else free)[node]
    return members
