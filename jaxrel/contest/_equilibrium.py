"""The outcome of a contest, and the words that say how far to trust it."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from jaxrel._numerics.arrays import xp
from jaxrel.measures._scenarios import as_result

MIXED_GAP = 1e-3  # what a mixed equilibrium is meant to reach, as a share of the stake


class Equilibrium(eqx.Module):
    """The efforts, reliabilities and utilities of a game, or of a batch along the leading axes.

    `defense`, `attack` and `reliability` are for the first period. `later_defense[k, state]` is
    for period k + 2, where a state numbers the survivors as a table does. A player's gain is the
    most that a search found it to get by changing its own first efforts, and `later_gap` the most
    that either gets so in any later subgame; all are None without the search.
    """

    defense: Float[Array, "*batch n"]
    attack: Float[Array, "*batch n"]
    reliability: Float[Array, "*batch n"]
    defender_utility: Float[Array, "*batch"]
    attacker_utility: Float[Array, "*batch"]
    later_defense: Float[Array, "*batch later states n"]
    later_attack: Float[Array, "*batch later states n"]
    converged: Bool[Array, "*batch"]
    defender_withdraws: Bool[Array, "*batch"]
    attacker_withdraws: Bool[Array, "*batch"]
    defender_gain: Float[Array, "*batch"] | None
    attacker_gain: Float[Array, "*batch"] | None
    later_gap: Float[Array, "*batch"] | None = None

    @property
    def best_response_gap(self) -> Array | None:
        """The greater of the two gains in the first period."""
        gains = self.defender_gain, self.attacker_gain
        return None if gains[0] is None else as_result(xp.maximum(*gains))

    @property
    def is_equilibrium(self) -> Array | None:
        """Whether nobody withdraws and no gain was found in any subgame; None with no search."""
        if self.later_gap is None:
            return None
        doubts = (
            self.defender_withdraws,
            self.attacker_withdraws,
            self.best_response_gap,
            self.later_gap,
        )
        return jnp.asarray(xp.logical_and(self.converged, xp.all(xp.stack(doubts) == 0, axis=0)))

    @property
    def status(self) -> Any:
        """By game: "interior", "defender_withdraws", "attacker_withdraws" or "not_converged"."""
        flags = ~np.asarray(self.converged), self.defender_withdraws, self.attacker_withdraws
        words = ["not_converged", "defender_withdraws", "attacker_withdraws"]
        return np.select([np.asarray(flag) for flag in flags], words, "interior").tolist()

    @property
    def note(self) -> str:
        """Why this is not an equilibrium, in plain words; empty if it is one."""
        status = np.asarray(self.status)
        findings = [(status == "not_converged", _NOT_CONVERGED)]
        for player, gain in (("defender", self.defender_gain), ("attacker", self.attacker_gain)):
            findings.append((status == f"{player}_withdraws", _WITHDRAWS.format(player)))
            if gain is not None:
                gains = np.where(status == "interior", np.asarray(gain), 0)
                findings.append((gains > 0, _DEVIATES.format(player, _amount(gains))))
        if self.later_gap is not None:
            gains = np.where(status == "not_converged", 0, np.asarray(self.later_gap))
            findings.append((gains > 0, _DEVIATES_LATER.format(_amount(gains))))
        return " ".join(_sentence(where, words) for where, words in findings if where.any())


class MixedEquilibrium(eqx.Module):
    """Each player's lottery over efforts, or a batch of them along the leading axes.

    The defender makes the efforts `defense[k]` with the probability `defense_probabilities[k]`,
    the likeliest first; a batch is filled up with probabilities of 0. `best_response_gap` is the
    most that a search found either player to gain, and `stake` the range of the structure's values.
    """

    defense: Float[Array, "*batch choices n"]
    attack: Float[Array, "*batch choices n"]
    defense_probabilities: Float[Array, "*batch choices"]
    attack_probabilities: Float[Array, "*batch choices"]
    defender_utility: Float[Array, "*batch"]
    attacker_utility: Float[Array, "*batch"]
    best_response_gap: Float[Array, "*batch"]
    stake: Float[Array, "*batch"]

    @property
    def note(self) -> str:
        """A warning if the search ended with a gap above 0.1% of the stake; else empty."""
        gaps = np.asarray(self.best_response_gap)
        wide = gaps > MIXED_GAP * np.asarray(self.stake)
        return _sentence(wide, _UNFINISHED.format(_amount(gaps))) if wide.any() else ""


_UNFINISHED = (
    "the search reached its limit, and a player still gains {} by changing its lottery. High "
    "intensities on many components need very many different efforts."
)
_DEVIATES_LATER = (
    "the efforts of a later period are not an equilibrium: with some set of survivors, a player "
    "gains {} by changing its own."
)
_NOT_CONVERGED = (
    "the solver did not converge: these efforts are not an equilibrium, and there may be none."
)
_WITHDRAWS = (
    "the {} withdraws, as fighting would pay it less than 0. That is Hausken's rule and not an "
    "equilibrium, since its rival's negligible effort invites a return."
)
_DEVIATES = (
    "the efforts meet the first-order conditions but are not an equilibrium: the {} gains {} by "
    "changing its own."
)


def _amount(gains: np.ndarray) -> str:
    return f"{'up to ' if gains.ndim else ''}{gains.max(initial=0):.3g}"


def _sentence(where: np.ndarray, words: str) -> str:
    if where.ndim:
        return f"In {where.sum():,} of {where.size:,} games, {words}"
    return words[0].upper() + words[1:]
