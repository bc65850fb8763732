"""How far a long contraction has come, for a progress bar to read."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass
class Count:
    total: int
    done: int = 0


slices: Count | None = None


@contextmanager
def counting_slices(total: int) -> Iterator[Count]:
    global slices
    slices = count = Count(total)
    try:
        yield count
    finally:
        slices = None
