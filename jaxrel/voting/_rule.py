"""Weights and a threshold, which turn votes into a decision."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import numpy as np
from jaxtyping import ArrayLike, Int

from jaxrel._numerics.arrays import check_known, xp
from jaxrel._numerics.decimals import exact
from jaxrel.errors import ModelError
from jaxrel.voting._steps import Steps, sign_of_sum, steps_of
from jaxrel.voting._units import Names, by_unit, places
from jaxrel.voting._votes import checked_votes

Ties = Literal["fail", "accept"]

_LARGEST = int(sys.float_info.max)


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Rule:
    """A no adds `-threshold * w0` and a yes `(1 - threshold) * w1`; a sum above 0 accepts.

    `w1` is `w0` unless given. The numbers are kept as fractions, and a float stands for the
    shortest decimal that prints it. A sum of exactly 0 is a failure, or accepts if `ties` is
    "accept" and some unit has voted. Weights in a mapping or series give the rule its `names`.

    Leading axes of the weights or the threshold make a batch of the given `shape`. Its numbers
    are arrays of fractions, and `rule[k]` is one of its rules.
    """

    w0: tuple[Fraction, ...]
    w1: tuple[Fraction, ...]
    threshold: Fraction
    ties: Ties
    names: Names
    shape: tuple[int, ...]

    def __init__(
        self,
        w0: Any,
        w1: Any = None,
        *,
        threshold: Any = 0.5,
        ties: Ties = "fail",
        names: Iterable[str] = (),
    ) -> None:
        check_known("a rule's weights and threshold", w0, w1, threshold)
        names, (w0, w1) = by_unit({"w0": w0, "w1": w0 if w1 is None else w1}, names)
        w0, w1, threshold = _weights(w0), _weights(w1), _fractions(threshold, checked_threshold)
        size = w0.shape[-1]
        for what, count in (("w1 has", w1.shape[-1]), ("the names are", len(names) or size)):
            if count != size:
                raise ModelError(f"w0 has {size} weights, but {what} {count}")
        if ties not in ("fail", "accept"):
            raise ModelError(f"ties should be 'fail' or 'accept', not {ties!r}")
        if shape := batch_shape(w0.shape[:-1], w1.shape[:-1], threshold.shape):
            w0, w1 = (np.broadcast_to(w, (*shape, size)) for w in (w0, w1))
            threshold = np.broadcast_to(threshold, shape)
        else:
            w0, w1, threshold = tuple(w0), tuple(w1), threshold.item()
        vars(self).update(w0=w0, w1=w1, threshold=threshold, ties=ties, names=names, shape=shape)

    @property
    def size(self) -> int:
        """The number of units."""
        return np.asarray(self.w0).shape[-1] if self.shape else len(self.w0)

    def decide(self, votes: object) -> Int[ArrayLike, "*batch_then_cases"]:
        """1 to accept, -1 to reject and 0 for no decision, for votes of the shape (..., n).

        A vote is 1 for yes, -1 for no, or 0 to abstain. Each rule of a batch decides every case.
        """
        _, votes = checked_votes(votes, self.names)
        if votes.shape[-1] != self.size:
            found = f"the votes have the shape {votes.shape}"
            raise ModelError(f"the rule has weights for {self.size} units, but {found}")
        each = [sign_of_sum(strict_steps(self[k]), votes) for k in np.ndindex(self.shape)]
        return xp.reshape(xp.asarray(each), self.shape + votes.shape[:-1])

    def __getitem__(self, index: Any) -> "Rule":
        if not self.shape and index == ():
            return self
        numbers = np.asarray(self.w0), np.asarray(self.w1), np.asarray(self.threshold)[..., None]
        chosen = np.arange(numbers[2].size).reshape(self.shape)[index]
        w0, w1, threshold = (x.reshape(-1, x.shape[-1])[chosen] for x in numbers)
        return Rule(w0, w1, threshold=threshold[..., 0], ties=self.ties, names=self.names)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Rule):
            return NotImplemented
        by_place = not (self.names and other.names)
        return self._key() == other._key() and (by_place or self.names == other.names)

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple:
        numbers = (self.w0, self.w1, (self.threshold,))
        return (
            self.shape,
            self.ties,
            *(tuple(np.asarray(x).flat) if self.shape else x for x in numbers),
        )

    def __repr__(self) -> str:
        if self.shape:
            return f"<Rule for {self.size} units, in a batch of the shape {self.shape}>"
        w0, w1 = ([float(w) for w in weights] for weights in (self.w0, self.w1))
        names = f", names={self.names}" if self.names else ""
        return f"Rule({w0}, {w1}, threshold={float(self.threshold)}, ties={self.ties!r}{names})"


def _weights(values: Any) -> np.ndarray:
    weights = _fractions(values, checked_weight)
    if not weights.ndim or not weights.shape[-1]:
        raise ModelError("the weights should be a sequence with one number for each unit")
    return weights


def _fractions(values: Any, check: Callable[[Any], Fraction]) -> np.ndarray:
    """Lists keep their numbers as typed, and arrays their own precision."""
    values = np.array(values, object if isinstance(values, list | tuple) else None)
    return np.fromiter(map(check, values.flat), object, values.size).reshape(values.shape)


def checked_weight(value: Any) -> Fraction:
    weight = exact(value)
    if weight.numerator < 0:
        raise ModelError(f"a weight should not be negative, but is {value}")
    if weight.numerator > _LARGEST and weight > _LARGEST:  # the first test is far quicker
        raise ModelError(f"a weight should be finite in float64, but is {value}")
    return weight


def checked_threshold(value: Any) -> Fraction:
    if not 0 <= (threshold := exact(value)) <= 1:
        raise ModelError(f"the threshold should lie in [0, 1], not {value}")
    return threshold


def batch_shape(*shapes: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes) if any(shapes) else ()
    except ValueError:
        shown = " and ".join(map(str, filter(None, shapes)))
        raise ModelError(f"batches of the shapes {shown} do not broadcast") from None


def matched(rule: Rule, size: int, names: Names) -> Rule:
    """The rule for a panel of this size: in the order of its names, if both have some."""
    if names and rule.names and names != rule.names:
        order = places(names, rule.names, "the rule")
        w0, w1 = (np.asarray(w)[..., order] for w in (rule.w0, rule.w1))
        return Rule(w0, w1, threshold=rule.threshold, ties=rule.ties, names=names)
    if rule.size != size:
        raise ModelError(f"the rule has weights for {rule.size} units, but the panel has {size}")
    return rule


def each_rule(rule: Rule, shape: tuple[int, ...]) -> Iterator[Rule]:
    """The rules of a batch one by one, once it is broadcast to this shape."""
    rules = np.fromiter((rule[index] for index in np.ndindex(rule.shape)), object)
    return iter(np.broadcast_to(rules.reshape(rule.shape), shape).flat)


def stacked(rules: Sequence[Rule], shape: tuple[int, ...], names: Names) -> Rule:
    """Rules of one size as a batch of this shape, which may be that of a single rule."""
    w0, w1 = np.array([[r.w0 for r in rules], [r.w1 for r in rules]]).reshape(2, *shape, -1)
    threshold = np.reshape([rule.threshold for rule in rules], shape)
    return Rule(w0, w1, threshold=threshold, ties=rules[0].ties, names=names)


def whole_steps(rule: Rule) -> Steps:
    """Small whole steps whose sum has the sign of the rule's sum, however the units vote."""
    if rule.shape:
        raise ModelError(f"expected one rule, not a batch of shape {rule.shape}")
    return steps_of(rule.w0, rule.w1, rule.threshold)


def strict_steps(rule: Rule) -> Steps:
    """Whole steps whose sum is above 0 just when the rule accepts, and below when it rejects."""
    steps = whole_steps(rule)
    if rule.ties == "fail":
        return steps
    # Each vote cast leans to yes, by too little to matter except in a tie.
    scale = len(steps) + 1
    return [(no * scale + 1, 0, yes * scale + 1) for no, _, yes in steps]
