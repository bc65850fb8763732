"""Two designs over shared components."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from jaxrel.diagrams._limits import node_limit
from jaxrel.errors import _located
from jaxrel.laws._evaluation import point_values
from jaxrel.laws._expressions import Expression
from jaxrel.measures._copulas._copula import Copula
from jaxrel.measures._orders._dependent import Copulas, one_for_each
from jaxrel.models._components import Component, failures, required
from jaxrel.models._design import Design
from jaxrel.models._events import ComponentKeys
from jaxrel.models._keys import validate
from jaxrel.models._model import DEFAULT_TIME, Listing, Model, Settings
from jaxrel.models._parameters import Scope, house_states, unused_note
from jaxrel.structures._structure import Structure


class Comparison(Model):
    """The structures `first` and `second`. A name that both use is one component.

    `names`, `p` and `q` hold the first's components, and then the second's others. The second
    may have `second_components` in the place of some `components`, and `copula` may be a pair.
    """

    kind: ClassVar[str] = "comparison"

    def __init__(
        self,
        first: Structure | str | Design,
        second: Structure | str | Design,
        components: Mapping[Any, Mapping[str, Any] | Component] | None = None,
        *,
        parameters: Mapping[str, Any] | None = None,
        time: float = DEFAULT_TIME,
        copula: Copulas = None,
        second_components: Mapping[Any, Mapping[str, Any] | Component] | None = None,
        settings: Settings | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        given = {"components": components or {}, "parameters": parameters or {}, "time": time}
        keys = validate(ComponentKeys, given)
        self.time, self.copulas = keys.time, one_for_each(copula)
        # None only if both systems have independent components.
        self.copula = copula if isinstance(copula, Copula) else self.copulas[0] or self.copulas[1]
        one, other = self._designs = [
            design.rewired(house_states(keys.parameters, design.house))
            for design in map(Design.of, (first, second))
        ]
        self.names = tuple(dict.fromkeys(one.names + other.names))
        defined, house = {**other.parameters, **one.parameters}, {**other.house, **one.house}
        scope = Scope(keys.parameters, defined, house)
        events = failures(self.names, keys.components, {**other.events, **one.events}, scope.read)
        shared = [name for name in other.events if events.get(name) is one.events.get(name)]
        self._seconds, _ = scope.bound({name: other.events[name] for name in shared})
        self.events, _ = scope.bound(events)
        self._own_events: dict[str, Expression] = {}
        if second_components:
            with _located(place="second_components"):
                own = validate(ComponentKeys, {"components": second_components}).components
                self._own_events, _ = scope.bound(failures(self.names, own, {}, scope.read))
        unused = scope.unused({**self.events, **{f" {n}": e for n, e in self._own_events.items()}})
        super().__init__(settings=settings or Settings(), notes=(*notes, *map(unused_note, unused)))

    def __repr__(self) -> str:
        return f"<Comparison over {len(self.names)} components>"

    @property
    def first(self) -> Structure:
        with node_limit(self.settings.node_limit), _located(place="first"):
            return self._designs[0].structure

    @property
    def second(self) -> Structure:
        with node_limit(self.settings.node_limit), _located(place="second"):
            return self._designs[1].structure

    @property
    def p(self) -> np.ndarray:
        return self._probabilities[0]

    @property
    def q(self) -> np.ndarray:
        return self._probabilities[1]

    @property
    def second_probabilities(self) -> tuple[np.ndarray, np.ndarray] | None:
        """The second system's p and q, if it has data of its own."""
        if not self._own_events:
            return None
        return point_values(required(self.events | self._own_events, self.names), self.time)

    def _listing(self) -> Listing:
        rows = ((name, *(name in x.names for x in self._designs)) for name in self.names)
        return ("component", "in the first", "in the second"), rows

    @cached_property
    def _probabilities(self) -> tuple[np.ndarray, np.ndarray]:
        self._check_agreement()
        return point_values(required(self.events, self.names), self.time)

    def _check_agreement(self) -> None:
        """Two fault trees may each give an event's probability, and then must give the same."""
        shared = list(self._seconds)
        one, other = (
            point_values(required(events, shared), self.time)[1]
            for events in (self.events, self._seconds)
        )
        for k in np.flatnonzero(~np.isclose(one, other, rtol=1e-12, atol=0)):
            raise self._seconds[shared[k]].error(
                f"{shared[k]!r} has the probability {other[k]:.15g} here, but {one[k]:.15g} in the "
                "first system; give it one under components, or give it two names"
            )
