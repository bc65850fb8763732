"""A contest's parameters as users give them, checked, and the limits on its size."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from jaxrel._names import labelled
from jaxrel._numerics.arrays import Numbers, as_floats, is_traced
from jaxrel.errors import LimitError, ModelError, _unknown
from jaxrel.measures._scenarios import by_component
from jaxrel.structures._structure import Structure

TERMS = ("defense_cost", "attack_cost", "intensity")
PLAYERS = ("defender", "attacker")

MAX_PERIODS = 1000
# The most components for two periods, and for more: the subgames take some 4^n operations.
MAX_SIZES = 14, 10
MAX_SUBGAMES = 2**17
MAX_MIXED_SIZE, MAX_MIXED_GAMES = 8, 100
# Beyond these, efforts could underflow and pass for none.
_COSTS = 1e-50, 1e50

INFINITE_INTENSITY = (
    "is infinite, which makes an all-pay auction. That has no equilibrium in pure strategies, as "
    "whoever spends more wins for sure and could spend less; ask for mixed_equilibrium at a high "
    "finite intensity, such as 10"
)


def subgames(size: int, periods: Any) -> int:
    """How many sets of survivors the later periods have in all. Refuses what is past a limit."""
    if isinstance(periods, bool) or not isinstance(periods, int | np.integer) or periods < 1:
        raise ModelError(f"periods should be a whole number from 1, not {periods!r}")
    if not size:
        raise ModelError("a contest needs a structure with at least one component")
    if periods == 1:
        return 0
    if size > (most := MAX_SIZES[int(periods) > 2]):
        raise LimitError(
            f"a contest of {periods:,} periods is fought over every set of survivors, so the limit "
            f"is {most} components, not {size:,}; with periods = 1 there is none"
        )
    if periods > (most := min(MAX_PERIODS, MAX_SUBGAMES // 2**size + 1)):
        raise LimitError(f"the limit for {size} components is {most:,} periods, not {periods:,}")
    return (int(periods) - 1) * 2**size


def check_mixable(size: int, periods: int, games: int) -> None:
    """Refuse a contest whose mixed equilibrium is out of reach."""
    if periods != 1:
        raise ModelError(f"a mixed equilibrium is found for periods = 1 only, not {periods:,}")
    if not games:
        raise ModelError("the batch of games is empty")
    for noun, count, most in (
        ("components", size, MAX_MIXED_SIZE),
        ("games", games, MAX_MIXED_GAMES),
    ):
        if count > most:
            raise LimitError(f"the limit for a mixed equilibrium is {most} {noun}, not {count:,}")


def term(structure: Structure, key: str, given: Any, default: Numbers, prefix: str = "") -> Numbers:
    """A cost or intensity in the shape (..., n). Names that a mapping omits get the default."""
    what = prefix + key
    if isinstance(given := labelled(given, structure.names), Mapping):
        defaults = by_component(structure, default, what)
        given = {name: defaults[..., k] for k, name in enumerate(structure.names)} | {
            name: numbers(entry, f"{what} of {name!r}") for name, entry in given.items()
        }
        broadcast(np.shape(entry) for entry in given.values())
    else:
        given = numbers(given, what)
    values = by_component(structure, given, what)
    if is_traced(values):
        return values
    if key == "intensity" and (infinite := np.argwhere(np.isposinf(values))).size:
        raise ModelError(f"{what} of {structure.names[infinite[0, -1]]!r} {INFINITE_INTENSITY}")
    rules = {"finite and 0 or more": np.isfinite(values) & (values >= 0)}
    if key != "intensity":
        least, most = _COSTS
        in_range = (np.float64(least) <= values) & (values <= np.float64(most))
        rules = {"positive": values > 0, f"from {least:g} to {most:g}": in_range}
    for wanted, valid in rules.items():
        if not valid.all():
            place = tuple(np.argwhere(~valid)[0])
            name = structure.names[place[-1]]
            raise ModelError(f"{what} of {name!r} should be {wanted}, not {values[place]:.15g}")
    return values


def discount(player: str, given: Any) -> Numbers:
    values = numbers(given, f"the {player}'s discount")
    if not is_traced(values) and (wrong := values[~((values >= 0) & (values <= 1))]).size:
        raise ModelError(f"the {player}'s discount should be from 0 to 1, not {wrong[0]:.15g}")
    return values


def finite(given: Any, what: str) -> Numbers:
    values = numbers(given, what)
    if not is_traced(values) and not np.isfinite(values).all():
        raise ModelError(f"{what} should be finite")
    return values


def numbers(given: Any, what: str) -> Numbers:
    """A copy, so that the caller's later changes do not pass the checks by."""
    try:
        return as_floats(given).copy()
    except (TypeError, ValueError):
        raise ModelError(f"{what} should be a number or an array, not {given!r:.60}") from None


def broadcast(shapes: Iterable[tuple[int, ...]]) -> tuple[int, ...]:
    distinct = sorted(set(shapes) - {()})
    try:
        return np.broadcast_shapes(*distinct)
    except ValueError:
        shown = " and ".join(map(str, distinct))
        raise ModelError(f"batches of the shapes {shown} do not broadcast") from None


def entries(given: Any, known: Sequence[str], what: str) -> Mapping[str, Any]:
    if not isinstance(given, Mapping):
        raise ModelError(f"{what} should be a mapping with any of {', '.join(known)}")
    for key in given.keys() - set(known):
        raise ModelError(f"in {what}: {_unknown('key', str(key), known)}")
    return given
