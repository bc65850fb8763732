"""A multi-state system: components, and the formula or network that joins them."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from numbers import Integral
from typing import Any

import numpy as np

from jaxrel._names import normal_keys, normal_name
from jaxrel._numerics.arrays import as_floats, is_traced, xp
from jaxrel._numerics.decimals import as_typed
from jaxrel.diagrams._syntax import parse
from jaxrel.errors import LimitError, ModelError, _some, _unknown
from jaxrel.multistate._composer import GRAMMAR, Composer, names_in
from jaxrel.multistate._demand import Balance
from jaxrel.multistate._flow import Node
from jaxrel.multistate._levels import positive_step
from jaxrel.multistate._plan import Terms
from jaxrel.multistate._ufunction import UFunction, evaluate

MAX_UNITS = 100_000
MEASURES = ("mean", "availability", "lole", "eens")


class System:
    """Independent components under a `formula`, or as the `edges` of a network.

    A name that appears twice in the formula is one component. A network's level is the maximum
    flow between its two `terminals`. `counts` makes a component the sum of so many copies.
    """

    def __init__(
        self,
        components: Mapping[str, UFunction],
        formula: str | None = None,
        *,
        edges: Mapping[str, Sequence[Node]] | None = None,
        terminals: Sequence[Node] = (),
        counts: Mapping[str, int] | None = None,
    ) -> None:
        if (formula is None) == (edges is None):
            raise ModelError("give either a formula or edges")
        self._components, self._counts = normal_keys(components), normal_keys(counts or {})
        self._formula = [] if formula is None else parse(formula, GRAMMAR)
        self._edges = {name: _nodes(ends) for name, ends in normal_keys(edges or {}).items()}
        self._terminals = _nodes(terminals)
        self._plans: dict[Fraction | None, tuple[Composer, Terms]] = {}
        self._solved: dict[Fraction | None, UFunction] = {}
        self._check_components()
        if edges is not None:
            self._check_network()
        elif terminals:
            raise ModelError("terminals go with edges, not with a formula")

    @property
    def components(self) -> Mapping[str, UFunction]:
        return dict(self._components)

    def distribution(self) -> UFunction:
        """The generating function of the system's level."""
        return self._distribution(None)

    def bounds(self, grid: Any) -> tuple[UFunction, UFunction]:
        """The distributions with levels rounded down and up to multiples of `grid`.

        Each measure of the exact distribution lies between its values for these two.
        """
        step = positive_step(grid)
        return self._distribution(step), self._distribution(-step)

    def importance(self, demand: Any = None, durations: Any = 1) -> dict[str, dict[str, Any]]:
        """By measure and component, the change when one unit goes from its lowest level to its
        highest. That of availability is Birnbaum's importance. Without a demand, only the mean.
        """
        return self._importance(None, None, demand, durations)

    def _distribution(self, step: Fraction | None) -> UFunction:
        composer, terms = self._planned(step)
        u = self._solved.get(step) or evaluate(composer.plan, terms)
        if not is_traced(u.probabilities):  # a traced result must not outlive its trace
            self._solved[step] = u
        return u

    def _importance(
        self, high: Fraction | None, low: Fraction | None, demand: Any, durations: Any
    ) -> dict[str, dict[str, Any]]:
        """The measures at each highest level on the grid `high`, less those at each lowest."""
        given = {step: self._given_extremes(step, demand, durations) for step in {high, low}}
        best, worst = given[high][1], given[low][0]
        change = {measure: best[measure] - worst[measure] for measure in best}
        if demand is not None:
            # Near 1, a difference of availabilities cancels, and that of their complements not.
            time = xp.broadcast_to(as_floats(durations), xp.size(as_floats(demand))).sum()
            near_one = worst["availability"] > 0.5
            precise = -change["lole"] / time
            change["availability"] = xp.where(near_one, precise, change["availability"])
        return {
            measure: {name: values[..., i][()] for i, name in enumerate(self._components)}
            for measure, values in change.items()
        }

    def _given_extremes(
        self, step: Fraction | None, demand: Any, durations: Any
    ) -> list[dict[str, Any]]:
        """Each measure given that one unit is at its lowest level, and at its highest.

        A measure is linear in each unit's probabilities, so these are its partial derivatives.
        """
        composer, terms = self._planned(step)
        measures = MEASURES[:1] if demand is None else MEASURES
        balance = Balance(terms.levels, 0 if demand is None else demand, durations)
        weights = xp.stack([getattr(balance, measure)() for measure in measures])
        with _offering_grid(step):
            gradients = composer.plan.program(terms).gradients(composer.plan.table(), weights)
        gradients = xp.asarray(gradients)
        inputs = composer.inputs.values()
        copies = np.array([addend.copies for addend in inputs])
        ends = np.array([addend.terms.slots[[0, -1]] for addend in inputs], int).reshape(-1, 2)
        return [
            {measure: gradients[..., row, slots] / copies for row, measure in enumerate(measures)}
            for slots in ends.T
        ]

    def _planned(self, step: Fraction | None) -> tuple[Composer, Terms]:
        if step not in self._plans:
            composer = Composer(self._components, self._counts, self._formula, step)
            with _offering_grid(step):
                if self._formula:
                    terms = composer.formula(self._formula)
                else:
                    terms = composer.network(self._edges, self._terminals)
            self._plans[step] = composer, terms
        return self._plans[step]

    def _check_components(self) -> None:
        used = dict.fromkeys([*self._edges, *names_in(self._formula)])
        for name in [*used, *self._counts]:
            if name not in self._components:
                raise ModelError(_unknown("component", name, self._components))
        if unused := [name for name in self._components if name not in used]:
            raise ModelError(f"the structure does not use the components {_some(unused)}")
        for name, u in self._components.items():
            if not isinstance(u, UFunction) or u._levels.are_vectors:
                raise ModelError(f"{name!r} should be a UFunction whose levels are numbers")
        for name, count in self._counts.items():
            if not isinstance(count, Integral) or count < 1:
                raise ModelError(f"the count of {name!r} should be a whole number of at least 1")
            self._counts[name] = int(count)
        if sum(self._counts.get(name, 1) for name in used) > MAX_UNITS:
            raise LimitError(f"the system has more than the limit of {MAX_UNITS:,} units")

    def _check_network(self) -> None:
        for name, ends in self._edges.items():
            if len(ends) != 2:
                raise ModelError(f"the edge {name!r} should have two ends")
            if (least := self._components[name].levels[0]) < 0:
                raise ModelError(f"the edge {name!r} has a negative capacity, {as_typed(least)}")
        if len(self._terminals) != 2 or len(set(self._terminals)) != 2:
            raise ModelError("a flow needs two different terminals")
        nodes = dict.fromkeys(node for ends in self._edges.values() for node in ends)
        for terminal in self._terminals:
            if terminal not in nodes:
                raise ModelError(_unknown("terminal", str(terminal), map(str, nodes)))


def _nodes(nodes: Sequence[Node]) -> tuple[Node, ...]:
    return tuple(normal_name(node) if isinstance(node, str) else node for node in nodes)


@contextmanager
def _offering_grid(step: Fraction | None) -> Iterator[None]:
    try:
        yield
    except LimitError as error:
        if error.place is None:  # no grid makes a network narrower
            offer = "a grid" if step is None else "a coarser grid"
            error.cause += f"; give {offer} to round the levels to, for lower and upper bounds"
        raise


def importance_bounds(system: System, grid: Any, demand: Any, durations: Any) -> list[dict]:
    """Lower and upper bounds on each entry of `importance`, from the rounded systems."""
    step = positive_step(grid)
    lower, upper = (system._importance(s, -s, demand, durations) for s in (step, -step))
    for falling in lower.keys() & {"lole", "eens"}:
        lower[falling], upper[falling] = upper[falling], lower[falling]
    return [lower, upper]
