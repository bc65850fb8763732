"""Between arrays, whose scenarios may lie far apart, and rows, where they lie side by side."""

from collections.abc import Iterator

from jaxrel._native.code import INT32, VOID
from jaxrel._native.language import (
    Pointer,
    Value,
    call,
    full,
    minimum,
    shuffled,
    span,
)


def transposed(vectors: list[Value]) -> list[Value]:
    """Of a square matrix. Each stage swaps the blocks off the diagonal, at twice the size."""
    size, block = len(vectors), 1
    while block < size:
        low = [k + (size - block) * bool(k & block) for k in range(size)]
        vectors = [
            shuffled(vectors[k & ~block], vectors[k | block], [lane + (k & block) for lane in low])
            for k in range(size)
        ]
        block *= 2
    return vectors


def squares(lanes: int, size: int, components: Value) -> Iterator[tuple[Value, Value]]:
    """The first lane and component of each square. There are no components, or `size` at least."""
    for lane in span(0, lanes, size):
        for component in span(0, components, size):
            yield lane, minimum(component, components - size)


def fetch_ahead(place: Pointer, write: bool = False) -> None:
    """The processor does not foresee so many short runs by itself."""
    hints = (full(INT32, hint) for hint in (write, 2, 1))
    call("llvm.prefetch.p0", VOID, place.address, *hints)
