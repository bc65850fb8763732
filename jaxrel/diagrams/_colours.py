"""Second derivatives of the multilinear extension in a finite field, where equality is exact.

Rational functions that differ agree at a random point with a probability of at most their degree
over the size of the field (Schwartz and Zippel). Two points make that negligible.
"""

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
