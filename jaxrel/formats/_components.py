"""The keys of a model file that give data to binary components."""

from collections.abc import Mapping
from itertools import chain
from typing import Annotated

from pydantic import Discriminator, Field, Tag

from jaxrel.formats._dependence import DependenceSection
from jaxrel.formats._parts import read_parts
from jaxrel.formats._schema import ModelFile
from jaxrel.formats._sheets import SheetFile
from jaxrel.formats._source import Source
from jaxrel.models._components import EVERY, Component
from jaxrel.models._design import Design
from jaxrel.models._events import ByName, ComponentKeys


def _form(components: object) -> str:
    """A component may be named "file", but then its entry is a table."""
    if isinstance(components, Mapping):
        return "(sheet)" if isinstance(components.get("file"), str) else "(entries)"
    return "(path)"


Parts = Annotated[
    Annotated[dict[str, Component], ByName, Tag("(entries)")]
    | Annotated[SheetFile, Tag("(sheet)")]
    | Annotated[str, Tag("(path)")],
    Discriminator(_form),
]


class ComponentsFile(ModelFile, ComponentKeys):
    components: Parts = Field(  # type: ignore[assignment]
        {}, description='Data by name, with "*" for all that have none; or a file of them.'
    )
    dependence: DependenceSection | None = None

    def entries(self, source: Source, *designs: Design) -> dict[str, Component]:
        if isinstance(parts := self.components, dict):
            return parts
        file, sheet = (parts, None) if isinstance(parts, str) else (parts.file, parts.sheet)
        known = {name for design in designs for name in design.names if name not in design.house}
        parameters = dict.fromkeys(chain(self.parameters, *(d.parameters for d in designs)))
        return read_parts(source.beside(file), {*known, EVERY}, sheet, parameters)
