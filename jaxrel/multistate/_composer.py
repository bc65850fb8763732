"""A system's formula or network to the terms of its generating function."""

import operator
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce

import numpy as np

from jaxrel.diagrams._syntax import Grammar, Step
from jaxrel.errors import ModelError
from jaxrel.multistate._flow import Edge, Node, maximum_flow
from jaxrel.multistate._levels import Levels, Operator, harmonic
from jaxrel.multistate._plan import Plan, Terms, certain
from jaxrel.multistate._sums import Addend, add_up
from jaxrel.multistate._ufunction import UFunction

GRAMMAR = Grammar(infix="+*", functions=("min", "max", "harmonic"))

_OPERATORS: dict[str, Operator] = {"*": operator.mul, "min": min, "max": max, "harmonic": harmonic}
_UNROUNDED_TERMS = 256


def names_in(formula: Sequence[Step]) -> list[str]:
    return [token.text for token in formula if token.kind == "name"]


class Composer:
    """Plans one system. With a `step`, levels are rounded down to it, or up if it is negative.

    Every operator is increasing, so the rounded system lies below or above the true one in every
    state. Levels are rounded where they are added and where they have grown many, which spares
    a small factor such as an efficiency.
    """

    def __init__(
        self,
        components: Mapping[str, UFunction],
        counts: Mapping[str, int],
        formula: Sequence[Step],
        step: Fraction | None,
    ) -> None:
        self._occurrences = Counter(names_in(formula))
        self.plan = Plan(self._occurrences)
        self.inputs = {
            name: Addend(self.plan.input(u._levels, u.probabilities), counts.get(name, 1))
            for name, u in components.items()
        }
        self._step = step
        self._shared: dict[str, Terms] = {}

    def formula(self, postfix: Sequence[Step]) -> Terms:
        stack: list[list[Addend]] = []  # sums stay open, so that all their parts are added at once
        for token in postfix:
            if token.kind == "name":
                stack.append([self._occurrence(token.text)])
            elif token.kind == "number":
                stack.append([Addend(certain(Levels.of([token.text])))])
            else:
                arguments = stack[-token.arity :]
                del stack[-token.arity :]
                if token.text == "+":
                    stack.append([addend for argument in arguments for addend in argument])
                else:
                    stack.append([Addend(self._apply(_OPERATORS[token.text], arguments))])
        return self._value(stack.pop())

    def network(self, edges: Mapping[str, Sequence[Node]], terminals: Sequence[Node]) -> Terms:
        links = [Edge(u, v, self.inputs[name]) for name, (u, v) in edges.items()]
        return maximum_flow(self.plan, links, terminals, self._add)

    def _occurrence(self, name: str) -> Addend:
        """The first occurrence of a repeated component has its probabilities, and the rest 1."""
        if self._occurrences[name] == 1:
            return self.inputs[name]
        if first := self._shared.get(name):
            return Addend(replace(certain(first.levels), states=first.states, unseen=first.unseen))
        terms = self._value([self.inputs[name]])
        states = {name: np.arange(len(terms), dtype=np.min_scalar_type(len(terms)))}
        unseen = {name: self._occurrences[name] - 1}
        self._shared[name] = replace(terms, states=states, unseen=unseen)
        return Addend(self._shared[name])

    def _apply(self, function: Operator, arguments: Sequence[Sequence[Addend]]) -> Terms:
        parts = [self._value(argument) for argument in arguments]
        if function is operator.mul and self._step and any(_is_negative(p) for p in parts):
            raise ModelError("a grid gives no bounds on a product with a negative level")
        # Parts without repeated components go first, as they need no states carried along.
        parts.sort(key=lambda part: bool(part.states))
        return reduce(lambda a, b: self.plan.compose(function, self._few(a), self._few(b)), parts)

    def _value(self, addends: Sequence[Addend]) -> Terms:
        alone = len(addends) == 1 and addends[0].copies == 1
        return addends[0].terms if alone else self._add(addends)

    def _add(self, addends: Sequence[Addend]) -> Terms:
        if self._step is None:
            return add_up(self.plan, addends)
        if len(addends) == 1 and addends[0].copies == 1:
            return self.plan.relabel(addends[0].terms, addends[0].terms.levels.rounded(self._step))
        rounded = [Addend(replace(t, levels=t.levels.rounded(self._step)), n) for t, n in addends]
        return add_up(self.plan, rounded)

    def _few(self, terms: Terms) -> Terms:
        return self._add([Addend(terms)]) if len(terms) > _UNROUNDED_TERMS else terms


def _is_negative(terms: Terms) -> bool:
    return terms.levels.values[0] < 0
