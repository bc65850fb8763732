"""The `scenarios` of a model file."""

from typing import Literal

import numpy as np
from pydantic import Field

from jaxrel.errors import ModelError, _unknown
from jaxrel.formats._sheets import Sheet, SheetFile
from jaxrel.formats._source import Source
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
        known = list(dict.fromkeys([*system.names, *parameters]))
        sheet = self.open(source, [*known, "scenario"])
        for header in (others := sheet.others([*known, "scenario"])):
            if not sheet.is_prose(header):  # remarks may stay, but numbers must not get lost
                what = "component or parameter" if parameters else "component"
                cause = _unknown(what, header, [*known, "scenario"])
                raise sheet.header_error(cause)
        sheet.pass_over(others)
        varied = sheet.match(known)
        components = set(system.names) - set(parameters if self.values == "parameters" else ())
        names = [name for name in varied if name in components]
        if names and self.values == "parameters":
            cause = f"the column {names[0]!r} is a component's, so give values: p, q or exponential"
            raise ModelError(cause, place="scenarios.values")
        cells, is_rate = sheet.floats(names), self.values == "exponential"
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


def _flags(sheet: Sheet, name: str) -> np.ndarray:
    cells = [cell.casefold() for cell in sheet.texts(name)]
    for row, cell in enumerate(cells):
        if cell not in _FLAGS:
            raise sheet.error(row, f"the house event {name!r} is true or false, not {cell!r}", name)
    return np.array([_FLAGS[cell] for cell in cells], float)
