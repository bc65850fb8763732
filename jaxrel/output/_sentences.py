"""A model's results in words: the answer, what was assumed, and what matters most."""

from collections.abc import Iterator
from typing import NamedTuple

from jaxrel._text import printable, shortened, shown
from jaxrel.analyses._findings import Findings
from jaxrel.analyses._plain import Json
from jaxrel.analyses._results import (
    Axis,
    Bounds,
    ByComponent,
    Estimate,
    Group,
    Number,
    Result,
    Table,
    Tornado,
    Verdict,
)
from jaxrel.errors import _some
from jaxrel.output._values import in_series, is_number, magnitude, ranked, runs_along

MOST_SENTENCES = 4
MOST_CHARACTERS = 60


class Lead(NamedTuple):
    """The one figure that stands for a model. Of a series, `value` is the largest."""

    title: str = ""
    text: str = ""
    value: Json = None
    precision: str = ""


def answer(found: Findings) -> list[str]:
    """The sentences of the results that have one, or else one on the first result."""
    said = [_says(result, found.axis) for result in map(in_series, found.results.values())]
    if sentences := list(dict.fromkeys(filter(None, said))):
        return sentences[:MOST_SENTENCES]
    if (first := lead(found)).text:
        return [f"{_capital(first.title)}: {first.text}."]
    if most := matters_most(found):
        return [most]
    tables = (result for result in found.results.values() if isinstance(result, Table))
    return [f"{_capital(table.title)}: {len(table.value):,} listed." for table in tables][:1]


def lead(found: Findings) -> Lead:
    results = sorted(map(in_series, found.results.values()), key=lambda result: not result.says)
    for result in results:
        if ends := _figures(result):
            value = ends[-1].value
            if runs_along(ends[-1], found.axis):
                value = max(value, key=magnitude) if all(map(is_number, value)) else None
            part = result.lead.replace("_", " ") if isinstance(result, Group) else ""
            part = (part and ends[0].title) or part
            part = part.lower() if part == part.capitalize() else part
            title = f"{result.title}: {part}" if part else result.title
            return Lead(printable(title), _phrase(result, found.axis), value, precision(result))
    return Lead()


def leaders(found: Findings) -> tuple[str, list[str]]:
    """The title of the first ranking, and its first names."""
    for result in found.results.values():
        if type(result) is ByComponent and result.ranked and len(result.value) > 1:
            return result.title, ranked(result.value)[:3]
    return "", []


def matters_most(found: Findings) -> str:
    title, names = leaders(found)
    if not names:
        return ""
    values = next(x.value for x in found.results.values() if x.title == title)
    top = f"{magnitude(values[names[0]]):.9g}"
    tied = [name(key) for key, value in values.items() if f"{magnitude(value):.9g}" == top]
    if len(tied) == len(values):
        return f"{_capital(title)} is the same for all."
    if len(tied) > 1:
        return f"{_capital(title)} is highest for {_some(tied, 5)} (a tie)."
    first, *others = map(name, names)
    return f"{_capital(title)} is highest for {first}, then {' and '.join(others)}."


def assumed(found: Findings) -> list[str]:
    """The model's assumptions, and how far the results can be taken at their word."""
    inexact: dict[str, list[str]] = {}
    for key, result in found.results.items():
        inexact.setdefault(precision(result), []).append(key)
    exact = inexact.pop("exact", None)
    said = [f"{_capital(word)}: {', '.join(keys)}." for word, keys in inexact.items()]
    if exact:
        noted = any(found.results[key].notes() for key in exact)
        said.append(f"The {'other ' * bool(inexact)}results are exact{', but as noted' * noted}.")
    return [printable(sentence) for sentence in (*found.assumptions, *said)]


def warnings(found: Findings) -> list[str]:
    return [printable(_capital(note) + "." * (note[-1:] not in ".?")) for note in found.notes]


def precision(result: Result) -> str:
    kinds = set(map(type, _all_parts(result)))
    return "estimated" if Estimate in kinds else "bounded" if Bounds in kinds else "exact"


def single(result: Result, value: Json) -> str:
    """One value of a result, in plain words if it is a verdict."""
    meanings = result.meanings if isinstance(result, Verdict) else {}
    return printable(meanings.get(value, "")) or shown(value)


def between(lower: Json, upper: Json) -> str:
    """With the digits that tell the two apart."""
    digits = next((n for n in range(6, 17) if shown(lower, n) != shown(upper, n)), 6)
    return f"between {shown(lower, digits)} and {shown(upper, digits)}"


def name(text: str) -> str:
    return shortened(printable(text), MOST_CHARACTERS)


def moves(result: Tornado) -> dict[str, float]:
    """What 1% more of each parameter adds to the figure, which makes their slopes comparable."""
    pairs = zip(result.value.items(), result.at, strict=True)
    return {key: x * at / 100 for (key, x), at in pairs if type(x) is type(at) is float}


def _says(result: Result, axis: Axis | None) -> str:
    says = result.says or (result.parts["lower"].says if isinstance(result, Bounds) else "")
    if isinstance(result, Bounds) and not result.says:  # the rest of it holds for one end only
        says = says.partition("{}")[0] + "{}." if "{}" in says else ""
    if "{}" not in says:
        return printable(says)
    phrase = _phrase(result, axis)
    marked = f"about {phrase}" if isinstance(result, Estimate) else phrase
    return printable(says).replace("{}", marked, 1) if phrase else ""


def _figures(result: Result) -> list[Result]:
    """The part that answers: one, or the two ends of bounds, or none."""
    if isinstance(result, Bounds):
        return [end for part in result.parts.values() for end in _figures(part)]
    if isinstance(result, Group):
        return _figures(result.parts[result.lead]) if result.lead in result.parts else []
    return [result] if isinstance(result, Number | Verdict) else []


def _phrase(result: Result, axis: Axis | None) -> str:
    if not (ends := _figures(result)):
        return ""
    if not (axis and runs_along(ends[0], axis)):
        values = [end.value for end in ends]
        if len(ends) == 1:
            return single(ends[0], values[0])
        return between(*sorted(values, key=magnitude))

    def at(k: int) -> str:
        values = [end.value[k] for end in ends]
        text = between(*values) if len(ends) == 2 else single(ends[0], values[0])
        return f"{text} ({axis.name} {name(shown(axis.points[k]))})"

    order = list(range(len(axis.points)))
    if isinstance(axis.points[0], str) and all(map(is_number, ends[0].value)):
        order.sort(key=lambda k: magnitude(ends[0].value[k]))  # scenarios have no order
    return at(0) if len(order) == 1 else f"{at(order[0])} to {at(order[-1])}"


def _all_parts(result: Result) -> Iterator[Result]:
    yield result
    for part in result.parts.values() if isinstance(result, Group) else ():
        yield from _all_parts(part)


def _capital(text: str) -> str:
    """A key of the input, such as mttr_a or q01, keeps its spelling."""
    return text[:1].upper() + text[1:] if text.partition(" ")[0].isalpha() else text
