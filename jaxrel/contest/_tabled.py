"""Games on the table of a structure: all that last several periods, and all small ones."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxrel._numerics.arrays import Numbers, is_traced
from jaxrel._numerics.chunks import map_chunks
from jaxrel.contest._induction import Games, Solution, induct
from jaxrel.contest._payoffs import expectation_and_slopes
from jaxrel.contest._search import Position, gain

# How many entries of tables a chunk works on, so that it stays in a processor's caches.
_SOLVER_ROOM, _SEARCH_ROOM = 2**14, 2**7


def solve(games: Games, periods: int) -> tuple[Solution, Numbers]:
    """The stationary point, and each player's table of payoffs in the first period."""
    states = len(games.values)
    work = states * max((periods - 1) * states, 1)
    return _in_chunks(partial(induct, periods=periods), games, _SOLVER_ROOM // work)


def gains(payoffs: Numbers, positions: Position) -> Numbers:
    """What each player's best response gains it."""
    return _in_chunks(_gains, (payoffs, positions), _SEARCH_ROOM // payoffs.shape[1])


@jax.jit
def _gains(arguments: tuple[Array, Position]) -> Array:
    (defender, attacker), positions = arguments
    # The attacker wins a component when it fails, so it reads its table backwards.
    tables = jnp.stack([defender, attacker[::-1]])

    def search(table: Array, position: Position) -> Array:
        return gain(partial(expectation_and_slopes, table), jnp.ptp(table, 0), position)

    return jax.vmap(search)(tables, positions)


def _in_chunks(kernel: Any, arguments: Any, widest: int) -> Any:
    """A kernel compiles at two widths only: for one game, and for a batch."""
    leaves, tree = jax.tree.flatten(arguments)
    count, widest = leaves[0].shape[-1], max(widest, 1)
    width = max(min(count, widest), 1) if is_traced(leaves) or count == 1 else widest
    return map_chunks(
        lambda _, *chunk: kernel(jax.tree.unflatten(tree, chunk)), None, *leaves, width=width
    )
