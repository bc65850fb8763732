"""The random deviates, and the steps from them to the events' probabilities.

What has no deviate below it is evaluated once, on the host. The rest becomes steps, each of which
applies one operation to many expressions.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import NamedTuple

import numpy as np

from jaxrel._numerics import random
from jaxrel.laws._evaluation import Plan
from jaxrel.laws._expressions import Expression, layers, rewritten
from jaxrel.laws._failure_laws import Numbers, Pair
from jaxrel.laws._operations import OPERATIONS, Operation

# From 64 random bits to a value. What does not depend on them is worked out beforehand.
Sampler = Callable[[Numbers], Pair]


def _uniform(xp: ModuleType, low: Pair, high: Pair) -> Sampler:
    def sample(bits: Numbers) -> Pair:
        u = random.uniform(xp, bits)
        return (1 - u) * low[0] + u * high[0], (1 - u) * low[1] + u * high[1]

    return sample


def _normal(xp: ModuleType, mean: Pair, std: Pair) -> Sampler:
    def sample(bits: Numbers) -> Pair:
        deviation = std[0] * xp.astype(random.normal(xp, bits), np.float64)
        return mean[0] + deviation, mean[1] - deviation

    return sample


def _lognormal(xp: ModuleType, median: Numbers, sigma: Numbers) -> Sampler:
    single = xp.astype(sigma, np.float32)

    def sample(bits: Numbers) -> Pair:
        x = median * xp.astype(xp.exp(single * random.normal(xp, bits)), np.float64)
        return x, 1 - x

    return sample


def _lognormal_by_factor(xp: ModuleType, mean: Pair, factor: Pair, level: Pair) -> Sampler:
    """The error factor is the quantile at `level` over the median."""
    sigma = xp.log(factor[0]) / random.normal_beyond(xp, 2 * level[1])
    return _lognormal(xp, mean[0] * xp.exp(-sigma * sigma / 2), sigma)


def _gamma(xp: ModuleType, shape: Pair, scale: Pair) -> Sampler:
    gamma = random.gamma(xp, shape[0])

    def sample(bits: Numbers) -> Pair:
        x, exponent = gamma(bits)
        x = scale[0] * x * xp.exp(exponent)
        return x, 1 - x

    return sample


def _beta(xp: ModuleType, a: Pair, b: Pair) -> Sampler:
    """X / (X + Y), for two gamma deviates."""
    first, second = random.gamma(xp, a[0]), random.gamma(xp, b[0])

    def sample(bits: Numbers) -> Pair:
        (x, x_exponent), (y, y_exponent) = first(random.bits(bits, 0)), second(random.bits(bits, 1))
        odds = x / y * xp.exp(x_exponent - y_exponent)
        return 1 / (1 + 1 / odds), 1 / (1 + odds)

    return sample


_SAMPLERS: dict[str, Callable[..., Sampler]] = {
    "uniform-deviate": _uniform,
    "normal-deviate": _normal,
    "lognormal-deviate/2": lambda xp, mu, sigma: _lognormal(xp, xp.exp(mu[0]), sigma[0]),
    "lognormal-deviate/3": _lognormal_by_factor,
    "gamma-deviate": _gamma,
    "beta-deviate": _beta,
}


class Kind(NamedTuple):
    """An operation, by its name in the table or as itself, and which arguments are random."""

    operation: str | Operation
    random: tuple[bool, ...]

    def sampler(self, xp: ModuleType, *arguments: Pair) -> Sampler:
        if self.operation in _SAMPLERS:
            return _SAMPLERS[str(self.operation)](xp, *arguments)
        own = OPERATIONS[self.operation] if isinstance(self.operation, str) else self.operation
        pair = own.apply(xp, *arguments)
        return lambda bits: pair


class Step(NamedTuple):
    """Each array has an item for each expression, in its first axis."""

    kind: Kind
    rows: np.ndarray  # where it is written
    streams: np.ndarray
    arguments: np.ndarray  # (expression, argument): the row of a random argument
    constants: np.ndarray  # (expression, argument, side): the pair of any other


class Steps(NamedTuple):
    """They fill a table of `rows` rows, of which the first are the events."""

    steps: list[Step]
    rows: int


def steps_for(events: Sequence[Expression], time: float, seed: int) -> Steps:
    """An event is clipped as it is written, so what has other uses too is copied to it."""
    events = rewritten(events, _drawn_as)
    every = [e for layer in layers(events) for e in layer if e.random]
    uses = Counter([*events, *(arg for e in every for arg in e.args)])
    events = [e if uses[e] == 1 and e.random else Expression("parameter", e) for e in events]
    every += [e for e in events if e not in uses]
    rows = {e: row for row, e in enumerate(dict.fromkeys([*events, *every]))}
    fixed = list(dict.fromkeys(arg for e in every for arg in e.args if not arg.random))
    values = dict(zip(fixed, np.transpose(Plan(fixed)(time)).tolist(), strict=True))

    groups: dict[tuple[int, Kind], list[Expression]] = {}
    for e in every:
        kind = Kind(e.operation or e.op, tuple(arg.random for arg in e.args))
        is_copy = e not in uses  # and so comes last, whatever its height
        groups.setdefault((-1 if is_copy else e.height, kind), []).append(e)
    streams = iter(random.streams(seed, len(every)))
    steps = [
        Step(
            kind,
            np.array([rows[e] for e in group]),
            np.fromiter(streams, np.uint64, len(group)),
            np.array([[rows.get(arg, 0) for arg in e.args] for e in group]),
            np.array([[values.get(arg, (0, 0)) for arg in e.args] for e in group], float),
        )
        for (_, kind), group in groups.items()
    ]
    return Steps(steps, len(rows))


def _drawn_as(e: Expression) -> Expression | None:
    """The argument that an expression merely passes on in a trial."""
    return e.args[-1] if e.random and e.op in ("parameter", "histogram", "CCF-factor") else None
