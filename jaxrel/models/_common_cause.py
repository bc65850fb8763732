"""Common-cause groups, as a model file or Python gives them."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Self

from pydantic import Field, model_validator

from jaxrel.errors import LimitError, ModelError, _located, _unknown
from jaxrel.laws._common_cause import MAX_GROUP_EVENTS, expanded, too_many_events
from jaxrel.laws._expressions import Expression
from jaxrel.laws._lifetimes import share_of
from jaxrel.models._components import Reader, required
from jaxrel.models._keys import Name, Section, Share


class CommonCause(Section):
    """Like components that can fail together, by one of beta, alpha and mgl."""

    members: list[Name] = Field(min_length=2)
    beta: Share | None = Field(None, description="The share of failures that take all members.")
    alpha: list[Share] | None = Field(None, min_length=1, description="For 1, 2, ... members.")
    mgl: list[Share] | None = Field(None, min_length=1, description="Beta, gamma, and so on.")

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if sum(factors is not None for factors in (self.beta, self.alpha, self.mgl)) != 1:
            raise ValueError("takes one of beta, alpha, mgl")
        size = len(self.members)
        for key, factors, most in (("alpha", self.alpha, size), ("mgl", self.mgl, size - 1)):
            if len(factors or ()) > most:
                raise ValueError(f"{key} takes at most {most} factors for {size} members")
        if self.alpha and not any(self.alpha):
            raise ValueError("alpha needs a factor above 0")
        return self

    def causes(self, law: Expression, read: Reader) -> dict[str, dict[str, Expression]]:
        """For each member, the events that fail it. `law` is that of a member, by all causes."""
        if self.beta is not None:
            model, values = "beta-factor", {len(self.members): self.beta}
        elif self.alpha:
            model, values = "alpha-factor", dict(enumerate(self.alpha, 1))
        else:
            model, values = "MGL", dict(enumerate(self.mgl or (), 2))
        if too_many_events(len(self.members), values):
            raise LimitError(f"the group passes the limit of {MAX_GROUP_EVENTS:,} events")
        factors = {k: Expression("CCF-factor", read(value)) for k, value in values.items()}
        return expanded(self.members, model, factors, partial(share_of, law))


def causes(
    groups: Sequence[CommonCause],
    names: Sequence[str],
    events: Mapping[str, Expression],
    read: Reader,
) -> dict[str, dict[str, Expression]]:
    """For the members of all groups, the events that fail them."""
    found: dict[str, dict[str, Expression]] = {}
    known = set(names)
    for k, group in enumerate(groups):
        with _located(place=f"common_cause[{k}]"):
            for place, name in enumerate(group.members):
                if name not in known:
                    raise ModelError(_unknown("component", name, names))
                if name in found or name in group.members[:place]:
                    raise ModelError(f"{name!r} is a member twice; it can be in one group only")
            (first, law), *others = required(events, group.members).items()
            for name, other in others:
                if not _alike(law, other):
                    raise ModelError(
                        f"the members {first!r} and {name!r} have different data, but the factors "
                        "split one rate or probability; give all members the same"
                    )
            found |= (new := group.causes(law, read))
            for name in known.intersection(event for own in new.values() for event in own):
                raise ModelError(f"the event {name!r} of this group is a component already")
    return found


def _alike(first: Expression, second: Expression) -> bool:
    pairs, seen = [(first, second)], set()
    for a, b in pairs:  # grows as it is read
        if a is b or (a, b) in seen:
            continue
        seen.add((a, b))
        if (a.op, a.name, len(a.args)) != (b.op, b.name, len(b.args)):
            return False
        if a.op == "constant" and not math.isclose(a.pair[0], b.pair[0], rel_tol=1e-12):
            return False
        if not a.name:
            pairs += zip(a.args, b.args, strict=True)
    return True
