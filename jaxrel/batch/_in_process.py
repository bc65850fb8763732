"""Models in this process, with a helper on a second core where one pays."""

import os
import sys
import time
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from jaxrel._numerics.cores import cores
from jaxrel.batch._process import Helper
from jaxrel.batch._run import Prepared, analyze_all, prepare
from jaxrel.batch._runtime import dispatch_inline
from jaxrel.formats._load import TREE_SUFFIXES
from jaxrel.output._record import Record

Overrides = Mapping[str, Any]

SHARED_FROM = 1000  # small models, as fewer are done by the time that a helper has imported JAX
_SMALL_BYTES = 2**14
_GROUP_SECONDS = 0.05
# The models of each turn. The main process takes fewer, as it also writes all the records.
_OWN, _HELPERS = 52, 64


def run_here(files: Sequence[str], overrides: Overrides) -> Iterator[Record]:
    if not files:  # a run with nothing left to do need not import JAX
        return
    sizes = list(map(_size, files))
    # Once JAX is imported, the process is some caller's and not the command line's.
    if cores() > 1 and "jax" not in sys.modules:
        if len(files) >= SHARED_FROM and all(size < _SMALL_BYTES for size in sizes):
            yield from shared(files, overrides)
            return
        large = (file for file, size in zip(files, sizes, strict=True) if size >= _SMALL_BYTES)
        is_plant = {f: _is_plant(f) for f in large if f.lower().endswith(TREE_SUFFIXES)}
        if sum(is_plant.values()) > 1 and all(sizes):
            yield from from_both_ends(files, overrides)
            return
        trees = [file for file in files if is_plant.get(file) is False]
        if trees and not overrides.keys() & {"node_limit", "bounds"}:
            yield from with_diagrams_ahead(files, trees, overrides)
            return
    yield from _records(_groups(files, overrides))


def shared(files: Sequence[str], overrides: Overrides) -> Iterator[Record]:
    """In turns with a helper, so that the records come in order."""
    step = _OWN + _HELPERS
    starts = range(0, len(files), step)
    theirs = [files[start + _OWN : start + step] for start in starts]
    with Helper(_run_turns, theirs, overrides) as helper:
        for start, turn in zip(starts, theirs, strict=True):
            yield from _records(_groups(files[start : start + _OWN], overrides))
            done = 0
            while done < len(turn) and (records := helper.next()):
                done += len(records)
                yield from records
            yield from _records(_groups(turn[done:], overrides))


def from_both_ends(files: Sequence[str], overrides: Overrides) -> Iterator[Record]:
    """For plants, which are slow to read. A helper runs them in order, and this one backwards."""
    waiting = deque(files)
    with Helper(_run_turns, [[file] for file in files], overrides) as helper:
        while waiting:
            is_helpers = helper.is_ready() or len(waiting) == 1
            file = waiting.popleft() if is_helpers else waiting.pop()
            yield from (is_helpers and helper.next()) or _records(_groups([file], overrides))


def with_diagrams_ahead(
    files: Sequence[str], trees: Sequence[str], overrides: Overrides
) -> Iterator[Record]:
    """A helper builds the `trees` in order. While it lags, this process works from the end."""
    from jaxrel.batch._ahead import build_trees

    waiting, helped = deque(files), set(trees)

    def groups() -> Iterator[list[Prepared | Record]]:
        while waiting:
            if waiting[0] in helped and not helper.is_ready() and len(waiting) > 1:
                yield [prepare(waiting.pop(), overrides)]
                continue
            prepared = prepare(file := waiting.popleft(), overrides)
            for built in (file in helped and helper.next()) or ():
                if design := getattr(getattr(prepared, "model", None), "design", None):
                    design.adopt(*built)
            yield [prepared]

    with Helper(build_trees, trees, overrides.get("top")) as helper:
        yield from _records(groups())


def _run_turns(turns: Sequence[Sequence[str]], overrides: Overrides) -> Iterator[list[Record]]:
    """In the helper. Records that are quick to make are sent together."""
    for turn in turns:
        records, until = [], time.monotonic() + 4 * _GROUP_SECONDS
        for record in _records(_groups(turn, overrides)):
            records.append(record)
            if time.monotonic() > until:
                yield records
                records, until = [], time.monotonic() + 4 * _GROUP_SECONDS
        if records:
            yield records


def _records(groups: Iterable[list[Prepared | Record]]) -> Iterator[Record]:
    dispatch_inline()
    yield from analyze_all(groups)


def _groups(files: Sequence[str], overrides: Overrides) -> Iterator[list[Prepared | Record]]:
    """Small models are prepared some dozens at a time, to be solved together."""
    group: list[Prepared | Record] = []
    until = 0.0
    for file in files:
        # A pipe, which may block, has no size.
        if time.monotonic() > until or not 0 < _size(file) < _SMALL_BYTES:
            yield group
            group, until = [], time.monotonic() + _GROUP_SECONDS
        group.append(prepare(file, overrides))
    yield group


def _is_plant(file: str) -> bool:
    """A guess, from the start of the file, that only decides who does the work."""
    with suppress(OSError), Path(file).open("rb") as stream:
        return b"<define-initiating-event" in stream.read(2**20)
    return False


def _size(file: str) -> int:
    try:
        return os.path.getsize(file)  # noqa: PTH202 (a Path takes longer to make than this does)
    except (OSError, ValueError):
        return 0
