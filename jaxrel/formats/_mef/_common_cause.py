"""Common-cause groups, expanded into one independent event for each set that can fail together."""

import itertools
import math

from jaxrel.errors import LimitError, _unknown
from jaxrel.formats._mef._definitions import Definition
from jaxrel.formats._mef._stochastic import Stochastic
from jaxrel.laws._expressions import Expression, complement, constant, folded

MAX_GROUP_EVENTS = 2**16
_MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")
_PHI_TOLERANCE = 1e-4


def causes(
    group: Definition, members: list[str], stochastic: Stochastic
) -> dict[str, dict[str, Expression]]:
    """For each member, the events that fail it. They are named for their sets, as in "[a b]"."""
    file, size = group.file, len(members)
    model = file.attribute(group.element, "model")
    if model not in _MODELS:
        raise group.error(_unknown("common-cause model", model, _MODELS))
    if size < 2:
        raise group.error(f"the group {group.name!r} needs at least two members")
    parts = sorted(child.tag for child in file.children(group.element, 0, None))
    if parts not in (["distribution", tag, "members"] for tag in ("factor", "factors")):
        cause = (
            f"the group {group.name!r} takes one each of <members>, <distribution> and <factors>"
        )
        raise group.error(cause)

    factors = _factors(group, model, size, stochastic)
    count = 0
    for k in {1, *factors}:
        if (count := count + math.comb(size, k)) > MAX_GROUP_EVENTS:
            cause = f"the group {group.name!r} passes the limit of {MAX_GROUP_EVENTS:,} events"
            raise LimitError(cause, file.name, f"line {group.element.sourceline}")

    distribution = file.children(group.element.find("distribution"), 1, 1)[0]
    origin = file.name, distribution.sourceline
    total = Expression("CCF-factor", stochastic.read(distribution, group), origin=origin)
    failing: dict[str, dict[str, Expression]] = {member: {} for member in members}
    for k, share in _shares(model, size, factors).items():
        probability = Expression("mul", share, total, origin=origin)
        for subset in itertools.combinations(members, k):
            name = f"[{' '.join(subset)}]"
            for member in subset:
                failing[member][name] = probability
    return failing


def _factors(
    group: Definition, model: str, size: int, stochastic: Stochastic
) -> dict[int, Expression]:
    """The factors by level, ascending. One without a level follows the one before it."""
    file = group.file
    lowest = {"beta-factor": size, "MGL": 2}.get(model, 1)
    factors: dict[int, Expression] = {}
    level = lowest - 1
    for element in group.element.xpath("factor | factors/*"):
        if element.tag != "factor":
            raise file.error(element, f"expected <factor>, not <{element.tag}>")
        level = file.integer(element, "level") if "level" in element.attrib else level + 1
        if model == "beta-factor" and level == 2:  # as the first of the Greek letters
            level = size
        if level in factors or not lowest <= level <= size:
            cause = f"the {model} group {group.name!r} of {size} cannot take this level {level}"
            raise file.error(element, cause)
        value = stochastic.read(file.children(element, 1, 1)[0], group)
        factors[level] = Expression("CCF-factor", value, origin=(file.name, element.sourceline))
    levels = range(lowest, max(factors, default=lowest) + 1)
    if missing := [level for level in levels if level not in factors]:
        raise group.error(f"the group {group.name!r} has no factor for level {missing[0]}")
    # NaN unless all are constants, which is when the sum can be checked.
    total = sum(factor.args[0].pair[0] for factor in factors.values())
    if model == "phi-factor" and abs(total - 1) > _PHI_TOLERANCE:
        raise group.error(f"the phi factors of {group.name!r} sum to {total:.15g}, not 1")
    return {level: factors[level] for level in levels}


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
