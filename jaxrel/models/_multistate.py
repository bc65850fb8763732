"""The models of multi-state systems, and of the choice of redundancy."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from jaxrel._text import counted, shown
from jaxrel.errors import _located, _some
from jaxrel.models._model import Listing, Model
from jaxrel.multistate import Redundancy, System
from jaxrel.multistate._demand import checked_demand
from jaxrel.multistate._levels import positive_step


@dataclass(frozen=True, eq=False, repr=False)
class MultistateModel(Model):
    """A multi-state `system` against a `demand`: one level, or levels that last for `durations`.

    With a `grid`, levels are rounded to multiples of it, and each result is a pair of bounds.
    """

    kind: ClassVar[str] = "multistate"

    system: System
    demand: ArrayLike | None = None
    durations: ArrayLike = 1.0
    _: KW_ONLY
    grid: Fraction | float | None = None

    def __post_init__(self) -> None:
        if self.demand is not None:
            with _located(place="demand"):
                levels = np.atleast_1d(self.demand)  # decimals and fractions stay exact
                object.__setattr__(self, "durations", checked_demand(levels, self.durations)[1])
                object.__setattr__(self, "demand", levels)
        if self.grid is not None:
            with _located(place="grid"):
                object.__setattr__(self, "grid", positive_step(self.grid))

    def __repr__(self) -> str:
        return f"<MultistateModel of {counted(len(self.system.components), 'component')}>"

    def _listing(self) -> Listing:
        rows = (
            (
                name,
                *(_some(map(shown, np.ravel(x).tolist()), 6) for x in (u.levels, u.probabilities)),
            )
            for name, u in self.system.components.items()
        )
        return ("component", "levels", "probabilities"), rows


@dataclass(frozen=True, eq=False, repr=False)
class RedundancyModel(Model):
    """A redundancy `problem`. With a `grid`, resources are rounded to its steps, to give bounds."""

    kind: ClassVar[str] = "redundancy"

    problem: Redundancy
    _: KW_ONLY
    grid: Mapping[str, Fraction | float] | None = None

    def __post_init__(self) -> None:
        if self.grid:
            with _located(place="with resources rounded to the grid"):
                self.problem.bounds(self.grid)

    def __repr__(self) -> str:
        return f"<RedundancyModel of {counted(len(self.problem.subsystems), 'subsystem')}>"

    def _listing(self) -> Listing:
        rows = (
            (own.name, own.standby, ", ".join(f"{key} = {float(x):g}" for key, x in choice.items()))
            for own in self.problem.subsystems
            for choice in own.choices
        )
        return ("subsystem", "standby", "choice of unit"), rows
