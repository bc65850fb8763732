"""Component data: the `components` and `scenarios` of a model file, and their CSV files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field

from jaxrel.errors import ModelError, _some, _unknown
from jaxrel.formats._parts import read_parts
from jaxrel.formats._schema import Model
from jaxrel.formats._sheets import read_sheet
from jaxrel.formats._source import Source
from jaxrel.laws._evaluation import point_values
from jaxrel.laws._expressions import Expression
from jaxrel.measures._copulas._copula import Copula
from jaxrel.models._components import EVERY, Component
from jaxrel.models._keys import Section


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
    entries = read_parts(source.beside(given), known) if isinstance(given, str) else given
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
        sheet = read_sheet(source.beside(self.file), [*names, "scenario"])
        for header in sheet.others([*names, "scenario"]):
            if not sheet.is_prose(header):  # remarks may stay, but numbers must not get lost
                cause = _unknown("component", header, [*names, "scenario"])
                raise sheet.header_error(cause)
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
