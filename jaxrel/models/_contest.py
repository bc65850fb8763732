"""The model of a contest between a defender and an attacker."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from jaxtyping import Float

from jaxrel.contest import Contest
from jaxrel.contest._parameters import TERMS
from jaxrel.diagrams._limits import node_limit
from jaxrel.models._model import Listing, Model


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ContestModel(Model):
    """A contest, and how to solve it.

    `game` may be a function that gives the contest, which puts off building its diagram. If it is
    a batch, `sweep` holds the value that each of its games stands for.
    """

    kind: ClassVar[str] = "contest"

    game: Contest | Callable[[], Contest]
    withdrawal: bool = True
    sweep: Float[np.ndarray, " games"] | None = None

    def __repr__(self) -> str:
        games = "one game" if self.sweep is None else f"{len(self.sweep):,} games"
        return f"<ContestModel of {games}>"

    @cached_property
    def contest(self) -> Contest:
        if isinstance(self.game, Contest):
            return self.game
        with node_limit(self.settings.node_limit):
            return self.game()

    def _listing(self) -> Listing:
        """Of a batch, the first game."""
        names = self.contest.structure.names
        terms = (np.reshape(getattr(self.contest, key), (-1, len(names)))[0] for key in TERMS)
        return ("component", *TERMS), zip(names, *(x.tolist() for x in terms), strict=True)
