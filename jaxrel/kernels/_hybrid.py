"""Modules evaluated one by one, each by its diagram or by contraction, and the chain rule."""

import math

import numpy as np

from jaxrel._numerics.arrays import Numbers, both_sides, xp
from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._hybrid import Hybrid
from jaxrel.diagrams._tensors._plan import MAX_COST
from jaxrel.errors import LimitError
from jaxrel.kernels._contraction import Contraction
from jaxrel.kernels._runner import Runner

MAX_WORK = 4 * MAX_COST  # for all scenarios of a call


class HybridRunner:
    """Evaluates a `Hybrid` on p and q of shape (components, scenarios), as a `Runner` does."""

    def __init__(self, hybrid: Hybrid) -> None:
        self._hybrid, self._cost = hybrid, hybrid.cost
        self._kernels = [
            Runner(form) if isinstance(form, Graph) else Contraction(form)
            for _, form in hybrid.pieces
        ]

    def __reduce__(self) -> tuple:
        return HybridRunner, (self._hybrid,)

    def check_work(self, scenarios: int) -> None:
        if scenarios * self._cost > MAX_WORK:
            raise LimitError(
                "the decision diagram passes the node limit, and contraction takes about "
                f"2^{math.log2(self._cost):.1f} operations for each scenario; that allows "
                f"{MAX_WORK // self._cost:,} scenarios at a time, not {scenarios:,}"
            )

    def values(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers]:
        """Reliability and unreliability."""
        return self._upwards(p, q, with_gradients=False)[-1]

    def sweep(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """Reliability, unreliability and Birnbaum importance."""
        results, size = self._upwards(p, q, with_gradients=True), self._hybrid.size
        zero = np.zeros(results[-1][0].shape, results[-1][0].dtype)
        slopes = [zero] * (size + len(results) - 1) + [zero + 1]
        for m, (leaves, _) in reversed(list(enumerate(self._hybrid.pieces))):
            for leaf, slope in zip(leaves, slopes[size + m] * results[m][2], strict=True):
                slopes[leaf] = slope
        gradient = xp.stack(slopes[:size])
        # Rounding must not make a repair look harmful where none can be.
        return *results[-1][:2], xp.maximum(gradient, 0) if self._hybrid.monotone else gradient

    def _upwards(self, p: Numbers, q: Numbers, with_gradients: bool) -> list[tuple]:
        p, q = both_sides(p, q)
        self.check_work(p.shape[1])
        rows, results = [list(p), list(q)], []
        for (leaves, _), kernel in zip(self._hybrid.pieces, self._kernels, strict=True):
            own = (xp.stack([x[leaf] for leaf in leaves]) if leaves else p[:0] for x in rows)
            results.append(kernel.sweep(*own) if with_gradients else kernel.values(*own))
            for x, probability in zip(rows, results[-1], strict=False):
                x.append(probability)
        return results
