"""What an analysis gives: a value of one of a few types, with the words to show it by.

A record keeps each result as its `value`, which is plain JSON, beside its `form`, which is the
type and the words. `restored` puts the two together again.

A model may have an axis: several times, scenarios or the values of a sweep. A list of numbers
where one number would stand then has an entry for each point of the axis.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, Self, TypedDict, Unpack

import numpy as np

from jaxrel.analyses._plain import Json, plain


class Axis(NamedTuple):
    """`key` is that of the points in `results`, and `name` the word for one of them."""

    key: str
    name: str
    points: Json

    def spans(self, value: Json) -> bool:
        """Whether a value that could be one number has one for each point instead."""
        return isinstance(value, list) and len(value) == len(self.points)


class Words(TypedDict, total=False):
    title: str  # "Birnbaum importance"
    unit: str  # what the numbers are or count, as on an axis: "per hour", "effort"
    says: str  # the answer as a sentence, with {} in the place of the value
    note: str  # a warning, which also goes into the record's notes


class Result:
    title = unit = says = note = ""

    def __init__(self, value: object, **words: Unpack[Words]) -> None:
        self.value: Json = plain(value)
        vars(self).update(words)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.title!r}>"

    def form(self) -> dict[str, Json]:
        """All but the value, less what is as the type has it anyway."""
        kind = type(self)
        own = {k: x for k, x in vars(self).items() if k != "value" and x != getattr(kind, k, None)}
        return {"type": kind.__name__, **own}

    def notes(self) -> list[str]:
        return [self.note] if self.note else []

    def worded(self, **words: Unpack[Words]) -> Self:
        """With these words wherever it has none of its own."""
        vars(self).update({key: text for key, text in words.items() if not getattr(self, key)})
        return self


class Number(Result):
    """One number."""


class Verdict(Result):
    """True or false, or one of a few set words. `meanings` puts those into plain language."""

    meanings: Mapping[str, str] = {}

    def __init__(
        self, value: object, meanings: Mapping[str, str] | None = None, **words: Unpack[Words]
    ) -> None:
        super().__init__(value, **words)
        given = self.value if isinstance(self.value, list) else [self.value]
        self.meanings = {word: text for word, text in (meanings or {}).items() if word in given}


class Items(Result):
    """A short list that is read on one line, such as some names or the ends of an interval."""


class ByComponent(Result):
    """A number for each component, or for each of whatever `of` names, such as "parameter".

    An array has the names in its last axis. With `ranked`, the largest are shown first.
    """

    of, ranked = "component", True

    def __init__(
        self,
        names: Iterable[str],
        values: object,
        of: str = "component",
        ranked: bool = True,
        **words: Unpack[Words],
    ) -> None:
        entries = values if isinstance(values, list | tuple) else np.asarray(values).T.tolist()
        super().__init__(dict(zip(names, entries, strict=True)), **words)
        self.of, self.ranked = of, ranked


class Tornado(ByComponent):
    """Derivatives by parameter. With each parameter's value, `at`, they can be compared."""

    def __init__(self, at: Mapping[str, float], slopes: object, **words: Unpack[Words]) -> None:
        super().__init__(at, slopes, "parameter", **words)
        self.at: list[Json] = plain(list(at.values()))


class Curve(Result):
    """A function at its own points `x`, its `mean` over them, and `levels` to hold it against."""

    x_name = ""
    levels: Mapping[str, float] = {}

    def __init__(
        self,
        x: object,
        y: object,
        x_name: str,
        mean: float | None = None,
        levels: Mapping[str, float] | None = None,
        **words: Unpack[Words],
    ) -> None:
        super().__init__({"x": x, "y": y} | ({} if mean is None else {"mean": mean}), **words)
        self.x_name, self.levels = x_name, dict(levels or {})


class Histogram(Result):
    """`counts` between `edges`, which are values of `x_name`."""

    x_name = ""

    def __init__(self, edges: object, counts: object, x_name: str, **words: Unpack[Words]) -> None:
        super().__init__({"edges": edges, "counts": counts}, **words)
        self.x_name = x_name


class Table(Result):
    """Rows: maps by column, or lists in the order of `columns`, or with one column its cells.

    A cell may be a set of names, or a map by name. `numbered` heads a column that counts the rows
    from 1. `plot` names two columns to draw against each other, with `marks` "bars" or "dots".
    """

    columns: Sequence[str] = []
    plot: Sequence[str] = []
    numbered, marks = "", "bars"

    def __init__(
        self,
        rows: object,
        columns: Sequence[str] = (),
        *,
        numbered: str = "",
        plot: Sequence[str] = (),
        marks: str = "bars",
        **words: Unpack[Words],
    ) -> None:
        super().__init__(rows, **words)
        self.columns, self.plot = list(columns), list(plot)
        self.numbered, self.marks = numbered, marks

    def header(self) -> list[str]:
        return [self.numbered] * bool(self.numbered) + self._keys()

    def cells(self, most: int | None = None) -> list[list[Json]]:
        """The first rows, as lists under the header."""
        keys, rows = self._keys(), self.value[:most]
        if rows and isinstance(rows[0], dict):
            rows = [[row.get(key, "") for key in keys] for row in rows]
        elif len(keys) == 1:
            rows = [[cell] for cell in rows]
        return [[k, *row] for k, row in enumerate(rows, 1)] if self.numbered else rows

    def _keys(self) -> list[str]:
        return list(self.columns or dict.fromkeys(key for row in self.value for key in row))


class Group(Result):
    """Results under their keys; a bare value is a `Number`. `lead` is the part that answers.

    Parts by component that have the same `unit` share a figure.
    """

    lead = ""

    def __init__(self, parts: Mapping[str, object], lead: str = "", **words: Unpack[Words]) -> None:
        self.parts = {key: x if isinstance(x, Result) else Number(x) for key, x in parts.items()}
        self.lead = lead
        vars(self).update(words)
        self.value = {key: part.value for key, part in self.parts.items()}
        if self.note:
            self.value["note"] = self.note

    def form(self) -> dict[str, Json]:
        return super().form() | {"parts": {key: part.form() for key, part in self.parts.items()}}

    def notes(self) -> list[str]:
        return super().notes() + [note for part in self.parts.values() for note in part.notes()]


class Estimate(Group):
    """A figure from random trials or from data, the `lead`, with the parts that give its error."""


class Bounds(Group):
    """Two results of one type, between which the true one lies. The note says why."""

    def __init__(self, lower: object, upper: object, **words: Unpack[Words]) -> None:
        super().__init__({"lower": lower, "upper": upper}, **words)


class Each(Group):
    """A whole result for each point of the model's axis."""

    def __init__(self, results: Iterable[Result], **words: Unpack[Words]) -> None:
        super().__init__({str(k): result for k, result in enumerate(results)}, **words)
        self.value = [part.value for part in self.parts.values()]


_SIMPLE = (Number, Verdict, Items, ByComponent, Tornado, Curve, Histogram, Table)
_TYPES = {kind.__name__: kind for kind in (*_SIMPLE, Group, Estimate, Bounds, Each)}


def restored(value: Json, form: Mapping[str, Json]) -> Result:
    """The result that has this `value` and `form`."""
    result = object.__new__(_TYPES[form["type"]])
    vars(result).update(form, value=value)
    del vars(result)["type"]
    if isinstance(result, Group):
        values = {str(k): x for k, x in enumerate(value)} if isinstance(result, Each) else value
        result.parts = {key: restored(values[key], part) for key, part in form["parts"].items()}
    return result
