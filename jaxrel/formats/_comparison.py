"""Model files of the kind "comparison": two structures over shared components."""

from typing import Literal

from jaxrel.formats._components import ComponentsFile
from jaxrel.formats._source import Source
from jaxrel.formats._structure import StructureSection
from jaxrel.models._comparison import Comparison


class ComparisonFile(ComponentsFile):
    """Two structures to put in order. A name that both use is one component."""

    kind: Literal["comparison"] = "comparison"
    first: StructureSection
    second: StructureSection

    def build(self, source: Source) -> Comparison:
        first, second = self.first.describe(source, "first"), self.second.describe(source, "second")
        return Comparison(
            first,
            second,
            self.entries(source, first, second),
            parameters=self.parameters,
            time=self.time,
            copula=self.dependence.build() if self.dependence else None,
            settings=self.settings,
            notes=source.notes,
        )
