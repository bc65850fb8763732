"""The outcome of a contest, and the words that say how far to trust it."""

from typing import Any

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from jaxrel._numerics.arrays import xp
from jaxrel.measures._scenarios import as_result


class Equilibrium(eqx.Module):
    """The efforts, reliabilities and utilities of a game, or of a batch along the leading axes.

    `defense`, `attack` and `reliability` are for the first period. `later_defense[k, state]` is
    for period k + 2, where a state numbers the survivors as a table does. A player's gain is the
    most that a search found it to get by changing its own first efforts; None without the search.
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

    @property
    def best_response_gap(self) -> Array | None:
        """The greater of the two gains: 0 at a true equilibrium."""
        gains = self.defender_gain, self.attacker_gain
        return None if gains[0] is None else as_result(xp.maximum(*gains))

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
                amount = f"{'up to ' if status.ndim else ''}{gains.max(initial=0):.3g}"
                findings.append((gains > 0, _DEVIATES.format(player, amount)))
        return " ".join(_sentence(where, words) for where, words in findings if where.any())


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


def _sentence(where: np.ndarray, words: str) -> str:
    if where.ndim:
        return f"In {where.sum():,} of {where.size:,} games, {words}"
    return words[0].upper() + words[1:]
