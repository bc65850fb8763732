"""The game as users state it, and the way from there to its outcome."""

import math
from collections.abc import Mapping
from operator import itemgetter
from typing import Any

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, Float

from jaxrel._numerics.arrays import Numbers, check_known, xp
from jaxrel.contest import _later, _mixed, _one_period, _parameters, _tabled
from jaxrel.contest._equilibrium import Equilibrium, MixedEquilibrium
from jaxrel.contest._induction import Games, Play, Solution
from jaxrel.contest._parameters import PLAYERS, TERMS
from jaxrel.contest._ratio import CERTAIN, Terms, chances
from jaxrel.contest._search import positions
from jaxrel.errors import ModelError
from jaxrel.measures._scenarios import as_result
from jaxrel.structures._build import to_table
from jaxrel.structures._structure import Structure
from jaxrel.structures._table import Table

# Up to this many components, even one period is quickest on the table.
_SMALL = 6


class Contest(eqx.Module):
    """A defender and an attacker who spend effort on each component of a structure.

    A cost or intensity is a number for all components, an array (..., n) or a mapping by name.
    `degraded` replaces any of the three once another component has failed. `discount` is a number
    for both players, or a mapping with "defender" and "attacker". `late_failure_value` is what
    total failure pays in the period when a degraded system reaches it.

    Leading axes of any parameter, or a stack of tables, make a batch of games.
    """

    structure: Structure
    defense_cost: Float[Array, "... n"]
    attack_cost: Float[Array, "... n"]
    intensity: Float[Array, "... n"]
    degraded: dict[str, Float[Array, "... n"]]
    discount: dict[str, Float[Array, "..."]]
    late_failure_value: Float[Array, "..."]
    periods: int = eqx.field(static=True)

    def __init__(
        self,
        structure: Structure,
        *,
        defense_cost: Any = 1.0,
        attack_cost: Any = 1.0,
        intensity: Any = 1.0,
        degraded: Mapping[str, Any] | None = None,
        periods: int = 2,
        discount: Any = 1.0,
        late_failure_value: Any = 0.0,
    ) -> None:
        if not isinstance(structure, Structure):
            raise ModelError(f"a contest is fought over a structure, not {structure!r:.60}")
        _parameters.subgames(structure.size, periods)
        self.structure, self.periods = structure, int(periods)
        self.defense_cost = _parameters.term(structure, "defense_cost", defense_cost, 1.0)
        self.attack_cost = _parameters.term(structure, "attack_cost", attack_cost, 1.0)
        self.intensity = _parameters.term(structure, "intensity", intensity, 1.0)
        degraded = _parameters.entries({} if degraded is None else degraded, TERMS, "degraded")
        self.degraded = {
            key: _parameters.term(structure, key, given, getattr(self, key), "degraded ")
            for key, given in degraded.items()
        }
        if not isinstance(discount, Mapping):
            discount = dict.fromkeys(PLAYERS, discount)
        discount = _parameters.entries(discount, PLAYERS, "discount")
        self.discount = {who: _parameters.discount(who, discount.get(who, 1)) for who in PLAYERS}
        self.late_failure_value = _parameters.finite(late_failure_value, "late_failure_value")
        self._batch()

    def equilibrium(self, *, withdrawal: bool = True, search: bool = True) -> Equilibrium:
        """The efforts that meet both players' first-order conditions in every period.

        With `withdrawal`, a player whom they would pay less than 0 gives up instead. `search`
        looks for better responses in every subgame, to tell an equilibrium from a mere stationary
        point; it takes most of the time.
        """
        batch = self._batch()
        terms = self._terms({}, batch)
        if tabled := self.periods > 1 or self.structure.size <= _SMALL:
            games = self._games(batch)
            solution, stages = _tabled.solve(games, self.periods)
        else:
            structure = self._one_or_each(batch)
            solution = _one_period.solve(structure, terms)
        play, withdraws = _withdrawn(solution, terms, withdrawal)
        gains, later_gap = (None, None), None
        if search:
            # The search tries efforts whose cost overflows, and passes them over.
            with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
                faced = positions(terms, play.odds, play.efforts)
                if tabled:
                    gains = _tabled.gains(stages.first_payoffs, faced, math.prod(batch))
                    later_gap = _later.gap(games, solution.later, stages)
                else:
                    gains = _one_period.gains(structure, faced)
                    later_gap = np.zeros(math.prod(batch))
        found = Equilibrium(
            defense=play.efforts[0],
            attack=play.efforts[1],
            reliability=chances(play.odds)[0],
            defender_utility=play.utilities[0],
            attacker_utility=play.utilities[1],
            later_defense=solution.later[:, :, 0],
            later_attack=solution.later[:, :, 1],
            converged=play.converged,
            defender_withdraws=withdraws[0],
            attacker_withdraws=withdraws[1],
            defender_gain=gains[0],
            attacker_gain=gains[1],
            later_gap=later_gap,
        )
        return jax.tree.map(
            lambda x: as_result(xp.moveaxis(x, -1, 0).reshape(batch + x.shape[:-1])),
            found,
        )

    def mixed_equilibrium(self, *, seed: int = 0) -> MixedEquilibrium:
        """Lotteries over efforts that neither player can gain much against, for one period.

        There are such lotteries even where no single pair of efforts is an equilibrium.
        """
        check_known("the parameters of a mixed equilibrium", self)
        batch = self._batch()
        _parameters.check_mixable(self.structure.size, self.periods, math.prod(batch))
        games = self._games(batch)
        stationary = _one_period.solve(self._one_or_each(batch), games.intact).first.efforts
        arguments = games.values, games.intact, stationary
        each = (jax.tree.map(itemgetter((..., k)), arguments) for k in range(math.prod(batch)))
        return _mixed.gathered([_mixed.solve(*game, seed=seed) for game in each], batch)

    def _batch(self) -> tuple[int, ...]:
        terms = self.defense_cost, self.attack_cost, self.intensity, *self.degraded.values()
        scalars = *self.discount.values(), self.late_failure_value
        shapes = *(x.shape[:-1] for x in terms), *map(np.shape, scalars)
        return _parameters.broadcast([self.structure._stack_shape, *shapes])

    def _terms(self, replaced: Mapping[str, Numbers], batch: tuple[int, ...]) -> Terms:
        *costs, intensity = (
            self._columns(replaced.get(key, getattr(self, key)), batch) for key in TERMS
        )
        return Terms(xp.stack(costs), intensity)

    def _games(self, batch: tuple[int, ...]) -> Games:
        *discounts, late = (
            self._columns(xp.expand_dims(x, -1), batch)[0]
            for x in (*map(self.discount.get, PLAYERS), self.late_failure_value)
        )
        values = self._columns(to_table(self.structure).values, batch)
        terms = self._terms({}, batch), self._terms(self.degraded, batch)
        return Games(values, *terms, xp.stack(discounts), late)

    def _one_or_each(self, batch: tuple[int, ...]) -> Structure:
        """The one structure of all games, or else a flat stack with one for each."""
        if not self.structure._stack_shape:
            return self.structure
        return Table(self.structure.names, self._columns(to_table(self.structure).values, batch).T)

    def _columns(self, x: Numbers, batch: tuple[int, ...]) -> Numbers:
        """From (..., k) to (k, games). If any parameter is traced, so are all."""
        rows = xp.broadcast_to(x, (*batch, x.shape[-1])).reshape(math.prod(batch), x.shape[-1])
        return rows.T


def _withdrawn(solution: Solution, terms: Terms, allowed: bool) -> tuple[Play, Numbers]:
    """The first period under the rules that close Hausken's section 3, and who withdraws.

    A player who withdraws gets 0, and its rival gets all for a negligible effort. The paper does
    not have both below 0; the defender then withdraws.
    """
    play = solution.first
    defender, attacker = (play.utilities < 0) & play.converged & allowed
    withdraws = xp.stack([defender, attacker & ~defender])
    fought = ~withdraws.any(0)
    conceded = xp.where(defender, -CERTAIN, CERTAIN) * (terms.intensity > 0)
    return play._replace(
        odds=xp.where(fought, play.odds, conceded),
        efforts=xp.where(fought, play.efforts, 0),
        utilities=xp.where(fought, play.utilities, xp.where(withdraws, 0, solution.spoils)),
    ), withdraws
