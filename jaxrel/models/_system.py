"""A system: its structure, evaluated at the data of its components."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import ClassVar, Self, cast

import numpy as np
from jax import Array
from jaxtyping import ArrayLike, Float

from jaxrel._numerics.arrays import Numbers
from jaxrel.diagrams._deferred import Deferred
from jaxrel.diagrams._limits import DEFAULT_NODE_LIMIT, NodeLimitError, node_limit
from jaxrel.errors import JaxrelError, LimitError, ModelError
from jaxrel.laws._evaluation import plain_values
from jaxrel.laws._expressions import constant
from jaxrel.measures._course import Course
from jaxrel.measures._importance import Importance
from jaxrel.measures._scenarios import as_result, value
from jaxrel.measures._small import MAX_SIZE, SmallImportance, small_importances
from jaxrel.models._components import required
from jaxrel.models._first_failure import Block, blocks
from jaxrel.models._model import Listing, Model
from jaxrel.models._system_data import SystemData, Values
from jaxrel.structures._structure import Structure


class System(SystemData):
    """A structure or a formula, with the keys of a model file as keywords.

    `p` and `q` are in the order of `names`, in the shape (n,), or (times, n) or (scenarios, n).
    """

    kind: ClassVar[str] = "system"

    @property
    def structure(self) -> Structure:
        with node_limit(self._node_limit):
            return self.design.structure

    @property
    def p(self) -> np.ndarray:
        return self._probabilities[0]

    @property
    def q(self) -> np.ndarray:
        return self._probabilities[1]

    def unreliability(
        self, parameters: Values | None = None, time: ArrayLike | None = None
    ) -> Float[Array, "..."]:
        """The probability of having failed by `time`, with `parameters` in the place of its own.

        Arrays among them broadcast together. `jit`, `vmap` and `grad` work in both. With repair,
        it is that of the first failure, and a `LimitError` if a run would give only bounds.
        """
        return self.opened(parameters).until_failure.unavailability(parameters, time)

    def unavailability(
        self, parameters: Values | None = None, time: ArrayLike | None = None
    ) -> Float[Array, "..."]:
        """The probability of being down at `time`. Without repair, this is `unreliability`."""
        return as_result(self.opened(parameters).level(parameters, time, failure=True))

    def mean_unavailability(
        self, parameters: Values | None = None, time: ArrayLike | None = None
    ) -> Float[Array, "..."]:
        """The mean of `unavailability` from 0 to `time`: the PFDavg of a safety function.

        `grad` works in all arguments; `jit` and `vmap` in all but the time and the test intervals.
        """
        system = self.opened(parameters)
        end, settings = self._time(time), system.settings_for(parameters)
        return as_result(system.course.mean(Course.down, end, settings))

    # What follows serves the analyses, and is no part of the public interface.

    def level(
        self, parameters: Values | None = None, time: ArrayLike | None = None, failure: bool = False
    ) -> Numbers:
        """The multilinear extension R at the components' probabilities, or with `failure` Q."""

        def of(p: Numbers, q: Numbers) -> Numbers:
            if self.copula is None:
                return value(self.structure, p, q, failure)
            measure = self.copula.unreliability if failure else self.copula.reliability
            return measure(self.structure, p=p, q=q)

        if self.scenarios and parameters is None and time is None:
            return np.concatenate([of(*self.probabilities(rows=rows)) for rows in self.chunks()])
        return of(*self.probabilities(parameters, time))

    @cached_property
    def importance(self) -> Importance | SmallImportance:
        if self._is_small:
            return _small_importances([self])[0]
        p, q = self._probabilities  # first, as bad data is quicker to find than a diagram to build
        return Importance(self.structure, p, q)

    @property
    def slopes(self) -> np.ndarray:
        """The Birnbaum importances, with or without a copula."""
        if self.copula is None:
            return self.importance.birnbaum
        return np.asarray(self.copula.birnbaum(self.structure, p=self.p, q=self.q))

    @cached_property
    def course(self) -> Course:
        if self.copula is not None:
            raise ModelError("a figure over time takes components to be independent")
        events = required(self.events, self.names)
        return Course(self.structure, events)

    @cached_property
    def blocks(self) -> tuple[list[Block], Block]:
        """The blocks in series that are restored, and the rest."""
        return blocks(self.course.structure, self.events)

    @cached_property
    def until_failure(self) -> Self:
        """The system without repair that fails when this one first does."""
        if not self.is_restored:
            return self
        wiring: dict[str, tuple[str, ...]] = {}
        events = {}
        for block in self.blocks[0]:
            if isinstance(block.law, LimitError):
                raise LimitError(block.law.cause)
            wiring |= dict.fromkeys(block.events, (block.name,))
            events[block.name] = block.law
        idle = set(self.names) - wiring.keys() - self.blocks[1].events.keys()
        other = self.with_events(events | dict.fromkeys(idle, constant(0)))
        other._resolved = other._resolved._replace(
            design=self.design.rewired(wiring), restored=False
        )
        return other

    @cached_property
    def bounds(self) -> dict[str, tuple[np.ndarray, np.ndarray]] | None:
        """Bounds on reliability and unreliability, if the model takes them and they are needed."""
        if not self.keys.bounds or self.copula or not self.design.gates:
            return None
        p, q = self._probabilities
        with suppress(NodeLimitError):
            _ = self.structure
            return None
        from jaxrel.measures._bounds import bounds

        with node_limit(self.settings.node_limit):
            works, fails = bounds(*self.design.gates, p, q)
        return {"reliability": works, "unreliability": fails}

    def borrow(self, other: Model | None) -> None:
        """Take the diagram of an earlier model, if it has the same gates."""
        if isinstance(other, System) and other._node_limit == self._node_limit:
            self.design.borrow(other.design)

    @property
    def _node_limit(self) -> int | None:
        """Bounds are the quick answer, so they come before any other way past the node limit."""
        return self.settings.node_limit or (DEFAULT_NODE_LIMIT if self.keys.bounds else None)

    def _listing(self) -> Listing:
        q: dict[str, float] = {}
        with suppress(JaxrelError):
            q = (
                {}
                if self.scenarios
                else dict(zip(self.names, np.atleast_2d(self.q)[-1].tolist(), strict=True))
            )
        read = self.given_design.events
        entries = (
            (n, self.keys.components.get(n) if n in read else self.entry(n))
            for n in self.given_design.names
        )
        return ("component", "data", "q"), ((n, str(x or ""), q.get(n, "")) for n, x in entries)

    @property
    def _is_small(self) -> bool:
        """Whether it is a few gates at one point, whose table is quicker than their diagram."""
        gates = self.design.gates
        plain = not (self.scenarios or self.copula or self._node_limit or type(self) is not System)
        if not (plain and gates and isinstance(self.time, float)):
            return False
        return 0 < len(self.events) == len(self.names) <= MAX_SIZE and Deferred.suits(gates[0])

    @cached_property
    def _probabilities(self) -> tuple[np.ndarray, np.ndarray]:
        if known := self._is_small and plain_values(
            self.events, self.names, cast(float, self.time)
        ):
            return known
        p, q = self.probabilities()
        return np.array(p), np.array(q)  # which a caller may write to


def compute_together(models: Iterable[Model]) -> None:
    """Find the `importance` of the small systems among the models, by one stack for each size."""
    by_size = defaultdict(list)
    for model in models:
        if isinstance(model, System) and model._is_small and "_probabilities" in vars(model):
            by_size[len(model.names)].append(model)
    for systems in by_size.values():
        for system, importance in zip(systems, _small_importances(systems), strict=True):
            vars(system)["importance"] = importance


def _small_importances(systems: Sequence[System]) -> list[SmallImportance]:
    tables = [Deferred(*system.design.gates).table() for system in systems if system.design.gates]
    p, q = np.array([system._probabilities for system in systems]).swapaxes(0, 1)
    return small_importances(np.array(tables), p, q)
