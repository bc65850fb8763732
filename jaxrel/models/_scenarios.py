"""Scenarios: a column of values for each component or parameter that varies."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from jaxrel.laws._evaluation import Setting


@dataclass(frozen=True, eq=False)
class Scenarios:
    """A column has NaN where its component or parameter keeps its own data.

    `values` says what the columns of `components` hold.
    """

    labels: list[str]
    values: Literal["p", "q", "exponential"] = "q"
    components: Mapping[str, np.ndarray] = field(default_factory=dict)
    parameters: Mapping[str, np.ndarray] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.labels)

    def settings(self, rows: slice = slice(None)) -> dict[str, Setting]:
        settings = {name: _setting(cells[rows]) for name, cells in self.parameters.items()}
        for name, cells in self.components.items():
            x, rest, given, _ = _setting(cells[rows])
            settings[cell_of(name)] = Setting(
                *((rest, x) if self.values == "p" else (x, rest)), given
            )
        return settings


def cell_of(component: str) -> str:
    """The parameter that stands for a component's cells. No other name starts with a space."""
    return f" {component}"


def _setting(cells: np.ndarray) -> Setting:
    # A cell such as 0.999999999999 means its decimal, whose complement is short too.
    with np.errstate(over="ignore"):
        rest = np.where(cells.round(15) == cells, (1 - cells).round(15), 1 - cells)
    return Setting(cells, rest, ~np.isnan(cells))
