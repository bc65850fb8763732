"""The `scenarios` of a model file."""

from typing import Literal

import numpy as np
from pydantic import Field

from jaxrel.errors import ModelError, _unknown
from jaxrel.formats._sheets import Sheet, SheetFile, folded
from jaxrel.formats._source import Source
from jaxrel.formats._unit_names import is_unit_of_data, unit_in_column
from jaxrel.models._scenarios import Scenarios
from jaxrel.models._system import System

_FLAGS = {"true": 1, "yes": 1, "1": 1, "false": 0, "no": 0, "0": 0, "": np.nan}


class ScenariosSection(SheetFile):
    """A table with a row for each scenario, and a column for each thing that varies."""

    values: Literal["p", "q", "exponential", "parameters"] = Field(
        "parameters", description="What the columns of components hold."
    )

    def read(self, source: Source, system: System) -> Scenarios:
        # A column whose name is both a component's and a parameter's goes by `values`.
        parameters = [*system.named, *system.house]
        known = list(dict.fromkeys([*system.part_names, *parameters]))
        sheet = self.open(source, [*known, "scenario"])
        for header in (others := sheet.others([*known, "scenario"])):
            if not sheet.is_prose(header):  # remarks may stay, but numbers must not get lost
                what = "component or parameter" if parameters else "component"
                cause = _unknown(what, header, [*known, "scenario"])
                raise sheet.header_error(cause)
        units = [h for h in others if folded(h) in ("unit", "units")]
        varied = sheet.match(known)
        components = set(system.part_names) - set(parameters if self.values == "parameters" else ())
        names = [name for name in varied if name in components]
        if names and self.values == "parameters":
            cause = f"the column {names[0]!r} is a component's, so give values: p, q or exponential"
            raise ModelError(cause, place="scenarios.values")
        cells, is_rate = sheet.floats(names), self.values == "exponential"
        if units and (factors := self._factors(sheet, units[0], names, varied)) is not None:
            cells = cells * factors[:, None]
            others.remove(units[0])
        sheet.pass_over(others)
        for row, k in np.argwhere((cells < 0) | (cells > (np.inf if is_rate else 1)))[:1]:
            wanted = "a rate of 0 or more" if is_rate else "a probability"
            raise sheet.error(
                row, f"{names[k]!r} is {cells[row, k]:.15g}, which is not {wanted}", names[k]
            )
        columns = {
            name: _flags(sheet, name) if name in system.house else sheet.floats([name])[:, 0]
            for name in varied
            if name not in components
        }
        labelled = "scenario" in sheet and "scenario" not in known
        labels = sheet.texts("scenario") if labelled else [""] * len(sheet)
        return Scenarios(
            [label or str(row) for row, label in enumerate(labels, 1)],
            "q" if self.values == "parameters" else self.values,
            dict(zip(names, cells.T, strict=True)),
            columns,
        )

    def _factors(
        self, sheet: Sheet, header: str, components: list[str], varied: list[str]
    ) -> np.ndarray | None:
        """What each row is multiplied by, if a column `unit` holds units of rate or probability."""
        wanted, cells = "rate" if self.values == "exponential" else "share", sheet.texts(header)
        factors = {}
        for cell in dict.fromkeys(cells):
            if not is_unit_of_data(cell, beside_rate=wanted == "rate"):
                continue
            row, unit = cells.index(cell), unit_in_column(cell)
            if varied != components:
                cause = f"the unit {cell!r} cannot apply to parameters, which keep their own"
                raise sheet.error(row, cause, header)
            if not unit or unit.dimension != wanted:
                raise sheet.error(row, f"the unit {cell!r} is not one for {self.values}", header)
            factors[cell] = float(unit.factor)
        if wanted == "share" and factors and any("%" in "".join(sheet.texts(c)) for c in varied):
            raise sheet.header_error("has both a column of units and cells with %; keep one")
        return np.array([factors.get(cell, 1) for cell in cells]) if factors else None


def _flags(sheet: Sheet, name: str) -> np.ndarray:
    cells = [cell.casefold() for cell in sheet.texts(name)]
    for row, cell in enumerate(cells):
        if cell not in _FLAGS:
            raise sheet.error(row, f"the house event {name!r} is true or false, not {cell!r}", name)
    return np.array([_FLAGS[cell] for cell in cells], float)
