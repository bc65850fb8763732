"""Model files of the kind "comparison": two structures over shared components."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from jaxrel.diagrams._limits import node_limit
from jaxrel.errors import _located
from jaxrel.formats._components import Component, ComponentModel, resolve_components
from jaxrel.formats._dependence import DependenceSection
from jaxrel.formats._schema import ModelFile
from jaxrel.formats._source import Source
from jaxrel.formats._structure import Description, StructureSection
from jaxrel.laws._evaluation import point_values
from jaxrel.laws._expressions import Expression
from jaxrel.structures._structure import Structure


class ComparisonFile(ModelFile):
    """Two structures to put in order. A name that both use is one component."""

    kind: Literal["comparison"] = "comparison"
    first: StructureSection
    second: StructureSection
    components: dict[str, Component] | str = Field(
        {}, description='For state_order: data by name, with "*" for the rest; or a CSV file.'
    )
    dependence: DependenceSection | None = None

    def build(self, source: Source) -> "Comparison":
        first, second = self.first.describe(source, "first"), self.second.describe(source, "second")
        names = tuple(dict.fromkeys(first.names + second.names))
        events = {**second.events, **first.events}
        return Comparison(
            copula=self.dependence.build() if self.dependence else None,
            _file=self,
            _descriptions=(first, second),
            _components=resolve_components(self.components, names, events, source),
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(ComponentModel):
    """A loaded comparison: the structures `first` and `second`, and their components' `p` and `q`.

    These hold the first's components, and then the second's others.
    """

    kind: ClassVar[str] = "comparison"

    _file: ComparisonFile
    _descriptions: tuple[Description, Description]

    def __repr__(self) -> str:
        return f"<Comparison over {len(self._components.names)} components>"

    @cached_property
    def first(self) -> Structure:
        with node_limit(self._file.node_limit), _located(place="first"):
            return self._descriptions[0].compile()

    @cached_property
    def second(self) -> Structure:
        with node_limit(self._file.node_limit), _located(place="second"):
            return self._descriptions[1].compile()

    @cached_property
    def _probabilities(self) -> tuple[np.ndarray, np.ndarray]:
        self._check_agreement(self._components.events)
        return super()._probabilities

    def _check_agreement(self, used: dict[str, Expression]) -> None:
        """Two fault trees may each give an event's probability, and then must give the same."""
        first, second = (description.events for description in self._descriptions)
        shared = [name for name in second if used.get(name) is first.get(name)]
        if not shared:
            return
        one, other = (
            point_values({name: events[name] for name in shared}, self._file.time)[1]
            for events in (first, second)
        )
        for k in np.flatnonzero(~np.isclose(one, other, rtol=1e-12, atol=0)):
            raise second[shared[k]].error(
                f"{shared[k]!r} has the probability {other[k]:.15g} here, but {one[k]:.15g} in the "
                "first system; give it one under components, or give it two names"
            )
