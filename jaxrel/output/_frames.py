"""Results as pandas frames."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from jaxrel.analyses._findings import Findings
from jaxrel.errors import JaxrelError, ModelError, _unknown
from jaxrel.output._tidy import COLUMNS, tidy_rows
from jaxrel.output._wide import number, wide_rows

if TYPE_CHECKING:
    import pandas


def frame(models: Sequence[Findings], analysis: str | None, several: bool) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError:
        raise JaxrelError("to_frame needs pandas: pip install pandas") from None
    if analysis is None:
        tidy = pandas.DataFrame([row for x in models for row in tidy_rows(x)], columns=COLUMNS)
        return tidy.assign(value=[_float(number(value)) for value in tidy["value"]])
    having = [found for found in models if analysis in found.results]
    if models and not having:
        known = dict.fromkeys(name for found in models for name in found.results)
        cause = _unknown("result", analysis, known) if known else f"no results: {models[0].error}"
        raise ModelError(cause)
    labels, rows = dict.fromkeys(["file", "name"] * several), []
    for found in having:
        own, cells = wide_rows(analysis, found.results[analysis], found.axis)
        labels |= dict.fromkeys(own)
        model = {"file": found.file, "name": found.name} if several else {}
        rows += [row | model for row in cells]
    columns = labels | dict.fromkeys(column for row in rows for column in row)
    return pandas.DataFrame(rows, columns=list(columns))


def _float(value: object) -> float:
    try:
        return float(value)  # type: ignore[arg-type]
    except OverflowError:  # a count of sets can pass the largest float
        return float("inf")
