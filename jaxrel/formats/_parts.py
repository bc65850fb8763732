"""A parts list: a sheet with a row of data for each component."""

import re
from collections.abc import Collection
from fractions import Fraction

from jaxrel._names import normal_name
from jaxrel._numerics.decimals import exact
from jaxrel.errors import JaxrelError, ModelError, _some, _unknown
from jaxrel.formats._part_columns import DIMENSIONS, Column, column_of
from jaxrel.formats._sheets import Sheet, folded, is_numeric, read_sheet
from jaxrel.formats._source import Source
from jaxrel.formats._unit_names import Unit, is_unit_of_data, unit_in_column, unit_named
from jaxrel.models._components import EVERY, Component
from jaxrel.models._keys import validate

Value = Fraction | str  # a number, or a parameter's name

# Under these very headers, data wins over what other columns may repeat, such as an MTBF.
_FIRST = ("p", "q", "exponential", "shape", "scale")
_RATES = ("exponential", "fit", "mttf", "mtbf", "rate")
_UPKEEP = ("mttr", "test_interval", "test_coverage", "dormancy")
_LIFETIMES = {
    "weibull": ("shape", "scale"),
    "erlang": ("rate", "phases"),
    "lognormal": ("mu", "sigma"),
}
_AGREEMENT = Fraction(2, 100)  # a figure that repeats another is often rounded
_BLANKS = ("", "-", "\N{EN DASH}", "\N{EM DASH}")
_NO_UPKEEP = ("n/a", "na", "none")
_WITH_UNIT = re.compile(r"(.*?\d)\s*((?![eE][+-]?\d)(?:[^\W\d]|/).*)")


def read_parts(
    source: Source, known: set[str], sheet: str | None = None, parameters: Collection[str] = ()
) -> dict[str, Component]:
    """The components by name, of the `known` ones. A cell may name one of the `parameters`."""
    table = read_sheet(source, ["name", "type", *DIMENSIONS], sheet)
    return _Parts(table, parameters).read(known)


