"""The members of a family's sets: all of them, or the best."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._limits import check_nodes
from jaxrel.errors import LimitError
from jaxrel.measures._families import count_sets, largest_order, without_modules

MAX_SETS = 10**6
MAX_MEMBERS = 2 * 10**7


class Choice(NamedTuple):
    """Which sets to list. A set's score is the sum of its members' `scores`."""

    max_order: int | None = None
    scores: np.ndarray | None = None
    min_score: float = -np.inf
    best: int | None = None


def list_sets(family: Graph, choice: Choice, what: str, advice: str) -> list[tuple[int, ...]]:
    """The chosen sets, the smallest first. `what` and `advice` are for a refusal.

    All sets are grown together, from the root down. Each part of a set knows the best score that
    it can still reach, so whatever is kept leads to a set that is wanted.
    """
    total = count_sets(family)

    def check(sets: int, members: int) -> None:
        if sets > MAX_SETS or members > MAX_MEMBERS:
            raise LimitError(
                f"there are {_figure(total)} {what}, and the limit for a list is {MAX_SETS:,} "
                f"sets with {MAX_MEMBERS:,} names in all; {advice}"
            )

    orders = min(choice.max_order or family.size, largest := largest_order(family))
    step = int(orders < largest)  # a member uses up room only where the order is bounded
    if not step and choice.min_score == -np.inf:
        check(min(total, choice.best or total), 0)
    family = without_modules(family)
    scores = np.zeros(family.size) if choice.scores is None else choice.scores
    reach = _best_scores(family, scores, orders * step, step)

    def wanted(parts: np.ndarray) -> np.ndarray:
        bound = parts["score"] + reach[parts["node"], (orders - parts["order"]) * step]
        (kept,) = np.nonzero((bound > -np.inf) & (bound >= choice.min_score))
        if choice.best is not None and len(kept) > choice.best:
            kept = kept[np.argpartition(-bound[kept], choice.best - 1)[: choice.best]]
        return parts[kept]

    fields = [("node", np.int32), ("order", np.int32), ("last", np.int64), ("score", float)]
    parts = wanted(np.array([(family.root, 0, -1, 0.0)], fields))
    members, earlier, links = [np.zeros(0, int)], [np.zeros(0, int)], 0
    for var, layer in reversed(list(family.layers())):
        (here,) = np.nonzero(parts["node"] >= layer.start)
        grown = parts[here[parts["order"][here] < orders]]
        parts["node"][here] = family.lo[parts["node"][here]]
        members.append(np.full(len(grown), var))
        earlier.append(grown["last"].copy())
        grown["node"] = family.hi[grown["node"]]
        grown["order"] += 1
        grown["last"] = np.arange(links, links := links + len(grown))
        grown["score"] += scores[var]
        parts = wanted(np.concatenate([parts, grown])) if len(here) else parts
        check(len(parts), parts["order"].sum())
    sets = _unlinked(parts["last"], np.concatenate(members), np.concatenate(earlier), family.size)
    return sorted(sorted(sets), key=len)


def _best_scores(family: Graph, scores: np.ndarray, room: int, step: int) -> np.ndarray:
    """By node and by the room for more members, the highest score among the sets that fit."""
    check_nodes(len(family) * room // 8)
    best = np.full((len(family), room + 1), -np.inf)
    best[1] = 0
    for var, layer in family.layers():
        best[layer] = best[family.lo[layer]]
        grown = scores[var] + best[family.hi[layer], : room + 1 - step]
        np.maximum(best[layer, step:], grown, out=best[layer, step:])
    return best


def _unlinked(
    last: np.ndarray, members: np.ndarray, earlier: np.ndarray, size: int
) -> list[tuple[int, ...]]:
    """Sets from linked lists that share their beginnings."""
    count, rows, found = len(last), np.arange(len(last)), [np.zeros(0, int)]
    while (more := last >= 0).any():
        rows, last = rows[more], last[more]
        found.append(rows * size + members[last])
        last = earlier[last]
    owner, member = np.divmod(np.sort(np.concatenate(found)), max(size, 1))
    flat = np.array(range(size), object)[member].tolist()  # shares the integers, to save memory
    ends = np.searchsorted(owner, np.arange(count + 1)).tolist()
    return [tuple(flat[start:stop]) for start, stop in pairwise(ends)]


def _figure(count: int) -> str:
    return f"{count:,}" if count < 10**30 else f"over 10^{int((count.bit_length() - 1) * 0.30103)}"
