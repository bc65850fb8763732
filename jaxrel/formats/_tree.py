"""What the two fault-tree formats share: the result, its numbers and the order of definitions."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

from jaxrel.errors import ModelError
from jaxrel.formats._source import MAX_DIGITS
from jaxrel.laws._expressions import Expression
from jaxrel.markov._tree import DynamicTree


@dataclass(frozen=True)
class FaultTree:
    """The top event's `name`, and the signal that is true when it does not occur.

    `events` holds the probability that each basic event occurs, where the file gives one.
    A house event is an input of the circuit too, and `house` says whether it occurs.
    Events that are `repaired` make a repaired system. A `dynamic` tree puts no gate in the circuit.
    """

    name: str
    works: int
    events: dict[str, Expression]
    parameters: dict[str, Expression] = field(default_factory=dict)
    house: dict[str, bool] = field(default_factory=dict)
    repaired: frozenset[str] = frozenset()
    initial: frozenset[str] = frozenset()  # events whose fixed probability holds from time 0
    dynamic: DynamicTree | None = None


class Named(Protocol):
    name: str

    def error(self, cause: str) -> ModelError: ...


N = TypeVar("N", bound=Named)


def arguments_first(
    roots: Iterable[N], arguments: Callable[[N], Sequence[N]], done: set[N] | None = None
) -> Iterator[N]:
    """Each definition under the roots once, after those that it uses. A cycle is an error."""
    done = set() if done is None else done
    path: dict[N, None] = {}
    stack = [iter(roots)]
    while stack:
        for node in stack[-1]:
            if node in done:
                continue
            if node in path:
                raise _cycle(list(path), node)
            if below := arguments(node):
                path[node] = None
                stack.append(iter(below))
                break
            done.add(node)
            yield node
        else:
            stack.pop()
            if path:
                node = path.popitem()[0]
                done.add(node)
                yield node


def _cycle(path: list[N], start: N) -> ModelError:
    names = [node.name for node in (*path[path.index(start) :], start)]
    shown = names if len(names) <= 12 else [*names[:6], "...", *names[-5:]]
    return start.error(f"{start.name!r} depends on itself, in the cycle {' -> '.join(shown)}")


def number_fault(text: str) -> str | None:
    """Why the text is not a finite number, if it is not."""
    if len(text) > MAX_DIGITS:
        return f"a number passes the limit of {MAX_DIGITS:,} digits"
    try:
        if math.isfinite(float(text)) and "_" not in text:
            return None
    except ValueError:
        pass
    fix = "; write it with a decimal point" if "," in text else ""
    return f"{text[:40]!r} is not a finite number{fix}"
