"""OxiDD's managers, and the way from their diagrams back to arrays."""

import tempfile
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from jaxrel.diagrams._limits import current_node_limit, node_limit_error

Result = TypeVar("Result")

# A manager's capacity is fixed, and the larger it is, the slower to make and to clear. Each also
# reserves a large stack, so a thread keeps those of these capacities.
TINY, SMALL, MEDIUM = 2**12, 2**16, 2**21

_local = threading.local()


class Forest(NamedTuple):
    """Diagrams that share nodes, from the terminals up: row r is node r + 2."""

    level: np.ndarray
    hi: np.ndarray
    lo: np.ndarray
    roots: np.ndarray


def empty_manager(kind: type, capacity: int, levels: int) -> Any:
    """A manager for so many nodes, with at least so many levels."""
    kept = _local.__dict__.setdefault("managers", {})
    manager = kept.get((kind, capacity)) or kind(capacity, min(capacity // 8 + 1, 2**21), 1)
    if capacity in (TINY, SMALL, MEDIUM):
        kept[kind, capacity] = manager
    manager.gc()
    if levels > manager.num_vars():
        manager.add_vars(levels - manager.num_vars())
    return manager


def in_manager(kind: type, levels: int, small: bool, work: Callable[[Any], Result]) -> Result:
    """`work(manager)`, within the node limit. What is `small` first tries a small manager."""
    limit = current_node_limit()
    for capacity in [SMALL, limit] if small and limit > SMALL else [limit]:
        with suppress(MemoryError):
            return work(empty_manager(kind, capacity, levels))
    raise node_limit_error()


def export(manager: Any, functions: Sequence[Any]) -> Forest:
    """By way of a DDDMP file: terminals, then `id level hi lo` from the deepest level up."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "diagram")
        manager.export_dddmp(path, functions, ascii=True)
        header, body = path.read_bytes().split(b".nodes\n")
    fields = {line[0]: line[1:] for line in map(bytes.split, header.splitlines())}
    terminals = []
    while (label := body[2:3]).isalpha() and body[:1].isdigit():
        terminals.append(label in b"TB")  # true, or the family of the empty set
        body = body[body.index(b"\n") + 1 :]
    rows = np.fromstring(body.removesuffix(b".end\n"), np.int32, sep=" ")
    _, support, hi, lo = rows.reshape(-1, 4).T
    number = np.concatenate([[0, *terminals], np.arange(2, 2 + len(hi))])
    levels, roots = (np.array(fields[key], int) for key in (b".permids", b".rootids"))
    return _in_order(Forest(levels[support], number[hi], number[lo], number[roots]))


def _in_order(forest: Forest) -> Forest:
    """Each level sorted by its children. OxiDD's order varies, and with it would the rounding."""
    level, hi, lo, roots = forest
    number, keys = np.arange(len(level) + 2), np.empty(len(level), int)
    for start, end in pairwise([0, *np.flatnonzero(np.diff(level)) + 1, len(level)]):
        own = number[hi[start:end]] * len(number) + number[lo[start:end]]
        order = own.argsort()
        keys[start:end], number[start + 2 + order] = own[order], np.arange(start + 2, end + 2)
    return Forest(level, keys // len(number), keys % len(number), number[roots])
