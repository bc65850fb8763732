"""Games on the table of a structure: all that last several periods, and all small ones."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxrel._numerics.arrays import Numbers, is_traced
from jaxrel._numerics.chunks import map_chunks
from jaxrel.contest._induction import Games, Solution, Stages, induct
from jaxrel.contest._payoffs import expectation_and_slopes
from jaxrel.contest._search import SUBSETS, Position, gain

# How many entries of tables a chunk works on, so that it stays in a processor's caches.
_SOLVER_ROOM, _SEARCH_ROOM = 2**14, 2**7

Result = TypeVar("Result")


def solve(games: Games, periods: int) -> tuple[Solution, Stages]:
    """The stationary point, and what the players face in each period."""
    states, count = games.values.shape
    work = states * max((periods - 1) * states, 1)
    width = _width(games, count, _SOLVER_ROOM // work)
    return _in_chunks(partial(induct, periods=periods), games, width)


def gains(payoffs: Numbers, positions: Position, games: int, subsets: int = SUBSETS) -> Numbers:
    """What each player's best response gains it. The last axis has subgames of so many `games`."""
    _, states, _ = payoffs.shape
    width = _width((payoffs, positions), games, _SEARCH_ROOM // states)
    return _in_chunks(partial(_gains, subsets=min(subsets, states)), (payoffs, positions), width)


@partial(jax.jit, static_argnames="subsets")
def _gains(arguments: tuple[Array, Position], subsets: int) -> Array:
    (defender, attacker), positions = arguments
    # The attacker wins a component when it fails, so it reads its table backwards.
    tables = jnp.stack([defender, attacker[::-1]])

    def search(table: Array, position: Position) -> Array:
        return gain(partial(expectation_and_slopes, table), jnp.ptp(table, 0), position, subsets)

    return jax.vmap(search)(tables, positions)


def _width(arguments: object, games: int, widest: int) -> int:
    """A kernel compiles at two widths only: for one game, and for a batch."""
    return max(min(games, widest) if is_traced(arguments) or games == 1 else widest, 1)


def _in_chunks(kernel: Callable[[Any], Result], arguments: object, width: int) -> Result:
    leaves, tree = jax.tree.flatten(arguments)
    return map_chunks(
        lambda _, *chunk: kernel(jax.tree.unflatten(tree, chunk)), None, *leaves, width=width
    )
