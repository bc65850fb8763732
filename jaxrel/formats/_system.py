"""Model files of the kind "system": one structure and its components."""

from typing import Literal

from jaxrel.errors import ModelError
from jaxrel.formats._components import ComponentsFile
from jaxrel.formats._scenarios import ScenariosSection
from jaxrel.formats._source import Source
from jaxrel.formats._structure import StructureSection
from jaxrel.models._events import SystemKeys, Times
from jaxrel.models._model import DEFAULT_TIME
from jaxrel.models._plant import system_of
from jaxrel.models._system import System


class SystemFile(ComponentsFile, SystemKeys):
    """A structure function and the data of its components."""

    kind: Literal["system"] = "system"
    time: Times = DEFAULT_TIME  # type: ignore[assignment]
    structure: StructureSection
    scenarios: ScenariosSection | None = None

    def build(self, source: Source) -> System:
        design = self.structure.describe(source)
        keys = {
            key: getattr(self, key)
            for key in SystemKeys.model_fields.keys() & self.model_fields_set
        }
        keys["components"] = self.entries(source, design)
        copula = self.dependence.build() if self.dependence else None
        keys |= {"copula": copula, "settings": self.settings}
        system = system_of(design, notes=source.notes, **keys)
        if self.scenarios:
            if "uncertainty" in (self.analyses or ()):
                raise ModelError("uncertainty draws its own scenarios, so it takes no `scenarios`")
            scenarios = self.scenarios.read(source, system)
            system = system_of(design, scenarios=scenarios, notes=source.notes, **keys)
        # So that bad data is found without solving. It may be partial if the file asks for
        # analyses, which may need none.
        given = len(system.events)
        if system.design.modules:
            return system
        if self.scenarios:
            system.probabilities(rows=next(system.chunks()))
        elif given == len(system.names) or (given and not self.analyses):
            _ = system.p
        return system
