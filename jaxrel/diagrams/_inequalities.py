"""Inequalities between a structure's values at related states, decided on its diagram."""

from collections.abc import Sequence

import numpy as np

from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._limits import check_nodes

# Levels that were typed as decimals, such as 0.1 + 0.2 and 0.3, count as equal.
_ROUNDING = 2.0**-48


def exceeds(
    graph: Graph,
    starts: np.ndarray,
    moves: Sequence[Sequence[int]],
    signs: Sequence[int],
    bound: float = 0.0,
) -> bool:
    """Whether some walkers, who go down the graph together, can end with a signed sum over `bound`.

    Each column of `starts` has a node for each walker. At each variable they make one of the
    `moves`, which gives each walker a state: [0, 1] says that it works for the second alone.
    """
    bound += _ROUNDING * abs(graph.values).max()
    children, column = np.stack([graph.lo, graph.hi]), np.array(signs)[:, None]
    ends = np.stack([end_values(graph, state) for state in (0, 1)])
    least, most = _range(graph)
    ceiling = np.stack([most if sign > 0 else -least for sign in signs])
    walker, states = np.arange(len(signs))[:, None], np.array(moves)[:, :, None]
    cancels = sum(signs) == 0 and all(len(set(move)) == 1 for move in moves)

    starts = starts[:, np.argsort(starts.max(0), kind="stable")]
    tops = starts.max(0)
    walks, taken, visited = starts[:, :0], len(tops), 0
    if ((column * ends[states, starts]).sum(1) > bound).any():
        return True
    for _, layer in reversed(list(graph.layers())):
        first = int(np.searchsorted(tops, layer.start))
        walks, taken = np.concatenate([walks, starts[:, first:taken]], 1), first
        here = walks.max(0) >= layer.start
        if not here.any():
            continue
        nodes = distinct_columns(walks[:, here], layer.stop)
        check_nodes(visited := visited + nodes.shape[1] // 4)
        moved = np.concatenate(np.where(nodes >= layer.start, children[states, nodes], nodes), 1)
        hopeful = ceiling[walker, moved].sum(0) > bound
        if cancels:
            hopeful &= (moved != moved[0]).any(0)
        moved = moved[:, hopeful]
        # To repeat one move to the end is a cheap try, and finds most examples early.
        if ((column * ends[states, moved]).sum(1) > bound).any():
            return True
        walks = np.concatenate([walks[:, ~here], moved], 1)
    return False


def end_values(graph: Graph, state: int) -> np.ndarray:
    """The value of each node when every variable is in this state."""
    ends = graph.hi if state else graph.lo
    while ends.max() >= len(graph.values):
        ends = ends[ends]
    return graph.values[ends]


def distinct_columns(nodes: np.ndarray, count: int) -> np.ndarray:
    """The columns without repeats, of numbers below `count`."""
    if count ** len(nodes) >= 2**63:
        return np.unique(nodes, axis=1)
    shape = (count,) * len(nodes)
    keys = np.sort(np.ravel_multi_index(tuple(nodes), shape))
    return np.stack(np.unravel_index(keys[np.append(True, keys[1:] != keys[:-1])], shape))


def _range(graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest value that each node can reach."""
    least, most = np.zeros(len(graph)), np.ones(len(graph))
    least[: len(graph.values)] = most[: len(graph.values)] = graph.values
    for _, layer in () if graph.is_binary else graph.layers():
        least[layer] = np.minimum(least[graph.hi[layer]], least[graph.lo[layer]])
        most[layer] = np.maximum(most[graph.hi[layer]], most[graph.lo[layer]])
    return least, most
