"""Zero-sum games on a matrix, whose rows maximize."""

import numpy as np
from jaxtyping import Float

Matrix = Float[np.ndarray, "rows columns"]
Weights = tuple[Float[np.ndarray, " rows"], Float[np.ndarray, " columns"]]

_STEPS = 60
_CENTRING = 0.15


def vertex(matrix: Matrix) -> Weights:
    """Both players' best lotteries, on few choices."""
    from scipy.optimize import linprog

    rows, columns = matrix.shape
    found = linprog(
        np.r_[np.zeros(rows), -1],
        A_ub=np.column_stack([-matrix.T, np.ones(columns)]),
        b_ub=np.zeros(columns),
        A_eq=np.r_[np.ones(rows), 0][None],
        b_eq=[1],
        bounds=[(0, None)] * rows + [(None, None)],
    )
    return (found.x[:-1], -found.ineqlin.marginals) if found.success else centre(matrix, 1e-6)


def centre(matrix: Matrix, gap: float) -> Weights:
    """Lotteries within `gap` of the best, from the central path of the linear program.

    They spread over all choices that are nearly as good, and so hold up against new choices far
    better than a vertex does. No library's interior-point method stops this early.
    """
    x, y = (np.full(size, 1 / size) for size in matrix.shape)
    # By how much each choice falls short of a bound on the value.
    s, z = (regrets - regrets.min() + 0.3 for regrets in (-matrix @ y, x @ matrix))
    for _ in range(_STEPS):
        if (now := x @ s + y @ z) <= gap:
            break
        target = max(_CENTRING * now, 0.7 * gap) / sum(matrix.shape)
        # Newton's step towards x s = y z = target, with dx and the rows' bound eliminated.
        d, wanted = x / s, target / x - s
        centred = matrix - d @ matrix / d.sum()
        wanted -= d @ wanted / d.sum()
        scaled = centred * np.sqrt(d)[:, None]
        right = np.column_stack([target / y - z - (d * wanted) @ centred, np.ones_like(y)])
        free, along = np.linalg.solve(scaled.T @ scaled + np.diag(z / y), right).T
        dy = free - along * free.sum() / along.sum()
        dx = d * (wanted + centred @ dy)
        ds, dz = target / x - s - dx / d, target / y - z - dy * z / y
        pairs = (x, dx), (y, dy), (s, ds), (z, dz)
        length = 1 / max(1, *((-change / value).max() / 0.95 for value, change in pairs))
        x, y, s, z = (value + length * change for value, change in pairs)
    return x, y
