"""What a result is, told from its shape alone, so that a new analysis needs no code to show it."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

# The keys of `results` that label the entries of all the others, and the word for one label.
_AXES = {"times": "time", "scenarios": "scenario", "sweep": "sweep"}
# These depend on the structure alone. No shape tells their n entries from a number at n times.
_STRUCTURAL = re.compile("properties|.*signature")


class Axis(NamedTuple):
    name: str
    points: list[Any]

    def spans(self, value: Any) -> bool:
        """A single value for each point."""
        return is_flat(value) and len(value) == len(self.points)

    def repeats(self, result: Any) -> bool:
        """A whole result, with all its parts, for each point."""
        fits = isinstance(result, list) and len(result) == len(self.points)
        return fits and all(isinstance(item, dict) for item in result)

    def in_series(self, result: Any) -> Any:
        """The result as maps that end in series, however it was listed."""
        if self.repeats(result):
            parts = {key: [item.get(key) for item in result] for key in result[0]}
            notes = [note for item in result if (note := split_note(item)[1])]
            series = {key: self.in_series(items) for key, items in parts.items()}
            return series | {"note": notes[0]} if notes else series
        if self.tabulates(result):
            by_level = zip(*result, strict=True)
            return {f"{rows[0][0]:.12g}": [mass for _, mass in rows] for rows in by_level}
        return result

    def tabulates(self, result: Any) -> bool:
        """A distribution for each point, over the same levels."""
        fits = isinstance(result, list) and len(result) == len(self.points)
        return fits and all(map(is_distribution, result))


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


def is_distribution(value: Any) -> bool:
    """Rows of a level and its probability."""
    rows = value if isinstance(value, list) else []
    pairs = (isinstance(row, list) and len(row) == 2 and all(map(is_number, row)) for row in rows)
    return bool(rows) and all(pairs)


def split_note(value: Any) -> tuple[Any, str | None]:
    """A result without its words for the user, and those. A component may be called "note" too."""
    if isinstance(value, dict) and not is_number(note := value.get("note")) and is_single(note):
        return {key: item for key, item in value.items() if key != "note"}, str(note)
    return value, None


def is_estimate(value: Any) -> bool:
    """Results by component are never integers, so this is not a component called "trials"."""
    trials = value.get("trials") if isinstance(value, dict) else None
    return type(trials[0] if isinstance(trials, list) and trials else trials) is int


def is_bounds(name: str, result: Any) -> bool:
    """The name, or a note, tells them from two components called "lower" and "upper"."""
    value, note = split_note(result)
    ends = isinstance(value, dict) and value.keys() == {"lower", "upper"}
    return ends and (note is not None or name.endswith("reliability"))


def is_by_name(value: Any) -> bool:
    """A number for each component, unit or resource."""
    return _is_map(value) and all(map(is_number, value.values()))


def is_series(value: Any, axis: Axis) -> bool:
    """A number for each time or scenario."""
    return axis.spans(value) and all(map(is_number, value))


def is_series_by_name(value: Any, axis: Axis) -> bool:
    return _is_map(value) and all(is_series(item, axis) for item in value.values())


def _is_map(value: Any) -> bool:
    return isinstance(value, dict) and bool(value) and not is_estimate(value)


def magnitude(value: Any) -> float:
    """What to rank by: the absolute value, of a series the largest, and 0/0 last."""
    if isinstance(value, list):
        return max(map(magnitude, value), default=-math.inf)
    return -math.inf if value is None else abs(float(value))


def ranked(by_name: Mapping[str, Any]) -> list[str]:
    """Largest first. Values that differ only by rounding keep the model's order."""
    return sorted(by_name, key=lambda name: -float(f"{magnitude(by_name[name]):.12g}"))
