"""Second derivatives of the multilinear extension in a finite field, where equality is exact.

Rational functions that differ agree at a random point with a probability of at most their degree
over the size of the field (Schwartz and Zippel). Two points make that negligible.
"""

from collections.abc import Sequence

import numpy as np

from jaxrel.diagrams._graph import Graph
from jaxrel.errors import LimitError

MAX_COMPONENTS = 2000
MAX_WORK = 2**28

_PRIME = 2**31 - 1
_ROOM = 2**23


def pair_colours(graph: Graph, relevant: np.ndarray) -> np.ndarray:
    """A number for each pair that stands for h_ik / (h_i h_k), the same if the ratios are."""
    if len(relevant) > MAX_COMPONENTS or len(relevant) * len(graph) > MAX_WORK:
        raise LimitError(
            f"the search for modules has a limit of {MAX_COMPONENTS:,} components, and of "
            f"{MAX_WORK:,} for components times nodes; here are {len(relevant):,} components and "
            f"{len(graph):,} nodes"
        )
    random = np.random.default_rng(0)
    ratios: list[np.ndarray] = []
    chunks = min(len(graph) * len(relevant) // _ROOM + 1, len(relevant))
    while len(ratios) < 2:
        point = random.integers(_PRIME, size=(graph.size, 1))
        if not (slopes := _gradients(graph, point)[relevant]).all():
            continue
        # h is linear in each variable, so a step of 1 gives the derivative.
        steps = np.array_split(np.arange(graph.size)[:, None] == relevant, chunks, 1)
        moved = np.hstack([_gradients(graph, point + step)[relevant] for step in steps])
        inverses = np.array([pow(slope, -1, _PRIME) for slope in slopes[:, 0].tolist()])
        ratios.append((moved - slopes) * inverses % _PRIME * inverses[:, None] % _PRIME)
    return ratios[0] * _PRIME + ratios[1]


def exchangeable(graph: Graph, groups: Sequence[np.ndarray]) -> list[list[int]]:
    """Each group of components, split into the largest sets within which h is symmetric.

    Two are exchangeable if they have the same derivative wherever they have the same value.
    """
    random = np.random.default_rng(0)
    found, waiting = [], [group.tolist() for group in groups]
    while waiting:
        found += [group for group in waiting if len(group) == 1]
        waiting = [group for group in waiting if len(group) > 1]
        pairs = [(group[0], other) for group in waiting for other in group[1:]]
        if not pairs:
            break
        first, other = np.array(pairs * 2).T
        each = np.arange(len(first))
        points = random.integers(_PRIME, size=(graph.size, len(first)))
        points[other, each] = points[first, each]
        chunks = np.array_split(points, min(len(graph) * len(each) // _ROOM + 1, len(each)), 1)
        slopes = np.hstack([_gradients(graph, chunk) for chunk in chunks])
        equal = (slopes[first, each] == slopes[other, each]).reshape(2, -1).all(0)
        alike = set(other[: len(pairs)][equal].tolist())
        found += [[group[0], *(k for k in group[1:] if k in alike)] for group in waiting]
        waiting = [left for group in waiting if (left := [k for k in group[1:] if k not in alike])]
        if not alike:  # then tell most of them apart at once, at a point where all have one value
            point = random.integers(_PRIME, size=(graph.size, 1))
            for group in waiting:
                point[group] = point[group[0]]
            slope = _gradients(graph, point)[:, 0].tolist()
            parts: dict[tuple[int, int], list[int]] = {}
            for group in waiting:
                for k in group:
                    parts.setdefault((group[0], slope[k]), []).append(k)
            waiting = list(parts.values())
    return found


def _gradients(graph: Graph, points: np.ndarray) -> np.ndarray:
    """The gradient at each column, by a sweep up and its adjoint down."""
    layers, size = list(graph.layers()), graph.size
    rows = np.concatenate([points, np.zeros((len(graph), points.shape[1]), np.int64)])
    values = rows[size:]
    values[1] = 1
    for var, layer in layers:
        lo = values[graph.lo[layer]]
        values[layer] = _reduced(lo + rows[var] * (values[graph.hi[layer]] - lo))
    adjoints = np.zeros_like(rows)
    adjoints[size + graph.root] = 1
    lanes = np.arange(points.shape[1])
    for var, layer in reversed(layers):
        hi, lo, reach = graph.hi[layer], graph.lo[layer], _reduced(adjoints[size:][layer])
        adjoints[var] += _reduced(reach * (values[hi] - values[lo])).sum(0)
        working = _reduced(reach * rows[var])
        for child, share in ((hi, working), (lo, reach - working)):
            cells = (size + child.astype(np.int64))[:, None] * len(lanes) + lanes
            np.add.at(adjoints.reshape(-1), cells.ravel(), share.ravel())  # quick only when flat
    return _reduced(adjoints[:size])


def _reduced(numbers: np.ndarray) -> np.ndarray:
    """NumPy divides by a constant far more quickly than it takes the remainder."""
    return numbers - numbers // _PRIME * _PRIME
