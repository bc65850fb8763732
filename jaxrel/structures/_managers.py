"""Work in OxiDD on graphs that already have their order: each layer is a level."""

import tempfile
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from jaxrel.structures._graph import Graph
from jaxrel.structures._limits import current_node_limit, node_limit_error

Result = TypeVar("Result")

_local = threading.local()


class Forest(NamedTuple):
    """Diagrams that share nodes, from the terminals up: row r is node r + 2."""

    level: np.ndarray
    hi: np.ndarray
    lo: np.ndarray
    roots: np.ndarray


def in_manager(kind: type, levels: int, small: bool, work: Callable[[Any], Result]) -> Result:
    """`work(manager)`, within the node limit. What is `small` first tries one that is quick to
    make and to clear."""
    limit = current_node_limit()
    managers = _local.__dict__.setdefault("managers", {})
    for cap in [2**16, limit] if small and limit > 2**16 else [limit]:
        if (kind, cap) not in managers:
            managers[kind, cap] = kind(cap, min(cap // 4 + 1, 2**20), 1)
        manager = managers[kind, cap]
        try:
            manager.gc()
            if levels > manager.num_vars():
                manager.add_vars(levels - manager.num_vars())
            return work(manager)
        except MemoryError:
            continue
    raise node_limit_error()


def leveled(graph: Graph) -> list[tuple[int, zip]]:
    """Each layer's level, and the (hi, lo) of its nodes, from the terminals up."""
    layers = [layer for _, layer in graph.layers()]
    return [
        (len(layers) - done, zip(graph.hi[layer].tolist(), graph.lo[layer].tolist(), strict=True))
        for done, layer in enumerate(layers, 1)
    ]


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
    return Forest(levels[support], number[hi], number[lo], number[roots])
