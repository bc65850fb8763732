"""The model of a weighted voting system."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from jaxrel import voting
from jaxrel.errors import ModelError
from jaxrel.models._model import Model
from jaxrel.voting._reliability import Bounds
from jaxrel.voting._rule import Ties


@dataclass(frozen=True, kw_only=True, eq=False)
class VotingModel(Model):
    """A panel of units, with the rule to score if there is one.

    `names` are in the order of every array. `symmetric` and `ties` bind the rules that are sought.
    """

    kind: ClassVar[str] = "voting"

    names: tuple[str, ...]
    panel: voting.Panel
    rule: voting.Rule | None = None
    symmetric: bool = False
    ties: Ties = "fail"

    def given_rule(self) -> voting.Rule:
        """The rule, for an analysis that cannot do without."""
        if self.rule is None:
            raise ModelError("needs a weight, or w0 and w1, for each unit")
        return self.rule

    @cached_property
    def bounds(self) -> Bounds:
        """The score of the rule. Several analyses read their figure from this one computation."""
        return voting.bounds(self.panel, self.given_rule())
