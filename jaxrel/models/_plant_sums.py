"""The values of a plant's terms, and their weighted sum, for the data of its events."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import ArrayLike

from jaxrel._numerics.arrays import Numbers, as_floats, is_traced, library, xp
from jaxrel.diagrams._limits import NodeLimitError, node_limit, node_limit_error
from jaxrel.errors import _some
from jaxrel.laws._evaluation import Plan
from jaxrel.laws._expressions import Expression, constant
from jaxrel.measures._importance import Importance
from jaxrel.measures._scenarios import value
from jaxrel.models._components import required
from jaxrel.models._event_trees import error
from jaxrel.models._plant_design import Flags, Forests
from jaxrel.models._plant_flags import FlagEvents
from jaxrel.models._plant_terms import Term
from jaxrel.models._system import System
from jaxrel.models._system_data import Values
from jaxrel.structures._forest import MAX_WEIGHT, Forest, WeightedSum

_ROUNDING = 1e-14  # as of 1 - 0.9 - 0.1


class Inputs(NamedTuple):
    """The sum as a structure, with p and q of its events and then of its weights."""

    structure: WeightedSum
    p: Numbers
    q: Numbers
    flags: Flags  # which the structure does not see


class Sum:
    """Methods take parameters, a time and rows of the scenarios, as `System.probabilities` does."""

    def __init__(
        self,
        system: System,
        forests: Forests,
        flags: FlagEvents,
        terms: Sequence[Term],
        weights: Sequence[Expression],
    ) -> None:
        self.terms = terms
        self._system, self._forests, self._flags = system, forests, flags
        self._factors, self._weights = Plan(term.factor for term in terms), Plan(weights)

    @cached_property
    def events(self) -> dict[str, Expression]:
        """The q of each component of the sum. No basic event's name starts with a space."""
        scale, own = constant(1 / MAX_WEIGHT), required(self._system.events, self._system.names)
        return own | {
            f" {term.label} (term {k})": Expression("mul", scale, weight)
            for k, (term, weight) in enumerate(zip(self.terms, self._weights.roots, strict=True), 1)
        }

    def batched(
        self,
        compute: Callable[[Values | None, ArrayLike | None, slice], Numbers],
        parameters: Values | None = None,
        time: ArrayLike | None = None,
    ) -> Numbers:
        """What one of these methods gives for all rows of the scenarios."""
        with node_limit(self._system.settings.node_limit):
            if self._system.scenarios and parameters is None and time is None:
                return np.concatenate([compute(None, None, rows) for rows in self._system.chunks()])
            return compute(parameters, time, slice(None))

    @cached_property
    def intervals(self) -> np.ndarray:
        """The model's own `values`, with their lower and upper bounds: (3, ..., terms)."""

        def of(parameters: Values | None, time: ArrayLike | None, rows: slice) -> np.ndarray:
            found = np.repeat(self.values(parameters, time, rows)[..., None], 3, axis=-1)
            for k in (forest := self.forest(parameters, rows)).unsolved:
                from jaxrel.measures._bounds import bounds

                circuit, occurs = forest.outcomes[k]
                p, q = self._system.probabilities(parameters, time, rows)
                factor = self.factors(parameters, time, rows)[..., k, None]
                found[..., k, 1:] = np.stack(bounds(circuit, ~occurs, p, q)[1], -1) * factor
            return found

        return np.moveaxis(self.batched(of), -1, 0)

    @cached_property
    def importances(self) -> list[tuple[Importance, Flags]]:
        """For each chunk of the scenarios, with the flags that it has no true values for."""
        with node_limit(self._system.settings.node_limit):
            found = [self.inputs(rows=rows, unfold=True) for rows in self._system.chunks()]
        return [(Importance(structure, p, q), flags) for structure, p, q, flags in found]

    def forest(self, parameters: Values | None = None, rows: slice = slice(None)) -> Forest:
        flags = self._flags.under(self._system.settings_for(parameters, rows))
        return self._forests.of(self.terms, flags)

    def values(self, parameters: Values | None, time: ArrayLike | None, rows: slice) -> Numbers:
        """Each term's probability, in the shape (..., terms). NaN where it is unsolved."""
        p, q = self._system.probabilities(parameters, time, rows)
        factors = self.factors(parameters, time, rows)
        forest, batch = self.forest(parameters, rows), p.shape[:-1]
        p, q = (as_floats(x).reshape(math.prod(batch), x.shape[-1]).T for x in (p, q))
        values = forest.probabilities(p, q).T.reshape(*batch, len(self.terms)) * factors
        return xp.where(np.isin(range(len(self.terms)), forest.unsolved), np.nan, values)

    def total(self, parameters: Values | None, time: ArrayLike | None, rows: slice) -> Numbers:
        structure, p, q, _ = self.inputs(parameters, time, rows)
        return value(structure, p, q, failure=True)

    def factors(self, parameters: Values | None, time: ArrayLike | None, rows: slice) -> Numbers:
        return self._evaluated(self._factors, "the collected value", parameters, time, rows)

    def weights(self, parameters: Values | None, time: ArrayLike | None, rows: slice) -> Numbers:
        return self._evaluated(self._weights, "the frequency", parameters, time, rows)

    def inputs(
        self,
        parameters: Values | None = None,
        time: ArrayLike | None = None,
        rows: slice = slice(None),
        *,
        free: Collection[str] = (),
        unfold: bool = False,
    ) -> Inputs:
        """Flags with a `free` parameter are variables. With `unfold` all are, if that is cheap."""
        p, q = self._system.probabilities(parameters, time, rows)
        weights = self.weights(parameters, time, rows) / MAX_WEIGHT
        flags = self._flags.under(self._system.settings_for(parameters, rows), free)
        if unfold and flags and (forest := self._forests.if_cheap(self.terms)):
            flags = frozenset()
        elif unsolved := self.unsolved(forest := self._forests.of(self.terms, flags)):
            names = _some(dict.fromkeys(term.label for term in unsolved))
            raise NodeLimitError(f"for {names}, {node_limit_error().cause}")
        structure = WeightedSum(forest, list(self.events)[len(forest.names) :])
        return Inputs(structure, _joined(p, 1 - weights), _joined(q, weights), flags)

    def unsolved(self, forest: Forest) -> list[Term]:
        """The terms that count, and have no diagram."""
        return [self.terms[k] for k in forest.unsolved if self._weights.roots[k].pair != (0, 1)]

    def _evaluated(
        self, plan: Plan, what: str, parameters: Values | None, time: ArrayLike | None, rows: slice
    ) -> Numbers:
        """Traced values that are out of range become NaN, as traced probabilities do."""
        time = as_floats(self._system.time if time is None else time)
        settings = self._system.settings_for(parameters, rows)
        values = plan(time, settings, library(time, settings))[0]
        right = (values >= -_ROUNDING) & (values <= MAX_WEIGHT)
        if is_traced(values):
            return xp.where(right, values, np.nan)
        for *where, k in np.argwhere(~right)[:1]:
            cause = f"{what} of {self.terms[k].label} is {float(values[*where, k])!r}"
            raise error(self.terms[k].origin, f"{cause}, outside [0, {MAX_WEIGHT:,.0f}]")
        return spread_over(self._system, values.clip(0), rows)


def spread_over(system: System, values: np.ndarray, rows: slice) -> np.ndarray:
    """With an axis for those rows of the scenarios, even if none of their columns matters."""
    shape = (len(system.scenarios.labels[rows]), 1) if system.scenarios else ()
    return np.broadcast_to(values, np.broadcast_shapes(values.shape, shape))


def _joined(events: Numbers, weights: Numbers) -> Numbers:
    batch = np.broadcast_shapes(events.shape[:-1], weights.shape[:-1])
    return xp.concatenate(
        [xp.broadcast_to(x, (*batch, x.shape[-1])) for x in (events, weights)], -1
    )


def by_name(terms: Sequence[Term], values: Numbers) -> dict[str, dict[str, Numbers]]:
    """The values of terms by initiating event and name, each as the mean over its phases."""
    found: dict[str, dict[str, Numbers]] = defaultdict(dict)
    for k, term in enumerate(terms):
        own = found[term.initiator]
        own[term.name] = own.get(term.name, 0) + term.phase.share * values[..., k]
    return dict(found)
