"""Model files of the kind "system": one structure and its components."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field, StrictBool

from jaxrel.diagrams._limits import NodeLimitError, node_limit
from jaxrel.errors import ModelError
from jaxrel.formats._components import (
    Component,
    ComponentModel,
    Scenarios,
    ScenariosSection,
    resolve_components,
)
from jaxrel.formats._cut_sets import CutSetsSection
from jaxrel.formats._dependence import DependenceSection
from jaxrel.formats._schema import ModelFile
from jaxrel.formats._source import Source
from jaxrel.formats._structure import Description, StructureSection
from jaxrel.laws._evaluation import point_values
from jaxrel.measures._importance import Importance
from jaxrel.models._keys import NonNegative
from jaxrel.models._model import DEFAULT_TIME
from jaxrel.structures._structure import Structure


class SystemFile(ModelFile):
    """A structure function and the data of its components."""

    kind: Literal["system"] = "system"
    time: NonNegative | Annotated[list[NonNegative], Field(min_length=1)] = Field(  # type: ignore[assignment]
        DEFAULT_TIME, description="The mission time, or a list of times for curves."
    )
    structure: StructureSection
    components: dict[str, Component] | str = Field(
        {}, description='Data by name, with "*" for all that have none; or a CSV file of them.'
    )
    dependence: DependenceSection | None = None
    scenarios: ScenariosSection | None = None
    cut_sets: CutSetsSection | None = None
    arrivals: dict[str, Component] = Field(
        {}, description='For deegan_packel_over_time: when each component arrives, or "*".'
    )
    bounds: StrictBool = Field(False, description="Past the node limit, give bounds on R and Q.")

    def build(self, source: Source) -> "System":
        description = self.structure.describe(source)
        components = resolve_components(
            self.components, description.names, description.events, source
        )
        scenarios = None
        if self.scenarios:
            if isinstance(self.time, list):
                raise ModelError("scenarios take one time, not a list", place="time")
            if "uncertainty" in (self.analyses or ()):
                raise ModelError("uncertainty draws its own scenarios, so it takes no `scenarios`")
            scenarios = self.scenarios.read(source, description.names, self.time)
        system = System(
            copula=self.dependence.build() if self.dependence else None,
            _file=self,
            _description=description,
            _components=components,
            _scenarios=scenarios,
        )
        # Data may be partial only if the file asks for analyses, which may need none.
        given = len(components.events)
        if scenarios or given == len(description.names) or (given and not self.analyses):
            _ = system.p  # so that bad data is found without solving
        return system


@dataclass(frozen=True, kw_only=True, repr=False)
class System(ComponentModel):
    """A loaded system: its `structure`, and its components' `p` and `q`.

    `p` and `q` have the shape (n,), or (times, n) or (scenarios, n) if the file lists those.
    """

    kind: ClassVar[str] = "system"

    _file: SystemFile
    _description: Description
    _scenarios: Scenarios | None

    def __repr__(self) -> str:
        return f"<System of {len(self._description.names)} components>"

    @cached_property
    def structure(self) -> Structure:
        with node_limit(self._file.node_limit):
            return self._description.compile()

    @property
    def _types(self) -> dict[str, str]:
        return self._components.types

    @cached_property
    def _probabilities(self) -> tuple[np.ndarray, np.ndarray]:
        names = self._description.names
        if self._scenarios is None:
            return super()._probabilities
        p, q = self._scenarios.p.copy(), self._scenarios.q.copy()
        (kept,) = np.nonzero(np.isnan(p).any(axis=0))
        own = point_values(self._components.events_of([names[k] for k in kept]), self._file.time)
        for cells, values in zip((p, q), own, strict=True):
            cells[:, kept] = np.where(np.isnan(cells[:, kept]), values, cells[:, kept])
        return p, q

    @cached_property
    def _importance(self) -> Importance:
        p, q = self._probabilities  # first, as bad data is quicker to find than a diagram to build
        return Importance(self.structure, p, q)

    @cached_property
    def _bounds(self) -> dict[str, tuple[np.ndarray, np.ndarray]] | None:
        """Bounds on reliability and unreliability, if the file takes them and they are needed."""
        if not self._file.bounds or self.copula or not self._description.gates:
            return None
        p, q = self._probabilities
        with suppress(NodeLimitError):
            _ = self.structure
            return None
        from jaxrel.measures._bounds import bounds

        with node_limit(self._file.node_limit):
            works, fails = bounds(*self._description.gates, p, q)
        return {"reliability": works, "unreliability": fails}
