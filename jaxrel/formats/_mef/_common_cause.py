"""The common-cause groups of a MEF file."""

from jaxrel.errors import LimitError, _unknown
from jaxrel.formats._mef._definitions import Definition
from jaxrel.formats._mef._stochastic import Stochastic
from jaxrel.laws._common_cause import MAX_GROUP_EVENTS, expanded, too_many_events
from jaxrel.laws._expressions import Expression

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
    if too_many_events(size, factors):
        cause = f"the group {group.name!r} passes the limit of {MAX_GROUP_EVENTS:,} events"
        raise LimitError(cause, file.name, f"line {group.element.sourceline}")

    distribution = file.children(group.element.find("distribution"), 1, 1)[0]
    origin = file.name, distribution.sourceline
    total = Expression("CCF-factor", stochastic.read(distribution, group), origin=origin)
    return expanded(members, model, factors, lambda k: Expression("mul", k, total, origin=origin))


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
