"""An order of a network's components that keeps its frontier narrow."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

Joins = Sequence[set[int]]
Users = Mapping[int, list[int]]


def narrow_order(joins: Joins, terminals: set[int]) -> list[int]:
    """The best of a few orders. It leaves out what joins nothing, or is cut off from a terminal."""
    users = defaultdict(list)
    for component, junctions in enumerate(joins):
        for junction in junctions if len(junctions) > 1 else ():
            users[junction].append(component)
    reached, far = _breadth_first(joins, users, min(terminals))
    opposite = _breadth_first(joins, users, far)[1]
    starts = [s for s in dict.fromkeys([min(terminals), max(terminals), far, opposite]) if users[s]]
    orders = [_breadth_first(joins, users, start)[0] for start in starts]
    orders += [_greedy(joins, users, start) for start in starts]
    orders = [order for order in [*orders, sorted(reached)] if set(order) == set(reached)]
    return min(orders, key=lambda order: _cost(joins, users, order))


def _breadth_first(joins: Joins, users: Users, start: int) -> tuple[list[int], int]:
    """The components, and the junction that is farthest from the start."""
    queue, seen = [start], {start}
    order: dict[int, None] = {}
    for junction in queue:  # grows as it is read
        for component in users[junction]:
            order[component] = None
            queue += sorted(joins[component] - seen)
            seen |= joins[component]
    return list(order), queue[-1]


def _greedy(joins: Joins, users: Users, start: int) -> list[int]:
    """Next comes what widens the frontier least; on a tie the newest, which finishes branches."""
    left = {junction: len(components) for junction, components in users.items()}
    order: dict[int, None] = {}

    def growth(component: int) -> int:
        return sum((left[j] == len(users[j])) - (left[j] == 1) for j in joins[component])

    heap = [(growth(component), 0, component) for component in users[start]]
    heapq.heapify(heap)
    while heap:
        if (component := heapq.heappop(heap)[-1]) in order:
            continue
        order[component] = None
        for junction in joins[component]:
            left[junction] -= 1
        for junction in joins[component]:
            if left[junction] in (1, len(users[junction]) - 1):  # only then does a growth change
                for other in users[junction]:
                    heapq.heappush(heap, (growth(other), -len(order), other))
    return list(order)


def _cost(joins: Joins, users: Users, order: list[int]) -> int:
    """The states of a layer grow about threefold with each junction of the frontier."""
    seen: Counter[int] = Counter()
    width = cost = 0
    for component in order:
        for junction in joins[component]:
            seen[junction] += 1
            width += (seen[junction] == 1) - (seen[junction] == len(users[junction]))
        cost += 3 ** min(width, 200)
    return cost
