"""Kettelle's sifting of dominated terms. It only sorts and compares, so it stays on the host."""

import numpy as np

from jaxrel.errors import LimitError

MAX_UNDOMINATED = 100_000
MAX_COMPARISONS = 10**10
MARGIN = 1e-10  # far above the relative rounding error of a sum of logarithms

_BLOCK = 256
_MAX_CELLS = 2**22


def ranks(values: np.ndarray) -> np.ndarray:
    """Small integers in the same order, and with the same ties."""
    order = np.argsort(values)
    ascending = values[order]
    result = np.zeros(len(values), np.int32)
    result[order[1:]] = np.cumsum(ascending[1:] != ascending[:-1])
    return result


def undominated(costs: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """The rows for which no other has at most their rank and costs; of equal rows, the first."""
    columns = [ranks(column) for column in costs.T] or [0 * rank]
    # In this order, whatever dominates a row comes before it.
    order = np.lexsort([*columns, rank])
    rows = np.stack([column[order] for column in columns])
    if len(rows) == 1:
        kept = np.append(True, rows[0, 1:] < np.minimum.accumulate(rows[0])[:-1])
    else:
        kept = _not_covered(rows)
    if np.count_nonzero(kept) > MAX_UNDOMINATED:
        raise LimitError(f"more than the limit of {MAX_UNDOMINATED:,} terms are undominated")
    return np.sort(order[kept])


def contenders(costs: np.ndarray, loss: np.ndarray) -> np.ndarray:
    """A mask that drops most dominated rows in linear time, and never an undominated one.

    A table over a grid of costs holds the least loss at or below each point. A row goes if the
    point below it has a loss that is smaller beyond any rounding.
    """
    rows, axes = costs.shape
    points = int(min(16 * rows, _MAX_CELLS) ** (1 / max(axes, 1)))
    if rows <= _BLOCK // 4 or not axes or points < 2:
        return np.ones(rows, bool)
    above, below, shape = np.zeros(rows, int), np.zeros(rows, int), []
    for column in costs.T:
        column = column - column.min()
        span = column.max()
        spacing = max(-(-span // (points - 1)), 1)
        shape.append(int(-(-span // spacing)) + 1)
        above = above * shape[-1] - (-column // spacing).astype(int)
        below = below * shape[-1] + (column // spacing).astype(int)
    least = np.full(shape, np.inf)
    np.minimum.at(least.reshape(-1), above, loss)
    for axis in range(axes):
        np.minimum.accumulate(least, axis, out=least)
    return least.reshape(-1)[below] >= loss - MARGIN * np.abs(loss) - np.finfo(float).tiny


def _not_covered(columns: np.ndarray) -> np.ndarray:
    """Whether no earlier entry is at most as large in every column."""
    kept = np.zeros(columns.shape[1], bool)
    front, comparisons = columns[:, :0], 0
    for start in range(0, len(kept), _BLOCK):
        block = columns[:, start : start + _BLOCK]
        # Only what lies below the block's corner can cover any of it.
        near = front.compress((front <= block.max(axis=1, keepdims=True)).all(axis=0), axis=1)
        covered = _covers(near, block).any(axis=1) | np.tril(_covers(block, block), -1).any(axis=1)
        kept[start : start + _BLOCK] = ~covered
        front = np.concatenate([front, block.compress(~covered, axis=1)], axis=1)
        if (comparisons := comparisons + near.size * _BLOCK) > MAX_COMPARISONS:
            raise LimitError(
                f"sifting needs more than the limit of {MAX_COMPARISONS:,} comparisons"
            )
    return kept


def _covers(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    result = lower[0] <= upper[0, :, None]
    for low, high in zip(lower[1:], upper[1:], strict=True):
        result &= low <= high[:, None]
    return result
