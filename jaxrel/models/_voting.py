"""The model of a weighted voting system."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import ClassVar

from jaxrel import voting
from jaxrel._text import counted
from jaxrel.errors import ModelError
from jaxrel.models._model import Listing, Model
from jaxrel.voting._panel import RATES, require_single
from jaxrel.voting._reliability import Bounds
from jaxrel.voting._rule import Ties, matched


@dataclass(frozen=True, eq=False, repr=False)
class VotingModel(Model):
    """Voting units, known by their error rates or by a log of their votes, and a rule to score.

    `symmetric` and `ties` bind the rules that are sought; `ties` is the rule's, or else "fail".
    """

    kind: ClassVar[str] = "voting"

    units: voting.Panel | voting.Log
    rule: voting.Rule | None = None
    _: KW_ONLY
    symmetric: bool = False
    ties: Ties | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.units, voting.Panel | voting.Log):
            raise ModelError(f"the units should be a Panel or a Log, not {self.units!r:.60}")
        if isinstance(self.units, voting.Panel):
            require_single(self.units)
        if self.rule is None:
            return
        if not isinstance(self.rule, voting.Rule) or self.rule.shape:
            raise ModelError(f"expected one Rule, not {self.rule!r:.60}")
        object.__setattr__(self, "rule", matched(self.rule, self.units.size, self.units.names))

    def __repr__(self) -> str:
        log = f", logged in {len(self.log.truth):,} cases" if self.log else ""
        return f"<VotingModel of {counted(self.units.size, 'unit')}{log}>"

    @property
    def names(self) -> tuple[str, ...]:
        """In the order of every array. Units without names are numbered from 1."""
        given = self.units.names or (self.rule.names if self.rule else ())
        return given or tuple(str(k + 1) for k in range(self.units.size))

    @property
    def log(self) -> voting.Log | None:
        return self.units if isinstance(self.units, voting.Log) else None

    @cached_property
    def panel(self) -> voting.Panel:
        return self.units.panel if isinstance(self.units, voting.Log) else self.units

    @property
    def sought_ties(self) -> Ties:
        return self.ties or (self.rule.ties if self.rule else "fail")

    def given_rule(self) -> voting.Rule:
        """The rule, for an analysis that cannot do without."""
        if self.rule is None:
            hint = "; a log has none, but `fit` finds some" if self.log else ""
            raise ModelError(f"needs a weight, or w0 and w1, for each unit{hint}")
        return self.rule

    @cached_property
    def bounds(self) -> Bounds:
        """The score of the rule. Several analyses read their figure from this one computation."""
        return voting.bounds(self.panel, self.given_rule())

    def _listing(self) -> Listing:
        columns = {rate: getattr(self.panel, rate) for rate in RATES}
        columns |= {"w0": self.rule.w0, "w1": self.rule.w1} if self.rule else {}
        rows = zip(self.names, *(map(float, x) for x in columns.values()), strict=True)
        return ("unit", *columns), rows
