"""The operations of expressions, on arrays.

A number travels as the pair (x, 1 - x), so that a probability near 1 keeps its complement.
`xp` is `numpy` or `jax.numpy`.
"""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from jaxrel.laws import _failure_laws as laws
from jaxrel.laws._failure_laws import Pair


class Operation(NamedTuple):
    """`apply(xp, *pairs)` is a pair; for a deviate, its mean. `needs` puts `valid` in words.

    One from outside the table may bring its `slope`: its derivative in its last argument.
    """

    apply: Callable[..., Pair]
    valid: Callable[..., Any] | None = None
    needs: str = ""
    slope: "Operation | None" = None


def of_values_to_pair(function: Callable[..., Pair]) -> Callable[..., Pair]:
    """The `apply` of a function that takes no complements, but gives its own."""
    return lambda xp, *pairs: function(xp, *(x for x, _ in pairs))


def of_values(function: Callable[..., Any]) -> Callable[..., Pair]:
    def apply(xp: Any, *pairs: Pair) -> Pair:
        x = function(xp, *(x for x, _ in pairs))
        return x, 1 - x

    return apply


def _function(name: str) -> Operation:
    return Operation(of_values(lambda xp, *args: getattr(xp, name)(*args)))


def _test(holds: Callable[[Any, Any], Any]) -> Operation:
    """1 or 0. An undefined argument leaves the result undefined, and does not pass as false."""
    return Operation(
        of_values(
            lambda xp, a, b: xp.where(
                xp.isnan(a) | xp.isnan(b), xp.nan, xp.where(holds(a, b), 1.0, 0.0)
            )
        )
    )


def _product(xp: Any, a: Pair, b: Pair) -> Pair:
    x = a[0] * b[0]
    probabilities = (a[0] >= 0) & (a[1] >= 0) & (b[0] >= 0) & (b[1] >= 0)
    return x, xp.where(probabilities & (x > 0.5), a[1] + a[0] * b[1], 1 - x)


def _choice(xp: Any, condition: Pair, then: Pair, otherwise: Pair) -> Pair:
    x, rest = (
        xp.where(xp.isnan(condition[0]), xp.nan, xp.where(condition[0] != 0, a, b))
        for a, b in zip(then, otherwise, strict=True)
    )
    return x, rest


def _hazard_share(xp: Any, share: Pair, life: Pair) -> Pair:
    """The lifetime whose hazard rate is a share of another's."""
    q, p = life
    early, late = xp.log1p(-xp.where(q < 0.5, q, 0)), xp.log(xp.where(p > 0, p, 1))
    down, up = laws.exponential(xp, share[0], -xp.where(q < 0.5, early, late))
    ended = (p == 0) & (share[0] > 0)
    return xp.where(ended, 1, down), xp.where(ended, 0, up)


def _all(*conditions: Any) -> Any:
    result = conditions[0]
    for condition in conditions[1:]:
        result = result & condition
    return result


def _not_negative(*values: Any) -> Any:
    return _all(*(value >= 0 for value in values))


def _valid_schedule(period: Any, time: Any, *others: Any) -> Any:
    return _not_negative(time, *others) & (time < period * laws.MAX_TESTS)


def _valid_test(*args: Any) -> Any:
    period, shock, length, coverage, bad_restart, time = (args[i] for i in (3, 5, 6, 8, 9, 10))
    bounded = _all(shock <= 1, coverage <= 1, bad_restart <= 1, length <= period)
    return _valid_schedule(period, time, *args) & bounded


_FUNCTIONS = "abs acos asin atan ceil cos cosh floor log log10 pow sin sinh sqrt tan tanh"
_SCHEDULE = "no negative argument and a positive time between tests"

