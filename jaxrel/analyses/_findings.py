"""One model's results with their types again, which is what every output reads."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from jaxrel.analyses._plain import Json
from jaxrel.analyses._released import released, released_axis
from jaxrel.analyses._results import Axis, Result, restored


class Findings(NamedTuple):
    """`kind` is None after an `error`. `data` is the input that goes beside the results."""

    file: str
    name: str
    kind: str | None
    error: str | None
    notes: Sequence[str]
    results: Mapping[str, Result]
    axis: Axis | None
    assumptions: Sequence[str]
    data: Result | None


def typed(
    values: Mapping[str, Json], layout: Mapping[str, Json]
) -> tuple[dict[str, Result], Axis | None, list[str], Result | None]:
    """The last four fields of `Findings`, from a record's `results` and `layout`."""
    forms = layout.get("forms", {})
    along = layout.get("axis") if layout else released_axis(values)
    axis = Axis(along[0], along[1], values[along[0]]) if along else None
    results = {
        name: restored(value, forms[name]) if name in forms else released(name, value)
        for name, value in values.items()
        if not (axis and name == axis.key)
    }
    for name, result in results.items():
        result.title = result.title or name
    data = restored(*layout["data"]) if "data" in layout else None
    return results, axis, layout.get("assumptions", []), data
