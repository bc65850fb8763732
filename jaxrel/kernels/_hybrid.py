"""Modules evaluated one by one, each by its diagram or by contraction, and the chain rule."""

import numpy as np

from jaxrel._numerics.arrays import Numbers, xp
from jaxrel.diagrams._graph import Graph
from jaxrel.diagrams._hybrid import Hybrid
from jaxrel.kernels._contraction import Contraction
from jaxrel.kernels._runner import Runner


class HybridRunner:
    """Evaluates a `Hybrid` on p and q of shape (components, scenarios)."""

    def __init__(self, hybrid: Hybrid) -> None:
        self._hybrid = hybrid
        self._kernels = [
            Runner(form) if isinstance(form, Graph) else Contraction(form)
            for _, form in hybrid.pieces
        ]

    def __reduce__(self) -> tuple:
        return HybridRunner, (self._hybrid,)

    def values(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers]:
        """Reliability and unreliability."""
        return self._upwards(p, q, with_gradients=False)[-1]

    def sweep(self, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """Reliability, unreliability and Birnbaum importance."""
        results, size = self._upwards(p, q, with_gradients=True), self._hybrid.size
        slopes = [np.zeros(p.shape[1], p.dtype)] * (size + len(results) - 1)
        slopes.append(np.ones(p.shape[1], p.dtype))
        for m, (leaves, _) in reversed(list(enumerate(self._hybrid.pieces))):
            for leaf, slope in zip(leaves, slopes[size + m] * results[m][2], strict=True):
                slopes[leaf] = slope
        return *results[-1][:2], xp.stack(slopes[:size])

    def _upwards(self, p: Numbers, q: Numbers, with_gradients: bool) -> list[tuple]:
        rows, results = [list(p), list(q)], []
        for (leaves, _), kernel in zip(self._hybrid.pieces, self._kernels, strict=True):
            own = (xp.stack([x[leaf] for leaf in leaves]) if leaves else p[:0] for x in rows)
            results.append(kernel.sweep(*own) if with_gradients else kernel.values(*own))
            for x, probability in zip(rows, results[-1], strict=False):
                x.append(probability)
        return results
