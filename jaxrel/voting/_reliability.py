"""The probability that a rule decides rightly: exact, or between guaranteed bounds."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxrel._numerics.arrays import xp
from jaxrel.voting._panel import ABSTAIN, Panel, each_panel, vote_laws
from jaxrel.voting._rule import Rule, batch_shape, each_rule, matched, whole_steps
from jaxrel.voting._steps import Steps, span
from jaxrel.voting._sums import quick_span, sides, sides_of_each, work


class Score(NamedTuple):
    """How well a rule does. `q00` and `q11` are the reliabilities given false and given true."""

    reliability: Any
    unreliability: Any
    q00: Any
    q11: Any


class Bounds(NamedTuple):
    """Each field of the exact score lies between the same fields of these two."""

    lower: Score
    upper: Score


def reliability(panel: Panel, rule: Rule) -> Float[Array, "*batch"]:
    """The exact probability of the right decision (Ramirez-Marquez, equation 2)."""
    return score(panel, rule).reliability


def unreliability(panel: Panel, rule: Rule) -> Float[Array, "*batch"]:
    """The exact probability of a wrong decision or of none, to full relative precision."""
    return score(panel, rule).unreliability


def q00(panel: Panel, rule: Rule) -> Float[Array, "*batch"]:
    """The exact probability that a false proposition is rejected."""
    return score(panel, rule).q00


def q11(panel: Panel, rule: Rule) -> Float[Array, "*batch"]:
    """The exact probability that a true proposition is accepted."""
    return score(panel, rule).q11


def score(panel: Panel, rule: Rule) -> Score:
    """All four exact figures, for the price of one."""
    rule = matched(rule, panel.size, panel.names)
    if rule.shape:
        return _rule_by_rule(score, panel, rule)
    steps = whole_steps(rule)
    return _each(panel, lambda one: _score(one, rule, _sides(one, rule, steps)))


def bounds(panel: Panel, rule: Rule) -> Bounds:
    """Guaranteed bounds on the score of any rule. They coincide where the exact value is in reach.

    Rounding every step down can only turn a decision towards no, and rounding up towards yes.
    """
    rule = matched(rule, panel.size, panel.names)
    if rule.shape:
        return _rule_by_rule(bounds, panel, rule)
    steps = whole_steps(rule)
    if work(steps) < np.inf:
        return Bounds(*[score(panel, rule)] * 2)
    unit = _coarse_unit(steps)
    down = [(no // unit, 0, yes // unit) for no, _, yes in steps]
    up = [(-(-no // unit), 0, -(-yes // unit)) for no, _, yes in steps]

    def enclose(one: Panel) -> Bounds:
        to_no, to_yes = _sides(one, rule, down), _sides(one, rule, up)
        worst = _score(one, rule, jnp.stack([to_yes[0], to_no[1]]))
        best = _score(one, rule, jnp.stack([to_no[0], to_yes[1]]))
        lower = worst._replace(unreliability=best.unreliability)
        upper = best._replace(unreliability=worst.unreliability)
        return _with_rounding_error(lower, upper, panel.size)

    return _each(panel, enclose)


def unreliabilities(panel: Panel, rules: Sequence[Rule], most_work: float = np.inf) -> np.ndarray:
    """For searches among rules with the same `ties`: the probability that each fails.

    It is exact where that takes at most `most_work`, and else has the steps rounded.
    """
    laws, accepts = vote_laws(panel), rules[0].ties == "accept"
    steps = [_within(whole_steps(rule), most_work) for rule in rules]
    tables = sides_of_each(laws, steps, zero_is_high=(True, accepts))
    silence = laws[1, :, ABSTAIN].prod() * accepts
    return (1 - panel.prior) * tables[:, 0, 1] + panel.prior * (tables[:, 1, 0] + silence)


def _within(steps: Steps, most_work: float) -> Steps:
    if work(steps) <= most_work:
        return steps
    unit = -(-span(steps) * len(steps) // int(most_work))
    return [((no + unit // 2) // unit, 0, (yes + unit // 2) // unit) for no, _, yes in steps]


def _coarse_unit(steps: Steps) -> int:
    return -(-span(steps) // quick_span(len(steps)))


def _each(panel: Panel, function: Callable[[Panel], Any]) -> Any:
    """Map over the axes that stack panels."""
    for _ in panel.shape:
        function = jax.vmap(function)
    return function(panel)


def _rule_by_rule(function: Callable[[Panel, Rule], Any], panel: Panel, rules: Rule) -> Any:
    """Each rule has its own order of the sums, which the host finds."""
    shape = batch_shape(panel.shape, rules.shape)
    pairs = zip(each_panel(panel, shape), each_rule(rules, shape), strict=True)
    found = [function(*pair) for pair in pairs]
    return jax.tree.map(lambda *x: jnp.asarray(xp.stack(x).reshape(shape)), *found)


def _sides(panel: Panel, rule: Rule, steps: Steps) -> Float[Array, "2 2"]:
    # A tie never rejects, and it accepts only on request.
    return sides(vote_laws(panel), steps, zero_is_high=(True, rule.ties == "accept"))


def _score(panel: Panel, rule: Rule, table: Float[Array, "2 2"]) -> Score:
    # Where ties accept, the table has counted total silence among them.
    silence = xp.prod(vote_laws(panel)[1, :, ABSTAIN]) * (rule.ties == "accept")
    return _combine(table, silence, panel.prior)


@jax.jit
def _combine(table: Float[Array, "2 2"], silence: Array, prior: Array) -> Score:
    right = jnp.stack([table[0, 0], table[1, 1] - silence])
    wrong = jnp.stack([table[0, 1], table[1, 0] + silence])
    # Of two complements, the smaller has more correct digits.
    right, wrong = (
        jnp.where(wrong < right, 1 - wrong, right),
        jnp.where(right < wrong, 1 - right, wrong),
    )
    right = jnp.where(right < 0, 0, right)
    priors = jnp.stack([1 - prior, prior])
    return Score(priors @ right, priors @ wrong, right[0], right[1])


@jax.jit
def _with_rounding_error(lower: Score, upper: Score, units: int) -> Bounds:
    """Every term is positive, so each operation adds at most one relative rounding error."""
    floats = jnp.finfo(lower.reliability.dtype)
    error = (4 * units + 256) * floats.eps
    underflow = floats.tiny / floats.eps
    return Bounds(
        Score(*(x * (1 - error) for x in lower)),
        Score(*(jnp.minimum(x * (1 + error) + underflow, 1) for x in upper)),
    )
