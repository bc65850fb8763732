"""Orders in which to eliminate the vertices of a graph, so that each has few neighbours left."""

import heapq
import random
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator


def eliminations(
    cliques: Iterable[Collection[int]], kept: Collection[int] = (), seed: int = 0
) -> Iterator[tuple[int, set[int]]]:
    """Each vertex but the `kept`, with its neighbours, which then become neighbours of each other.

    Next comes the vertex that adds the fewest edges for each neighbour. The seed breaks ties.
    """
    around: dict[int, set[int]] = defaultdict(set)
    for clique in cliques:
        for vertex in clique:
            around[vertex].update(other for other in clique if other != vertex)
    draw = random.Random(seed).random
    ties = {vertex: draw() for vertex in around if vertex not in kept}
    scores = {vertex: _fill(around, vertex) for vertex in ties}
    heap = [(score, ties[vertex], vertex) for vertex, score in scores.items()]
    heapq.heapify(heap)
    while heap:
        score, _, vertex = heapq.heappop(heap)
        if scores.get(vertex) != score:
            continue
        del scores[vertex]
        yield vertex, (neighbours := around.pop(vertex))
        for other in neighbours:
            around[other] |= neighbours
            around[other] -= {other, vertex}
        for other in neighbours:
            if other in scores:
                scores[other] = _fill(around, other)
                heapq.heappush(heap, (scores[other], ties[other], other))


def _fill(around: dict[int, set[int]], vertex: int) -> float:
    neighbours = around[vertex]
    degree = len(neighbours)
    if degree <= 2:
        return degree - 3
    if degree > 64:  # a hub comes last in any case, and counting for it is quadratic
        return degree
    return degree - 1 - sum(len(neighbours & around[other]) for other in neighbours) / degree
