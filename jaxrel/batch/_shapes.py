"""What a result is, told from its shape alone, so that a new analysis needs no code to show it."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

# The keys of `results` that label the entries of all the others, and the word for one label.
_AXES = {"times": "time", "scenarios": "scenario", "sweep": "sweep"}
# These depend on the structure alone. No shape tells two cut sets from one result at two times.
_STRUCTURAL = re.compile("min_paths|min_cuts|mobius|modules|properties|.*signature")

Key = tuple[str | int, ...]


class Axis(NamedTuple):
    name: str
    points: list[Any]

    def spans(self, value: Any) -> bool:
        return isinstance(value, list) and len(value) == len(self.points)


def by_axis(results: Mapping[str, Any]) -> list[tuple[Axis | None, dict[str, Any]]]:
    """The analyses that may run over a record's times or scenarios, and those that do not."""
    for key, word in _AXES.items():
        if is_flat(points := results.get(key)) and points:
            fixed = {name: v for name, v in results.items() if _STRUCTURAL.fullmatch(name)}
            others = {name: v for name, v in results.items() if name != key and name not in fixed}
            return [(Axis(word, points), others), (None, fixed)]
    return [(None, dict(results))]


def is_single(value: Any) -> bool:
    return not isinstance(value, list | dict)


def is_number(value: Any) -> bool:
    """In a record's terms, which include infinity and 0/0."""
    return type(value) in (float, int) or value is None or value in ("inf", "-inf")


def is_flat(value: Any) -> bool:
    return isinstance(value, list) and all(map(is_single, value))


def split_note(value: Any) -> tuple[Any, str | None]:
    """A result without its words for the user, and those. A component may be called "note" too."""
    if isinstance(value, dict) and not is_number(note := value.get("note")) and is_single(note):
        return {key: item for key, item in value.items() if key != "note"}, str(note)
    return value, None


def is_estimate(value: Any) -> bool:
    """Results by component are never integers, so this is not a component called "trials"."""
    return isinstance(value, dict) and type(value.get("trials")) is int


def is_bounds(name: str, result: Any) -> bool:
    """The name, or a note, tells them from two components called "lower" and "upper"."""
    value, note = split_note(result)
    ends = isinstance(value, dict) and value.keys() == {"lower", "upper"}
    return ends and (note is not None or name.endswith("reliability"))


def is_by_name(value: Any) -> bool:
    """A number for each component, unit or resource."""
    if not isinstance(value, dict) or not value or is_estimate(value):
        return False
    return all(map(is_number, value.values()))


def is_series(value: Any, axis: Axis) -> bool:
    """A number for each time or scenario."""
    return axis.spans(value) and all(map(is_number, value))


def is_series_by_name(value: Any, axis: Axis) -> bool:
    return (
        isinstance(value, dict) and bool(value) and all(is_series(v, axis) for v in value.values())
    )


def magnitude(value: Any) -> float:
    """What to rank by: the absolute value, of a series the largest, and 0/0 last."""
    if isinstance(value, list):
        return max(map(magnitude, value), default=-math.inf)
    return -math.inf if value is None else abs(float(value))


def ranked(by_name: Mapping[str, Any]) -> list[str]:
    """Largest first. Values that differ only by rounding keep the model's order."""
    return sorted(by_name, key=lambda name: -float(f"{magnitude(by_name[name]):.12g}"))


def leaves(value: Any, key: Key = ()) -> Iterator[tuple[Key, Any]]:
    """Each single value, with the keys and indices that lead to it. An empty list counts as one."""
    if is_single(value) or not value:
        yield key, value
        return
    for step, item in value.items() if isinstance(value, dict) else enumerate(value):
        yield from leaves(item, (*key, step))
