"""A parts list: a sheet with a row of data for each component."""

from collections.abc import Mapping

from jaxrel.errors import ModelError, _unknown
from jaxrel.formats._sheets import Sheet, read_sheet
from jaxrel.formats._source import Source
from jaxrel.models._components import EVERY, Component
from jaxrel.models._keys import validate

_COLUMNS = ("p", "q", "exponential", "shape", "scale")


def read_parts(source: Source, known: set[str]) -> dict[str, Component]:
    sheet = read_sheet(source, ["name", "type", *_COLUMNS])
    columns = {key: sheet.optional_decimals(key) for key in _COLUMNS if key in sheet}
    types = sheet.texts("type") if "type" in sheet else [""] * len(sheet)
    _check_other_columns(sheet, columns)
    entries = {}
    for row, name in enumerate(sheet.texts("name")):
        if not name or name in entries:
            raise sheet.error(row, f"{name!r} appears twice" if name else "the name is empty")
        if name not in known:
            raise sheet.error(row, _unknown("component", name, sorted(known - {EVERY})))
        cells: dict = {
            key: column[row] for key, column in columns.items() if column[row] is not None
        }
        if weibull := {key: cells.pop(key) for key in ("shape", "scale") if key in cells}:
            cells["weibull"] = weibull
        try:
            entries[name] = validate(Component, {**cells, "type": types[row] or None})
        except ModelError as error:
            raise sheet.error(row, f"{name}: {error}") from None
    return entries


def _check_other_columns(sheet: Sheet, columns: Mapping[str, list]) -> None:
    """A column with numbers for just those components that have no data is meant to be that."""
    rows = range(len(sheet))
    with_data = [row for row in rows if any(cells[row] is not None for cells in columns.values())]
    for header in sheet.others(["name", "type", *_COLUMNS]):
        cells = sheet.texts(header)
        if not sheet.is_prose(header) and not any(cells[row] for row in with_data):
            cause = _unknown("column", header, _COLUMNS)
            raise sheet.header_error(cause)
