"""The keys of a model file that give data to binary components."""

from typing import Annotated

from pydantic import Field

from jaxrel.formats._dependence import DependenceSection
from jaxrel.formats._parts import read_parts
from jaxrel.formats._schema import ModelFile
from jaxrel.formats._source import Source
from jaxrel.models._components import EVERY, Component
from jaxrel.models._design import Design
from jaxrel.models._events import ByName, ComponentKeys


class ComponentsFile(ModelFile, ComponentKeys):
    components: Annotated[dict[str, Component] | str, ByName] = Field(  # type: ignore[assignment]
        {}, description='Data by name, with "*" for all that have none; or a CSV file of them.'
    )
    dependence: DependenceSection | None = None

    def entries(self, source: Source, *designs: Design) -> dict[str, Component]:
        if not isinstance(self.components, str):
            return self.components
        known = {name for design in designs for name in design.names if name not in design.house}
        return read_parts(source.beside(self.components), {*known, EVERY})
