"""Model files of the kind "multistate"."""

import re
from collections.abc import Collection, Iterable
from decimal import Decimal
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, model_validator

from jaxrel.diagrams._syntax import parse
from jaxrel.errors import ModelError, _located
from jaxrel.formats._schema import ModelFile
from jaxrel.formats._sheets import Sheet, SheetName, read_sheet
from jaxrel.formats._source import Source
from jaxrel.models._keys import Exact, NonNegative, Probability, Section, Whole
from jaxrel.models._multistate import MultistateModel
from jaxrel.multistate import System, UFunction
from jaxrel.multistate._composer import GRAMMAR, names_in

_AMOUNT = re.compile(r"(?i)[kMGT]?(W|Wh|VA|J|bit|bps|hp)|%|p\.?u\.?|\S+/\S+")
_Pair = Annotated[list[str | int], Field(min_length=2, max_length=2)]


class _Component(Section):
    levels: list[Exact] = Field(description="The performance in each state.")
    probabilities: list[Probability] = Field(description="One for each level; they sum to 1.")
    count: Whole = Field(1, ge=1, description="The component is the sum of so many copies.")


class _Structure(Section):
    formula: str | None = Field(None, description="Uses +, *, min, max, harmonic and numbers.")
    edges: dict[str, _Pair] | None = Field(None, description="Each component's two nodes.")
    terminals: _Pair | None = Field(None, description="The nodes between which the flow runs.")


class _Demand(Section):
    levels: list[Exact] | None = Field(None, description="The levels of demand.")
    durations: list[NonNegative] | None = Field(None, description="How long each level lasts.")
    file: str | None = Field(None, description="A CSV file or a workbook: a row for each hour.")
    sheet: SheetName | None = Field(None, description="The name of the workbook's sheet.")
    column: str | None = Field(None, description="The header of the file's column of demand.")

    @model_validator(mode="after")
    def _one_form(self) -> "_Demand":
        given = {key for key, value in self if value is not None}
        if given - {"durations"} != {"levels"} and given - {"sheet"} != {"file", "column"}:
            raise ValueError("give either levels and durations, or a file and a column")
        return self


class MultistateFile(ModelFile):
    """A system whose components have several levels of performance."""

    kind: Literal["multistate"]
    structure: _Structure = Field(description="A formula, or edges with two terminals.")
    components: dict[str, _Component] = Field(description='By name; "*" is for all the others.')
    demand: _Demand | Exact | None = Field(None, description="A number, a table or a CSV column.")
    grid: Exact | None = Field(None, description="Round levels to this step, and give bounds.")

    def build(self, source: Source) -> MultistateModel:
        with _located(place="demand"):
            demand, durations = self._demand(source)
        return MultistateModel(
            self._system(source),
            demand,
            durations,
            grid=self.grid,
            settings=self.settings,
            notes=tuple(source.notes),
        )

    def _system(self, source: Source) -> System:
        functions = {}
        for name, component in self.components.items():
            with _located(str(source), f"components.{name}"):
                functions[name] = UFunction(component.levels, component.probabilities)
        counts = {name: component.count for name, component in self.components.items()}
        structure = self.structure
        edges = structure.edges and {name: _nodes(ends) for name, ends in structure.edges.items()}
        with _located(str(source), "structure"):
            if "*" in functions:
                names = names_in(parse(structure.formula, GRAMMAR)) if structure.formula else edges
                _check_hyphens(names or (), functions)
                functions = dict.fromkeys(names or (), functions.pop("*")) | functions
                counts = dict.fromkeys(names or (), counts.pop("*")) | counts
            terminals = _nodes(structure.terminals or [])
            return System(
                functions, structure.formula, edges=edges, terminals=terminals, counts=counts
            )

    def _demand(self, source: Source) -> tuple[np.ndarray | None, list[float] | float]:
        demand = self.demand
        if demand is None:
            return None, 1.0
        if not isinstance(demand, _Demand):
            return np.array([demand], object), 1.0
        levels: Any = demand.levels
        if demand.file is not None and demand.column is not None:
            levels = _read_demand(source.beside(demand.file), demand.sheet, demand.column)
        return np.array(levels, object), 1.0 if demand.durations is None else demand.durations


def _read_demand(source: Source, name: str | None, column: str) -> list[Decimal]:
    sheet = read_sheet(source, [column], name)
    levels, others = sheet.series(column), sheet.others([column])
    for header in others:
        if header.casefold() in ("unit", "units") and sheet.headers.count(header) == 1:
            _check_one_unit(sheet, header)
    sheet.pass_over(others)
    return levels


def _check_one_unit(sheet: Sheet, header: str) -> None:
    """Levels have no unit, so a demand in several cannot be converted. "Unit 2" is a place."""
    cells = sheet.texts(header)
    units = list(dict.fromkeys(filter(_AMOUNT.fullmatch, cells)))
    if len(units) > 1:
        cause = f"the unit is {units[1]} here, but {units[0]} above; give the demand in one unit"
        raise sheet.error(cells.index(units[1]), cause, header)


def _check_hyphens(names: Iterable[str], listed: Collection[str]) -> None:
    """An attempt to subtract would pass for one component, and take the data of "*"."""
    known = {*names, *listed}
    for name in known.difference(listed):
        if "-" in name and all(part in known for part in name.split("-")):
            raise ModelError(f"{name!r} would be one component, as a formula has no subtraction")


def _nodes(ends: list[str | int]) -> Any:
    """The node 1 and the node "1" are the same."""
    return list(map(str, ends))
