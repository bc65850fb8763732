"""Model files of the kind "redundancy"."""

from typing import Literal

from pydantic import Field, StrictBool

from jaxrel.formats._schema import ModelFile
from jaxrel.formats._source import Source
from jaxrel.models._keys import Exact, Section, Whole
from jaxrel.models._multistate import RedundancyModel
from jaxrel.multistate import Redundancy, Subsystem


class _Subsystem(Section):
    name: str
    choices: list[dict[str, Exact]] = Field(
        description="Kinds of unit: each has p, q or exponential, and any resources, such as cost."
    )
    min_units: Whole = Field(1, description="The fewest units, the working one included.")
    max_units: Whole | None = Field(None, description="The most units; else the limits decide.")
    standby: Literal["hot", "cold"] = Field("hot", description="Cold units do not fail idle.")


class RedundancyFile(ModelFile):
    """Subsystems in series, each to be equipped with redundant units."""

    kind: Literal["redundancy"]
    subsystems: list[_Subsystem] = Field(description="The system works while all of them do.")
    mixing: StrictBool = Field(True, description="Whether a subsystem may use several choices.")
    limits: dict[str, Exact] = Field({}, description="The most that may be used, by resource.")
    target: Exact | None = Field(None, description="The reliability to reach at the least cost.")
    minimize: str | None = Field(None, description="The resource to spare; cost by default.")
    grid: dict[str, Exact] | None = Field(
        None, description="Round these resources to these steps, and give bounds."
    )

    def build(self, source: Source) -> RedundancyModel:
        problem = Redundancy(
            [Subsystem(**dict(subsystem)) for subsystem in self.subsystems],
            limits=self.limits,
            target=self.target,
            minimize=self.minimize,
            mixing=self.mixing,
            time=self.time,
        )
        return RedundancyModel(
            problem, grid=self.grid, settings=self.settings, notes=tuple(source.notes)
        )
