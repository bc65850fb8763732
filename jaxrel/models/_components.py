"""The data of a component, and the probability of failure that follows from them."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Self

from pydantic import Field, model_validator

from jaxrel._numerics.decimals import as_typed
from jaxrel.errors import ModelError, _located, _some, _unknown
from jaxrel.laws._expressions import TIME, Expression, complement, constant
from jaxrel.laws._lifetimes import either
from jaxrel.models._keys import Count, NonNegativeValue, PositiveValue, Section, Share, Value

EVERY = "*"
_RATES = ("exponential", "fit", "mttf", "mtbf")
LAWS = ("p", "q", *_RATES, "weibull", "erlang", "lognormal")
_FIT = 10**9  # hours

Reader = Callable[[Fraction | str], Expression]


class Weibull(Section):
    shape: PositiveValue
    scale: PositiveValue


class Erlang(Section):
    rate: NonNegativeValue = Field(description="Of each phase.")
    phases: Count


class Lognormal(Section):
    mu: Value = Field(description="The mean of the lifetime's logarithm.")
    sigma: PositiveValue


class Component(Section):
    """A probability, a rate or a lifetime, and how it is repaired. A number may be a parameter."""

    p: Value | None = Field(None, description="The probability of working.")
    q: Value | None = Field(None, description="The probability of having failed.")
    exponential: NonNegativeValue | None = Field(None, description="A constant failure rate.")
    fit: NonNegativeValue | None = Field(None, description="Failures in 1e9 hours.")
    mttf: PositiveValue | None = Field(None, description="1 / the failure rate.")
    mtbf: PositiveValue | None = Field(None, description="1 / the failure rate.")
    weibull: Weibull | None = Field(None, description="A Weibull lifetime.")
    erlang: Erlang | None = Field(None, description="An Erlang lifetime.")
    lognormal: Lognormal | None = Field(None, description="A lognormal lifetime.")
    mttr: NonNegativeValue | None = Field(None, description="The mean time to repair.")
    test_interval: PositiveValue | None = Field(None, description="The time between proof tests.")
    test_coverage: Share | None = Field(None, description="The share of failures that they find.")
    dormancy: Share | None = Field(None, description="The share of its rate that a spare has.")
    type: str | None = Field(None, description="Its type, for the survival signature.")

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        given = [key for key in LAWS if getattr(self, key) is not None]
        if len(given) > 1 or not (given or self.type):
            found = f", not {' and '.join(given)}" if given else ""
            raise ValueError(f"takes one of {', '.join(LAWS)}{found}")
        for key, value in (("p", self.p), ("q", self.q)):
            if isinstance(value, Fraction) and not 0 <= value.numerator <= value.denominator:
                raise ValueError(f"{key} should be between 0 and 1, not {as_typed(value)}")
        for key in ("mttr", "test_interval", "dormancy"):
            if getattr(self, key) is not None and not set(given) & set(_RATES):
                raise ValueError(f"{key} needs a constant failure rate: {', '.join(_RATES)}")
        if self.test_interval is None:
            if self.test_coverage is not None:
                raise ValueError("test_coverage needs a test_interval")
            if self.mttr == 0:
                raise ValueError("mttr should be greater than 0, unless there is a test_interval")
        return self

    def __str__(self) -> str:
        return _as_keys(self)

    @property
    def has_law(self) -> bool:
        return any(getattr(self, key) is not None for key in LAWS)

    @property
    def is_restored(self) -> bool:
        return self.mttr is not None or self.test_interval is not None

    def failure(self, read: Reader = constant) -> Expression | None:
        """The probability of being down at the mission time. `read` makes a value an expression."""
        if self.p is not None:
            return complement(read(self.p))
        if self.q is not None:
            return read(self.q)
        if life := self.weibull:
            return Expression("Weibull", read(life.scale), read(life.shape), constant(0), TIME)
        if self.erlang:
            return Expression("Erlang", read(self.erlang.rate), read(self.erlang.phases), TIME)
        if self.lognormal:
            return Expression(
                "lognormal", read(self.lognormal.mu), read(self.lognormal.sigma), TIME
            )
        return self.at_rate(rate, read) if (rate := self.rate(read)) else None

    def rate(self, read: Reader = constant) -> Expression | None:
        if self.fit is not None:
            return _quotient(self.fit, Fraction(_FIT), read)
        if mean := self.mttf or self.mtbf:
            return _quotient(Fraction(1), mean, read)
        return None if self.exponential is None else read(self.exponential)

    def at_rate(self, rate: Expression, read: Reader = constant) -> Expression:
        """The probability of being down, with this failure rate and its own repair and tests."""
        repair = [_quotient(Fraction(1), self.mttr, read)] if self.mttr else []
        if self.test_interval is None:
            if repair:
                return Expression("GLM", constant(0), rate, *repair, TIME)
            return Expression("exponential", rate, TIME)
        op, period = f"periodic-test/{4 + len(repair)}", read(self.test_interval)
        if self.test_coverage is None:
            return Expression(op, rate, *repair, period, period, TIME)
        coverage = Expression("CCF-factor", read(self.test_coverage))
        found, missed = (Expression("mul", x, rate) for x in (coverage, complement(coverage)))
        tested = Expression(op, found, *repair, period, period, TIME)
        return either(tested, Expression("exponential", missed, TIME))


def _as_keys(section: Section) -> str:
    def text(value: object) -> str:
        if isinstance(value, Section):
            return f"{{ {_as_keys(value)} }}"
        return as_typed(value) if isinstance(value, Fraction) else str(value)

    return ", ".join(f"{key} = {text(value)}" for key, value in section if value is not None)


def _quotient(above: Fraction | str, below: Fraction | str, read: Reader) -> Expression:
    if isinstance(above, str) or isinstance(below, str):
        return Expression("div", read(above), read(below))
    return constant(above / below)


def failures(
    names: Sequence[str],
    entries: Mapping[str, Component],
    from_files: Mapping[str, Expression],
    read: Reader = constant,
) -> dict[str, Expression]:
    """Of those that have one. A named entry comes first, then a fault-tree file, then "*"."""
    if unknown := entries.keys() - {*names, EVERY}:
        name = next(name for name in entries if name in unknown)
        raise ModelError(_unknown("component", name, names), place="components")
    own = {}
    for name, entry in entries.items():
        with _located(place=f"components.{name}"):
            own[name] = entry.failure(read)
    found = ((name, own.get(name) or from_files.get(name) or own.get(EVERY)) for name in names)
    return {name: event for name, event in found if event}


def required(events: Mapping[str, Expression], names: Sequence[str]) -> dict[str, Expression]:
    if missing := [name for name in names if name not in events]:
        raise ModelError(
            f"no probability or lifetime is given for {_some(missing)}; "
            f'add each to components, or add "{EVERY}" for all that have none'
        )
    return {name: events[name] for name in names}
