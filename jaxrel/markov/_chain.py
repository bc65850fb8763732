"""Chains whose rates are products of factors, so that one chain serves for all their values."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxrel.laws._expressions import Expression

FAILED, SAFE = 0, 1  # the states in which the chain ends
START = -1  # the source of the "transitions" that give the probabilities at time 0
ONE = 0  # the factor 1. Argument i is the factor 2i + 1, and its complement is 2i + 2.


class Transitions(NamedTuple):
    """Each has the rate `times` its `term`."""

    source: np.ndarray
    target: np.ndarray
    term: np.ndarray
    times: np.ndarray


class Chain(NamedTuple):
    """`terms` are lists of factors. Any state can be reached in `depth` steps without a detour."""

    size: int
    transitions: Transitions
    terms: Sequence[tuple[int, ...]]
    depth: int


class Arguments:
    """The expressions of a chain's factors. Equal numbers are one factor, so that parts lump."""

    def __init__(self) -> None:
        self.expressions: list[Expression] = []
        self._factors: dict[object, int | None] = {(0.0, 1.0): None, (1.0, 0.0): ONE}

    def factor(self, expression: Expression | None) -> int | None:
        """None for no expression, or for the number 0."""
        if expression is None:
            return None
        key = _form(expression)
        if key not in self._factors:
            self._factors[key] = 2 * len(self.expressions) + 1
            self.expressions.append(expression)
        return self._factors[key]


def _form(expression: Expression, depth: int = 4) -> object:
    """Equal for expressions that are always equal, such as 1 / mttf written for each part."""
    if expression.op == "constant":
        return expression.pair
    if expression.name:
        return expression.name
    if not depth or expression.op not in ("mul", "div", "add", "sub", "complement"):
        return expression
    return expression.op, *(_form(arg, depth - 1) for arg in expression.args)


def joined(parts: Sequence[Transitions]) -> Transitions:
    return Transitions(*map(np.concatenate, zip(*parts, strict=True)))


def merged(transitions: Transitions) -> Transitions:
    """With one transition for each source, target and term, in the order of their targets."""
    source, target, term, times = transitions
    order = np.lexsort((term, target.astype(np.int64) << 32 | source + 1))
    source, target, term = source[order], target[order], term[order]
    first = np.ones(len(order), bool)
    first[1:] = (source[1:] != source[:-1]) | (target[1:] != target[:-1]) | (term[1:] != term[:-1])
    total = np.bincount(np.cumsum(first) - 1, times[order])
    return Transitions(source[first], target[first], term[first], total)
