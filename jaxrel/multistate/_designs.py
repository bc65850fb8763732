"""Kettelle's algorithm as a composition of generating functions (Ushakov's eqs. 8 and 9)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce

import numpy as np

from jaxrel._numerics.decimals import on_grid
from jaxrel.errors import LimitError
from jaxrel.multistate._sifting import contenders, ranks, undominated
from jaxrel.multistate._standby import Options

MAX_PAIRS = 50_000_000
MAX_CONTENDERS = 500_000
MAX_EXACT_BITS = 2**32

_FEW = 16  # so few options are not worth sifting before they are paired
_PAIRS_AT_ONCE = 2**20


@dataclass(frozen=True)
class Designs:
    """Designs of some subsystems, a row each. Reliabilities are exactly `multiples` of `step`."""

    counts: np.ndarray
    usage: np.ndarray
    loss: np.ndarray
    regret: np.ndarray
    multiples: np.ndarray
    step: Fraction

    @classmethod
    def of(cls, options: Options, regret: np.ndarray) -> "Designs":
        multiples, step = on_grid(map(options.reliability, options.counts.tolist()))
        exact = np.array(multiples, object)
        return cls(options.counts, options.usage, options.loss, regret, exact, step)

    def __len__(self) -> int:
        return len(self.loss)

    def __getitem__(self, rows: np.ndarray) -> "Designs":
        columns = ("counts", "usage", "loss", "regret", "multiples")
        return replace(self, **{name: getattr(self, name)[rows] for name in columns})


@dataclass(frozen=True)
class Sieve:
    """Which partial designs can still be part of the answer.

    Dominance is judged on the resources in `judged`, and the others only break ties. A design
    uses at most `spare` of each resource, and its loss and regret have limits too.
    """

    judged: list[int]
    spare: np.ndarray
    max_loss: float = np.inf
    max_regret: float = np.inf

    def combine(self, parts: Sequence[Designs], by_halves: bool) -> Designs:
        """The undominated designs of subsystems in series (Ushakov's figures 1 and 2)."""
        parts = [self._sifted(p) if len(p) > _FEW or len(parts) == 1 else p for p in parts]
        while by_halves and len(parts) > 2:
            parts = [reduce(self._series, parts[i : i + 2]) for i in range(0, len(parts), 2)]
        return reduce(self._series, parts)

    def _series(self, a: Designs, b: Designs) -> Designs:
        if len(a) * len(b) > MAX_PAIRS:
            raise LimitError(f"a step needs more than the limit of {MAX_PAIRS:,} pairs of designs")
        step = a.step * b.step
        most = min(MAX_CONTENDERS, MAX_EXACT_BITS // step.denominator.bit_length())
        i = j = np.zeros(0, int)
        rows = max(_PAIRS_AT_ONCE // max(len(b), 1), 1)
        for start in range(0, len(a), rows):
            new_i, new_j = np.nonzero(self._fitting(a, slice(start, start + rows), b))
            i, j = np.append(i, start + new_i), np.append(j, new_j)
            kept = contenders((a.usage[i] + b.usage[j])[:, self.judged], a.loss[i] + b.loss[j])
            i, j = i[kept], j[kept]
            if len(i) > most:
                raise LimitError(f"a step has more than the limit of {most:,} designs to sift")
        usage, multiples = a.usage[i] + b.usage[j], a.multiples[i] * b.multiples[j]
        kept = self._undominated(usage, multiples)
        i, j = i[kept], j[kept]
        counts = np.concatenate([a.counts[i], b.counts[j]], axis=1)
        loss, regret = a.loss[i] + b.loss[j], a.regret[i] + b.regret[j]
        return Designs(counts, usage[kept], loss, regret, multiples[kept], step)

    def _fitting(self, a: Designs, rows: slice, b: Designs) -> np.ndarray:
        fits = b.regret <= self.max_regret - a.regret[rows, None]
        fits &= b.loss + a.loss[rows, None] <= self.max_loss
        for resource in self.judged:
            fits &= b.usage[:, resource] <= self.spare[resource] - a.usage[rows, resource, None]
        return fits

    def _sifted(self, designs: Designs) -> Designs:
        return designs[self._undominated(designs.usage, designs.multiples)]

    def _undominated(self, usage: np.ndarray, multiples: np.ndarray) -> np.ndarray:
        if len(usage) < 2:
            return np.arange(len(usage))
        return undominated(usage[:, self.judged], np.argsort(best_first(usage, multiples)))


def best_first(usage: np.ndarray, multiples: np.ndarray) -> np.ndarray:
    """The order by falling reliability, and then by rising use of each resource in turn."""
    return np.lexsort([*usage.T[::-1], -ranks(multiples)])