class _Parts:
    def __init__(self, sheet: Sheet, parameters: Collection[str]) -> None:
        self._sheet, self._parameters = sheet, parameters
        order = list(DIMENSIONS).index
        found = sorted(filter(None, map(column_of, sheet.headers)), key=lambda c: order(c.key))
        self._columns = {c: sheet.texts(c.header) for c in found if c.holds_values}
        self._doubtful = [c for c in found if not (c.holds_values or c.holds_units)]
        # The columns of units, by the key that each is for; "" is for any.
        self._units = {c.key: (c.header, sheet.texts(c.header)) for c in found if c.holds_units}
        for header in sheet.headers:
            if folded(header) in ("unit", "units"):
                self._units[""] = header, sheet.texts(header)
        self._checked: set[Column] = set()
        self._used: set[str] = set()
        self._unused: dict[str, list[str]] = {}  # for each header, the rows' names

    def read(self, known: set[str]) -> dict[str, Component]:
        sheet = self._sheet
        names = [name and normal_name(name) for name in sheet.texts("name")]
        types = sheet.texts("type") if "type" in sheet else [""] * len(sheet)
        chosen = [self._chosen(row) for row in range(len(sheet))]
        self._check_unread(known, chosen)
        entries = {}
        for row, (name, columns) in enumerate(zip(names, chosen, strict=True)):
            if not name or name in entries:
                raise sheet.error(row, f"{name!r} appears twice" if name else "the name is empty")
            if name not in known:
                raise sheet.error(row, _unknown("component", name, sorted(known - {EVERY})))
            keys = self._keys(row, name, columns)
            try:
                entries[name] = validate(Component, {**keys, "type": types[row] or None})
            except ModelError as error:
                raise sheet.error(row, f"{name}: {error}") from None
        self._note_unread()
        return entries

    def _filled(self, row: int) -> list[Column]:
        return [
            column
            for column, cells in self._columns.items()
            if cells[row] not in _BLANKS
            and not (column.key in _UPKEEP and cells[row].casefold() in _NO_UPKEEP)
        ]

    def _chosen(self, row: int) -> list[Column]:
        """The columns that count in a row."""
        filled = self._filled(row)
        keys = {column.key for column in filled}
        laws = [column for column in filled if folded(column.header) in _FIRST]
        if not laws:
            laws = [column for column in filled if column.key not in _UPKEEP]
            # Three phases may be those of a motor, and a sigma may be anything's.
            halves = {"phases": "rate", "mu": "sigma", "sigma": "mu"}
            laws = [c for c in laws if halves.get(c.key, c.key) in keys] or laws
        if any(column.key not in _RATES for column in laws):
            return laws
        upkeep = [column for column in filled if column.key in _UPKEEP]
        return laws + [c for c in upkeep if c.key != "test_coverage" or "test_interval" in keys]

    def _keys(self, row: int, name: str, columns: list[Column]) -> dict[str, object]:
        """A row as the keys of a model file."""
        erlang = any(column.key == "phases" for column in columns)
        units = self._row_units(row, columns)
        kept: dict[str, tuple[Column, Value]] = {}
        for column in columns:
            if column not in self._checked:
                self._checked.add(column)
                self._sheet.numerals(column.header)
            value = self._value(row, column, units.get(column), erlang)
            role = "failure rate" if column.key in _RATES and not erlang else column.key
            if role in kept:
                self._check_agreement(row, kept[role], (column, value))
            else:
                kept[role] = column, value
        used = {column for column, _ in kept.values()}
        self._used.update(column.header for column in used)
        for column in self._filled(row):
            if column not in used:
                self._unused.setdefault(column.header, []).append(name)
        keys: dict[str, object] = {column.key: value for column, value in kept.values()}
        if "rate" in keys and not erlang:
            keys["exponential"] = keys.pop("rate")
        for law, own in _LIFETIMES.items():
            if section := {key: keys.pop(key) for key in own if key in keys}:
                keys[law] = section
        return keys

    def _row_units(self, row: int, columns: list[Column]) -> dict[Column, Unit]:
        """The units that other cells of the row give to its columns."""
        units: dict[Column, Unit] = {}
        for key, (header, cells) in self._units.items():
            if not (cell := cells[row]) or not (own := [c for c in columns if key in ("", c.key)]):
                continue
            unit = unit_named(cell) if key else unit_in_column(cell)
            suited = [c for c in own if unit and DIMENSIONS[c.key] == unit.dimension]
            if not key:  # which is for the law, or else for the one time that lacks a unit
                bare = [c for c in suited if not (c.rest or c.key in self._units)]
                laws = [c for c in suited if c.key not in _UPKEEP]
                suited = [c for c in bare or laws if folded(c.header) != "scale"]
            if unit and suited:
                if len(suited) > 1 and unit.factor != 1 and unit.dimension == "time":
                    headers = " or ".join(repr(column.header) for column in suited)
                    cause = f"the unit {cell!r} may be that of {headers}; put units in the headers"
                    raise self._sheet.error(row, cause, header)
                units |= dict.fromkeys(suited, unit)
                self._used.add(header)
            elif key or is_unit_of_data(cell, beside_rate=own[0].key in _RATES):
                cause = f"the unit {cell!r} is not one for the column {own[0].header!r}"
                raise self._sheet.error(row, cause, header)
            else:
                self._unused.setdefault(header, []).append(self._sheet.texts("name")[row])
        return units

    def _value(self, row: int, column: Column, beside: Unit | None, erlang: bool) -> Value:
        """The cell in the unit that a model file has for its key."""
        header, cell, own = column.header, self._columns[column][row], None

        def error(cause: str) -> ModelError:
            return self._sheet.error(row, f"in the column {header!r}, {cause}", header)

        parameter = normal_name(cell) if normal_name(cell) in self._parameters else None
        if not parameter and (split := _WITH_UNIT.fullmatch(cell)):
            own = unit_named(split[2])
            if own and own.dimension == DIMENSIONS[column.key]:
                cell = split[1]
        units = {unit for unit in (own, beside, column.unit) if unit}
        if len(units) > 1:
            raise error(f"{cell[:40]!r} is given two different units")
        if column.key == "rate" and not units and not erlang:
            raise error('a rate needs a unit, as in "rate (1/h)"; or name the column exponential')
        # A cell that shows its own percent sign has been divided by it.
        factor = units.pop().factor / column.native if units and not cell.endswith("%") else 1
        if factor != 1:
            self._sheet.note(f"the column {header!r} is converted to {column.native_name}")
        if parameter and factor != 1:
            raise error(f"the parameter {parameter!r} cannot be converted to another unit")
        if parameter:
            return parameter
        if self._parameters and not is_numeric(cell):
            raise error(_unknown("number or parameter", cell[:40], self._parameters))
        number = self._sheet.decimal(row, header, cell)
        try:
            return exact(number) * factor
        except JaxrelError as fault:
            raise error(fault.cause) from None

    def _check_agreement(self, row: int, *pairs: tuple[Column, Value]) -> None:
        """Two columns that give one figure. An MTBF beside an MTTF may include the repair."""
        (first, _), (second, _) = pairs
        if (first.key, second.key) == ("mttf", "mtbf"):
            return
        one, other = (_comparable(*pair) for pair in pairs)
        if one != other and (
            isinstance(one, str) or isinstance(other, str) or abs(one - other) > _AGREEMENT * one
        ):
            cause = f"the columns {first.header!r} and {second.header!r} disagree; keep one of them"
            raise self._sheet.error(row, cause, second.header)

    def _check_unread(self, known: set[str], chosen: list[list[Column]]) -> None:
        """Refuse what is meant to be data, and would not be read as that."""
        sheet = self._sheet
        for title in sheet.titles:
            first, *others = filter(None, title.cells)
            if normal_name(first) in known and any(map(is_numeric, others)):
                cause = f"has data of {first!r} above the header; join all rows under one header"
                raise sheet.title_error(title, cause)
        rated = any(column.key in _RATES for columns in chosen for column in columns)
        for column in self._doubtful:
            if rated and column.key in _UPKEEP and not sheet.is_prose(column.header):
                cause = f"the column {column.header!r} has the unknown unit {column.rest!r}"
                raise sheet.header_error(cause)
        with_data = [row for row, columns in enumerate(chosen) if columns]
        for header in self._others():
            # It has numbers for just those components that have no data.
            if not sheet.is_prose(header) and not any(sheet.texts(header)[r] for r in with_data):
                raise sheet.header_error(_unknown("column", header, DIMENSIONS))

    def _others(self) -> list[str]:
        ours = [column.header for column in self._columns]
        return self._sheet.others(["name", "type", *ours, *(h for h, _ in self._units.values())])

    def _note_unread(self) -> None:
        self._sheet.pass_over(self._others() + [h for h in self._unused if h not in self._used])
        for header, names in self._unused.items():
            if header in self._used:
                self._sheet.note(f"the column {header!r} is passed over for {_some(names)}")


def _comparable(column: Column, value: Value) -> Value:
    if isinstance(value, str):
        return f"{column.key} {value}"
    return 1 / value if column.key in ("mttf", "mtbf") and value else value * column.native
