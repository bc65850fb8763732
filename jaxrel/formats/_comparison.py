"""Model files of the kind "comparison": two structures over shared components."""

from typing import Annotated, Literal

from pydantic import Field

from jaxrel.formats._components import ComponentsFile
from jaxrel.formats._dependence import DependenceSection
from jaxrel.formats._source import Source
from jaxrel.formats._structure import StructureSection
from jaxrel.models._comparison import Comparison
from jaxrel.models._components import Component
from jaxrel.models._events import ByName


class ComparisonFile(ComponentsFile):
    """Two structures to put in order. A name that both use is one component."""

    kind: Literal["comparison"] = "comparison"
    first: StructureSection
    second: StructureSection
    second_components: Annotated[dict[str, Component], ByName] = Field(
        {}, description="The second system's data, where they are not those of `components`."
    )
    second_dependence: DependenceSection | Literal["independent"] | None = Field(
        None, description="The second system's copula, if it is not that of `dependence`."
    )

    def build(self, source: Source) -> Comparison:
        first, second = self.first.describe(source, "first"), self.second.describe(source, "second")
        copula = own = self.dependence.build() if self.dependence else None
        if (section := self.second_dependence) is not None:
            own = None if section == "independent" else section.build("second_dependence")
        return Comparison(
            first,
            second,
            self.entries(source, first, second),
            parameters=self.parameters,
            time=self.time,
            copula=copula if own is copula else (copula, own),
            second_components=self.second_components,
            settings=self.settings,
            notes=source.notes,
        )
