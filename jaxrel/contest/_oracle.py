"""Best responses to a lottery over efforts, by ascent along one component at a time.

Efforts are the logs of what is spent on each component, as a share of the stake. Everything is
seen from one player's side, with a table that runs from all lost to all won.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxrel._numerics.arrays import Numbers, xp
from jaxrel._numerics.sizes import padded
from jaxrel.contest._ratio import chances

# The log of no effort at all. It is finite, so that two of them meet as equal spending does.
_NONE = -1e15
LEAST_SPENDING = 1e-12

_STARTS, _LEVELS, _BLOCK = 64, 256, 64
# For a quick search and a thorough one: the sets of starts, and the most sweeps from each.
_EFFORT = (1, 4), (6, 8)


class Side(NamedTuple):
    """A player's game. `edge` is its log-odds on each component if both spend the same."""

    table: Float[np.ndarray, " states"]
    intensity: Float[np.ndarray, " n"]
    edge: Float[np.ndarray, " n"]

    def wins(self, own: Numbers, rival: Numbers) -> Numbers:
        return chances(self.intensity * (own - rival) + self.edge)[0]


class Lottery(NamedTuple):
    efforts: Float[np.ndarray, "choices n"]
    probabilities: Float[np.ndarray, " choices"]


def payoffs(side: Side, own: np.ndarray, rival: np.ndarray) -> Float[np.ndarray, "own rival"]:
    """What each of the player's efforts gets against each of the rival's, before their cost."""
    rows, columns = (_in_blocks(x) for x in (own, rival))
    blocks = [[np.asarray(_block_payoffs(side, x, y)) for y in columns] for x in rows]
    return np.block(blocks)[: len(own), : len(rival)]


def _in_blocks(efforts: np.ndarray) -> np.ndarray:
    """Of one size, which is compiled once and fits the cache. There is always one."""
    count = max(-(-len(efforts) // _BLOCK), 1)
    filled = np.pad(efforts, [(0, count * _BLOCK - len(efforts)), (0, 0)])
    return filled.reshape(count, _BLOCK, -1)


@jax.jit
def _block_payoffs(side: Side, own: Array, rival: Array) -> Array:
    wins = jnp.moveaxis(side.wins(own[:, None], rival), -1, 0)
    return _mean(side.table, wins)


def spent(efforts: Numbers) -> Numbers:
    return xp.exp(efforts).sum(-1)


def responses(
    side: Side, own: Lottery, rival: Lottery, random: np.random.Generator, thorough: bool
) -> tuple[Float[np.ndarray, "responses n"], Float[np.ndarray, " responses"]]:
    """Good replies to the rival's lottery, and what each gains over the player's own."""
    count, size = rival.efforts.shape
    room = padded(count, least=64, factor=4)
    filled = np.resize(rival.efforts, (room, size)), np.pad(rival.probabilities, (0, room - count))
    sets, sweeps = _EFFORT[thorough]
    starts = (_starts(own, rival, random) for _ in range(sets))
    grids = (_levels(side, random) for _ in range(sets))
    tries = zip(starts, grids, strict=True)
    ends = np.vstack([_ascend(side, Lottery(*filled), *each, sweeps) for each in tries])

    def net(efforts: np.ndarray) -> np.ndarray:
        return payoffs(side, efforts, rival.efforts) @ rival.probabilities - spent(efforts)

    return ends, net(ends) - net(own.efforts) @ own.probabilities


def _starts(own: Lottery, rival: Lottery, random: np.random.Generator) -> np.ndarray:
    """The player's efforts, the rival's outbid, crosses of two, and some spread over a subset."""
    size, count = own.efforts.shape[1], _STARTS // 4
    mine, others = random.choice(own.efforts, (2, count))
    outbid = random.choice(rival.efforts, count) + random.uniform(0, 0.5, (count, 1))
    halves = random.random((count, size)) < 0.5
    crossed = halves * mine + ~halves * others + random.normal(0, 0.3, (count, 1))
    chosen = random.random((count, size)) < random.uniform(0.1, 1.3, (count, 1))
    share = random.uniform(0.05, 1, (count, 1)) / chosen.sum(1, keepdims=True).clip(1)
    spread = np.log(np.where(chosen, share, LEAST_SPENDING))
    return np.vstack([mine, outbid, crossed, spread]).clip(np.log(LEAST_SPENDING), 0)


def _levels(side: Side, random: np.random.Generator) -> Float[np.ndarray, " levels"]:
    """The efforts to try on a component. They lie closest, in ratio, where most is spent.

    Each search shifts them. To spend nothing is worth a try only if a component can do harm.
    """
    roots = np.r_[0, np.arange(_LEVELS - 1) + random.random()] / (_LEVELS - 1)
    grid = np.log(LEAST_SPENDING + roots**4)
    cube = side.table.reshape((2,) * len(side.edge))
    may_harm = any((np.diff(cube, axis=k) < 0).any() for k in range(cube.ndim))
    return np.r_[_NONE, grid[1:]] if may_harm else grid


@jax.jit
def _ascend(
    side: Side, rival: Lottery, starts: Float[Array, "starts n"], grid: Array, sweeps: int
) -> Float[Array, "starts n"]:
    """From each start, move each effort in turn to its best level, as long as any moves."""
    # By (component, level, the rival's choice).
    wins_at = jnp.moveaxis(side.wins(grid[:, None, None], rival.efforts), -1, 0)
    costs, size = jnp.exp(grid), starts.shape[1]

    def sweep(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        count, efforts, _ = state

        def move(k: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            efforts, wins = carry
            # Given the others, the payoff is linear in the chance of this component.
            slopes = _slopes(side.table, wins, k) * rival.probabilities
            values = slopes @ wins_at[k].T - costs
            best = values.argmax(1)
            now = (slopes * wins[k]).sum(1) - jnp.exp(efforts[:, k])
            gains = values.max(1) > now + 1e-12
            return (
                efforts.at[:, k].set(jnp.where(gains, grid[best], efforts[:, k])),
                wins.at[k].set(jnp.where(gains[:, None], wins_at[k, best], wins[k])),
            )

        wins = jnp.moveaxis(side.wins(efforts[:, None], rival.efforts), -1, 0)
        moved, _ = lax.fori_loop(0, size, move, (efforts, wins))
        return count + 1, moved, (moved != efforts).any()

    start = jnp.array(0), starts, jnp.array(True)
    return lax.while_loop(lambda state: state[2] & (state[0] < sweeps), sweep, start)[1]


def _slopes(
    table: Numbers, wins: Float[Array, "n own rival"], k: Array
) -> Float[Array, "own rival"]:
    """The payoff if component k is won, less that if it is lost."""
    size = len(wins)
    orders = np.array([np.r_[first, :first, first + 1 : size] for first in range(size)])
    places = np.arange(2**size).reshape((2,) * size)
    lost, won = table[jnp.array([places.transpose(order).reshape(2, -1) for order in orders])[k]]
    return _mean(won - lost, wins[jnp.array(orders)[k, 1:]])


def _mean(table: Numbers, wins: Float[Array, "n own rival"]) -> Float[Array, "own rival"]:
    """The table's expectation. Written out, it is one loop, and ten times as fast as a product."""
    if not len(wins):
        return jnp.full(wins.shape[1:], table[0])
    half = len(table) // 2
    lost, won = _mean(table[:half], wins[1:]), _mean(table[half:], wins[1:])
    return lost + wins[0] * (won - lost)
