"""Component data: the `components` and `scenarios` of a model file, and their CSV files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from jaxrel._numerics.decimals import as_typed
from jaxrel.errors import ModelError, _some, _unknown
from jaxrel.formats._csv import Sheet, read_csv
from jaxrel.formats._schema import Exact, Model, NonNegative, Positive, Section, validate
from jaxrel.formats._source import Source
from jaxrel.laws import _expressions as expressions
from jaxrel.laws._expressions import Expression, point_values
from jaxrel.measures._copulas._copula import Copula

EVERY = "*"
_LAWS = ("p", "q", "exponential", "weibull")
_COLUMNS = ("p", "q", "exponential", "shape", "scale")


class Weibull(Section):
    shape: Positive
    scale: Positive


class Component(Section):
    """How likely a component is to work: at most one of p, q, exponential and weibull."""

    p: Exact | None = Field(None, description="The probability of working.")
    q: Exact | None = Field(None, description="The probability of having failed.")
    exponential: NonNegative | None = Field(None, description="A constant failure rate.")
    weibull: Weibull | None = Field(None, description="A Weibull lifetime.")
    type: str | None = Field(None, description="Its type, for the survival signature.")

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        given = [key for key in _LAWS if getattr(self, key) is not None]
        if len(given) > 1 or not (given or self.type):
            found = f", not {' and '.join(given)}" if given else ""
            raise ValueError(f"takes one of {', '.join(_LAWS)}{found}")
        for key, value in (("p", self.p), ("q", self.q)):
            if value is not None and not 0 <= value <= 1:
                raise ValueError(f"{key} should be between 0 and 1, not {as_typed(value)}")
        return self

    def failure(self) -> Expression | None:
        if self.p is not None:
            return expressions.complement(expressions.constant(self.p))
        if self.q is not None:
            return expressions.constant(self.q)
        if self.exponential is not None:
            return expressions.exponential(self.exponential)
        if self.weibull is not None:
            return expressions.weibull(self.weibull.shape, self.weibull.scale)
        return None


@dataclass(frozen=True)
class Components:
    """The probability of failure and the type of each component that has them."""

    names: tuple[str, ...]
    events: dict[str, Expression]
    types: dict[str, str]

    def events_of(self, names: Sequence[str]) -> dict[str, Expression]:
        if missing := [name for name in names if name not in self.events]:
            raise ModelError(
                f"no probability or lifetime is given for {_some(missing)}; "
                f'add each to components, or add "{EVERY}" for all that have none'
            )
        return {name: self.events[name] for name in names}


@dataclass(frozen=True, kw_only=True, repr=False)
class ComponentModel(Model):
    """A model of binary components. `copula` is None if they are independent."""

    copula: Copula | None
    _components: Components

    @property
    def p(self) -> np.ndarray:
        return self._probabilities[0]

    @property
    def q(self) -> np.ndarray:
        return self._probabilities[1]

    @cached_property
    def _probabilities(self) -> tuple[np.ndarray, np.ndarray]:
        return point_values(self._components.events_of(self._components.names), self._file.time)


def resolve_components(
    given: Mapping[str, Component] | str,
    names: tuple[str, ...],
    from_files: Mapping[str, Expression],
    source: Source,
) -> Components:
    """A named entry comes first, then what a fault-tree file says, then "*"."""
    known = {*names, EVERY}
    entries = _read_components(source.beside(given), known) if isinstance(given, str) else given
    for name in entries:
        if name not in known:
            raise ModelError(_unknown("component", name, names), place="components")
    failures = {name: entry.failure() for name, entry in entries.items()}
    events, types = {}, {}
    for name in names:
        if event := failures.get(name) or from_files.get(name) or failures.get(EVERY):
            events[name] = event
        if (entry := entries.get(name, entries.get(EVERY))) and entry.type is not None:
            types[name] = entry.type
    return Components(names, events, types)


def _read_components(source: Source, known: set[str]) -> dict[str, Component]:
    sheet = read_csv(source, ["name", "type", *_COLUMNS])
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
            raise ModelError(cause, sheet.file, f"line {sheet.header_line}")


@dataclass(frozen=True)
class Scenarios:
    """p and q in the shape (scenarios, components), with NaN where a component keeps its own."""

    labels: list[str]
    p: np.ndarray
    q: np.ndarray


class ScenariosSection(Section):
    """A CSV file with a row for each scenario, and a column for each component that varies."""

    file: str
    values: Literal["p", "q", "exponential"] = Field(description="What the cells hold.")

    def read(self, source: Source, names: Sequence[str], time: float) -> Scenarios:
        sheet = read_csv(source.beside(self.file), [*names, "scenario"])
        for header in sheet.others([*names, "scenario"]):
            if not sheet.is_prose(header):  # remarks may stay, but numbers must not get lost
                cause = _unknown("component", header, [*names, "scenario"])
                raise ModelError(cause, sheet.file, f"line {sheet.header_line}")
        # Headers ignore case, but a column goes to the component of its very name if there is one.
        exact = {header.casefold() for header in sheet.headers if header in names}
        varied = [
            k
            for k, name in enumerate(names)
            if name in sheet.headers or (name in sheet and name.casefold() not in exact)
        ]
        cells = np.full((len(sheet), len(names)), np.nan)
        cells[:, varied] = sheet.floats([names[k] for k in varied])
        is_rate = self.values == "exponential"
        for row, k in np.argwhere((cells < 0) | (cells > (np.inf if is_rate else 1)))[:1]:
            wanted = "a rate of 0 or more" if is_rate else "a probability"
            raise sheet.error(row, f"{names[k]!r} is {cells[row, k]:.15g}, which is not {wanted}")
        if is_rate:
            p, q = np.exp(-cells * time), -np.expm1(-cells * time)
        else:
            # A cell such as 0.999999999999 means its decimal, whose complement is short too.
            rest = np.where(cells.round(15) == cells, (1 - cells).round(15), 1 - cells)
            p, q = (cells, rest) if self.values == "p" else (rest, cells)
        labelled = "scenario" in sheet and "scenario" not in names
        labels = sheet.texts("scenario") if labelled else [""] * len(sheet)
        return Scenarios([label or str(row) for row, label in enumerate(labels, 1)], p, q)
