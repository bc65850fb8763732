"""The model file of a weighted voting system."""

import sys
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Annotated, Any, Literal, Self

from pydantic import Field, WrapValidator, model_validator

from jaxrel import voting
from jaxrel.errors import ModelError, _located, _some
from jaxrel.formats._schema import ModelFile
from jaxrel.formats._source import Source
from jaxrel.formats._votes import VotesSection
from jaxrel.models._keys import Exact, Probability, Section
from jaxrel.models._voting import VotingModel
from jaxrel.voting._panel import RATES
from jaxrel.voting._rule import checked_threshold, checked_weight


def _checked_as_typed(check: Callable[[Any], Fraction]) -> WrapValidator:
    """Check a number once it is known to be one, and quote it as the user wrote it."""

    def validate(value: Any, as_number: Callable[[Any], Fraction]) -> Fraction:
        as_number(value)
        return check(value)

    return WrapValidator(validate)


Weight = Annotated[Exact, _checked_as_typed(checked_weight)]
Threshold = Annotated[Exact, _checked_as_typed(checked_threshold)]


class Unit(Section):
    q01: Probability = Field(0, description="The probability of a yes to a false proposition.")
    q0x: Probability = Field(0, description="The probability of abstaining on a false one.")
    q10: Probability = Field(0, description="The probability of a no to a true proposition.")
    q1x: Probability = Field(0, description="The probability of abstaining on a true one.")
    weight: Weight | None = Field(None, description="The weight of both a no and a yes.")
    w0: Weight | None = Field(None, description="The weight of a no.")
    w1: Weight | None = Field(None, description="The weight of a yes.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for keys, total in (("q01 + q0x", self.q01 + self.q0x), ("q10 + q1x", self.q10 + self.q1x)):
            if total > 1 + sys.float_info.epsilon:
                raise ValueError(f"{keys} is {total:.15g}, but probabilities sum to at most 1")
        if (self.w0 is None) != (self.w1 is None) or None not in (self.weight, self.w0):
            raise ValueError("takes either weight, or both w0 and w1")
        return self

    @property
    def weights(self) -> tuple[Fraction | None, Fraction | None]:
        return (self.w0, self.w1) if self.weight is None else (self.weight, self.weight)


class VotingFile(ModelFile):
    """Units that vote on a proposition, and the weights that turn their votes into a decision."""

    kind: Literal["voting"]
    prior: Probability | None = Field(
        None, description="The probability that the proposition is true; a log has its own."
    )
    units: dict[str, Unit] | None = Field(None, min_length=1, description="The units by name.")
    votes: VotesSection | None = Field(None, description="A log of votes, in place of the units.")
    threshold: Threshold | None = Field(
        None,
        description="The share of the weight cast that yes must pass; 0.5 if absent.",
    )
    ties: Literal["fail", "accept"] = Field("fail", description="What a sum of exactly 0 does.")
    symmetric: bool = Field(False, strict=True, description="Keep w0 = w1 when seeking weights.")

    def build(self, source: Source) -> VotingModel:
        units: voting.Panel | voting.Log
        if self.votes:
            if self.units:
                raise ModelError("takes the place of `units`, so give only one", place="votes")
            with _located(place="votes"):
                units, rule = self.votes.log(source, self.prior), None
        elif not self.units:
            raise ModelError("is required, but missing; or give a log as `votes`", place="units")
        elif self.prior is None:
            raise ModelError("is required, but missing", place="prior")
        else:
            with _located(place="units"):
                units, rule = _panel(self.units, self.prior), self._rule(self.units)
        return VotingModel(
            units,
            rule,
            symmetric=self.symmetric,
            ties=self.ties,
            settings=self.settings,
            notes=tuple(source.notes),
        )

    def _rule(self, units: Mapping[str, Unit]) -> voting.Rule | None:
        unweighted = [name for name, unit in units.items() if None in unit.weights]
        if len(unweighted) == len(units):
            return None
        if unweighted:
            raise ModelError(f"some units have weights, but not {_some(unweighted)}")
        w0, w1 = zip(*(unit.weights for unit in units.values()), strict=True)
        threshold = 0.5 if self.threshold is None else self.threshold
        return voting.Rule(w0, w1, threshold=threshold, ties=self.ties, names=units)


def _panel(units: Mapping[str, Unit], prior: float) -> voting.Panel:
    if "*" in units:
        raise ModelError('"*" stands for no unit here; list each by name')
    rates = {q: [getattr(unit, q) for unit in units.values()] for q in RATES}
    return voting.Panel(**rates, prior=prior, names=units)
