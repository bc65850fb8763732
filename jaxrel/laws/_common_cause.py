"""Common-cause groups, expanded into one independent event for each set that can fail together."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence

from jaxrel.laws._expressions import Expression, complement, constant, folded

MAX_GROUP_EVENTS = 2**16


def too_many_events(size: int, levels: Iterable[int]) -> bool:
    counts = itertools.accumulate(math.comb(size, k) for k in {1, *levels})
    return any(count > MAX_GROUP_EVENTS for count in counts)


def expanded(
    members: Sequence[str],
    model: str,
    factors: dict[int, Expression],
    event: Callable[[Expression], Expression],
) -> dict[str, dict[str, Expression]]:
    """For each member, the events that fail it. They are named for their sets, as in "[a b]".

    `factors` are by level, ascending. `event` is the probability that goes with a share.
    """
    failing: dict[str, dict[str, Expression]] = {member: {} for member in members}
    for k, share in _shares(model, len(members), factors).items():
        probability = event(share)
        for subset in itertools.combinations(members, k):
            name = f"[{' '.join(subset)}]"
            for member in subset:
                failing[member][name] = probability
    return failing


def _shares(model: str, size: int, factors: dict[int, Expression]) -> dict[int, Expression]:
    """Q_k / Q: the share of a member's probability that goes to one given set of k members."""

    def per_set(k: int, *terms: Expression) -> Expression:
        return folded("mul", [constant(1 / math.comb(size - 1, k - 1)), *terms])

    if model == "beta-factor":
        return {1: complement(factors[size]), size: factors[size]}
    if model == "MGL":  # rho_2 ... rho_k (1 - rho_k+1) / C(n - 1, k - 1)
        rho = list(factors.values())
        return {
            k: per_set(k, *rho[: k - 1], *map(complement, rho[k - 1 : k])) for k in (1, *factors)
        }
    if model == "alpha-factor":  # k alpha_k / sum of i alpha_i / C(n - 1, k - 1)
        weighted = {k: Expression("mul", constant(k), alpha) for k, alpha in factors.items()}
        total = folded("add", list(weighted.values()))
        return {
            k: per_set(k, Expression("div", weight, total, origin=factors[k].origin))
            for k, weight in weighted.items()
        }
    return factors