OPERATIONS: dict[str, Operation] = {
    **{name: _function(name) for name in _FUNCTIONS.split()},
    "neg": _function("negative"),
    "add": _function("add"),
    "sub": _function("subtract"),
    "div": _function("divide"),
    "mod": _function("fmod"),
    "min": _function("minimum"),
    "max": _function("maximum"),
    "mul": Operation(_product),
    "exp": Operation(of_values_to_pair(lambda xp, x: (xp.exp(x), -xp.expm1(x)))),
    "parameter": Operation(lambda xp, pair: pair),
    "complement": Operation(lambda xp, pair: (pair[1], pair[0])),
    "and": _test(lambda a, b: (a != 0) & (b != 0)),
    "or": _test(lambda a, b: (a != 0) | (b != 0)),
    "eq": _test(operator.eq),
    "df": _test(operator.ne),
    "lt": _test(operator.lt),
    "gt": _test(operator.gt),
    "leq": _test(operator.le),
    "geq": _test(operator.ge),
    "ite": Operation(_choice),
    "exponential": Operation(
        of_values_to_pair(laws.exponential), _not_negative, "no negative argument"
    ),
    "GLM": Operation(
        of_values_to_pair(laws.repairable),
        lambda on_demand, *rest: _not_negative(on_demand, *rest) & (on_demand <= 1),
        "a probability, then no negative argument",
    ),
    "Weibull": Operation(
        of_values_to_pair(laws.weibull),
        lambda scale, shape, *times: (scale > 0) & (shape > 0) & _not_negative(*times),
        "a positive scale and shape, and no negative time",
    ),
    "Erlang": Operation(
        of_values_to_pair(laws.erlang),
        lambda rate, phases, time: _not_negative(rate, time) & (phases >= 1) & (phases % 1 == 0),
        "no negative argument, and a whole number of phases",
    ),
    "lognormal": Operation(
        of_values_to_pair(laws.lognormal),
        lambda _, sigma, time: (sigma > 0) & (time >= 0),
        "a positive sigma",
    ),
    "hazard-share": Operation(_hazard_share),
    "periodic-test/4": Operation(
        of_values_to_pair(laws.renewed_by_tests),
        lambda rate, period, first, time: _valid_schedule(period, time, rate, first),
        _SCHEDULE,
    ),
    "periodic-test/5": Operation(
        of_values_to_pair(laws.repaired_after_tests),
        lambda rate, mu, period, first, time: _valid_schedule(period, time, rate, mu, first),
        _SCHEDULE,
    ),
    "periodic-test/11": Operation(
        of_values_to_pair(laws.periodically_tested),
        _valid_test,
        f"{_SCHEDULE}, tests no longer than that, and probabilities of at most 1",
    ),
    "CCF-factor": Operation(
        lambda xp, pair: pair, lambda x: (x >= 0) & (x <= 1), "a value between 0 and 1"
    ),
    "uniform-deviate": Operation(
        lambda xp, a, b: ((a[0] + b[0]) / 2, (a[1] + b[1]) / 2),
        operator.le,
        "its lower bound first",
    ),
    "normal-deviate": Operation(
        lambda xp, mean, _: mean, lambda _, std: std >= 0, "a standard deviation of at least 0"
    ),
    "lognormal-deviate/2": Operation(
        of_values(lambda xp, mu, sigma: xp.exp(mu + sigma**2 / 2)),
        lambda _, sigma: sigma >= 0,
        "a sigma of at least 0",
    ),
    "lognormal-deviate/3": Operation(
        lambda xp, mean, *_: mean,
        lambda mean, factor, level: _all(mean >= 0, factor >= 1, level > 0.5, level < 1),
        "a mean of at least 0, an error factor of at least 1 and a level between 0.5 and 1",
    ),
    "gamma-deviate": Operation(
        of_values(lambda xp, shape, scale: shape * scale),
        lambda shape, scale: (shape > 0) & (scale > 0),
        "a positive shape and scale",
    ),
    "beta-deviate": Operation(
        of_values_to_pair(lambda xp, a, b: (a / (a + b), b / (a + b))),
        lambda a, b: (a > 0) & (b > 0),
        "two positive shapes",
    ),
    # Its arguments are its mean, its least width of a bin, and an expression that draws from it.
    "histogram": Operation(
        lambda xp, mean, *_: mean, lambda _, width, __: width > 0, "bounds that ascend"
    ),
}
