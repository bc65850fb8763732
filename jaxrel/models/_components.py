"""The data of a component."""

from typing import Self

from pydantic import Field, model_validator

from jaxrel._numerics.decimals import as_typed
from jaxrel.laws import _expressions as expressions
from jaxrel.laws._expressions import Expression
from jaxrel.models._keys import Exact, NonNegative, Positive, Section

EVERY = "*"
_LAWS = ("p", "q", "exponential", "weibull")


class Weibull(Section):
    shape: Positive
    scale: Positive


class Component(Section):
    """How likely a component is to work: at most one of p, q, exponential and weibull."""

    p: Exact | None = Field(None, description="The probability of working.")
    q: Exact | None = Field(None, description="The probability of having failed.")
    exponential: NonNegative | None = Field(None, description="A constant failure rate.")
    weibull: Weibull | None = Field(None, description="A Weibull lifetime.")
    type: str | None = Field(None, description="Its type, for the survival signature.")

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        given = [key for key in _LAWS if getattr(self, key) is not None]
        if len(given) > 1 or not (given or self.type):
            found = f", not {' and '.join(given)}" if given else ""
            raise ValueError(f"takes one of {', '.join(_LAWS)}{found}")
        for key, value in (("p", self.p), ("q", self.q)):
            if value is not None and not 0 <= value <= 1:
                raise ValueError(f"{key} should be between 0 and 1, not {as_typed(value)}")
        return self

    def failure(self) -> Expression | None:
        if self.p is not None:
            return expressions.complement(expressions.constant(self.p))
        if self.q is not None:
            return expressions.constant(self.q)
        if self.exponential is not None:
            return expressions.exponential(self.exponential)
        if self.weibull is not None:
            return expressions.weibull(self.weibull.shape, self.weibull.scale)
        return None
