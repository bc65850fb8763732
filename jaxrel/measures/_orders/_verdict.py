"""The answer to "which of two systems is the smaller in this order?"."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias, TypeVar

System = TypeVar("System")


class Counterexample(NamedTuple):
    """The values that a `quantity` takes for each system, `at` one point or two.

    At one point, the system that was to be the smaller has the larger value. At two, the ratio of
    the larger system's value to the smaller's falls from one point to the next; it was to rise.
    """

    quantity: str
    at: list
    first: list[float]
    second: list[float]


def counterexample(
    quantity: str, at: Iterable, first: Iterable, second: Iterable
) -> Counterexample:
    return Counterexample(quantity, list(at), [*map(float, first)], [*map(float, second)])


# What is known of "first <= second": True if it is proved, and None if it is open.
Finding: TypeAlias = Counterexample | bool | None


@dataclass(frozen=True)
class Verdict:
    """`relation` is "<=" (the first system is the smaller), ">=", "==", "none" or "unknown".

    `counterexamples` has one for each of "<=" and ">=" that is known to be false.
    """

    relation: str
    counterexamples: dict[str, Any] = field(default_factory=dict, repr=False)


def decide(is_below: Callable[[System, System], Finding], first: System, second: System) -> Verdict:
    below, above = is_below(first, second), is_below(second, first)
    against = {}
    if isinstance(below, Counterexample):
        against["<="] = below
    if isinstance(above, Counterexample):
        against[">="] = above._replace(first=above.second, second=above.first)
    if below is True:
        return Verdict("==" if above is True else "<=", against)
    if above is True:
        return Verdict(">=", against)
    return Verdict("none" if len(against) == 2 else "unknown", against)
