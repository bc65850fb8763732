"""A plant's sequences and frequencies, once its parameters have their definitions."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

from jaxrel.errors import ModelError, _some, _unknown
from jaxrel.laws._evaluation import constants
from jaxrel.laws._expressions import Expression, constant, folded, layers, rewritten
from jaxrel.models._plant_design import PlantDesign
from jaxrel.models._plant_terms import ONE, Term, sequence_terms

OWN = "/"  # between a file and a name that is that file's own, in a plant of many files
_ZERO = constant(0)


class Sequences:
    """`steering` has the parameters on which the paths depend, through conditions."""

    def __init__(
        self,
        design: PlantDesign,
        named: Mapping[str, Expression],
        given: Mapping[str, Fraction | str],
    ) -> None:
        self._named, self._chosen = named, design.sequences
        self._decided: dict[Expression, bool] = {}
        self.steering: set[str] = set()
        self.notes: list[str] = []
        terms = [t for x in design.logics for t in sequence_terms(x, self.holds, self.notes.append)]
        factors = self._bound([term.factor for term in terms])
        self.terms = [t._replace(factor=x) for t, x in zip(terms, factors, strict=True)]
        self._check_chosen(design)
        own = {name: e.frequency for x in design.logics for name, e in x.initiators.items()}
        self.frequencies = self._frequencies(own, given)
        self.notes = list(dict.fromkeys(self.notes))

    def counts(self, sequence: str) -> bool:
        return self._chosen is None or sequence in self._chosen

    def weights(self) -> list[Expression]:
        """What the probability of each term's event counts for in the frequency."""

        def weight(term: Term) -> Expression:
            share = ONE if term.phase.share == 1 else constant(term.phase.share)
            parts = self.frequencies[term.initiator], share, term.factor
            return folded("mul", [part for part in parts if part is not ONE] or [ONE])

        return [weight(term) if self.counts(term.name) else _ZERO for term in self.terms]

    def parameters(self) -> set[str]:
        """Those on which a frequency, a collected expression or a condition depends."""
        roots = [*self.frequencies.values(), *(term.factor for term in self.terms)]
        return _parameters(roots) | self.steering

    def holds(self, condition: Expression) -> bool:
        if condition not in self._decided:
            (bound,) = self._bound([condition])
            (value,) = constants([bound])
            if bound.random or bound.timed or math.isnan(value):
                raise condition.error("a condition needs one value, and so cannot hold a deviate")
            self.steering |= _parameters([bound])
            self._decided[condition] = value != 0
        return self._decided[condition]

    def _bound(self, expressions: Sequence[Expression]) -> list[Expression]:
        def stand_in(node: Expression) -> Expression | None:
            return None if self._named.get(node.name, node) is node else self._named[node.name]

        return rewritten(expressions, stand_in)

    def _check_chosen(self, design: PlantDesign) -> None:
        reached = dict.fromkeys(term.name for term in self.terms)
        defined = {name: links for x in design.logics for name, links in x.sequences.items()}
        for name in self._chosen or ():
            if name not in defined:
                raise ModelError(_unknown("sequence", name, defined), place="structure.sequences")
            if name not in reached and defined[name]:
                cause = f"{name!r} links to another tree; choose the sequences of that tree"
                raise ModelError(cause, place="structure.sequences")
            if name not in reached:
                self.notes.append(f"No path leads to the sequence {name!r}.")
        if self._chosen is None and len(reached) > 1:
            self.notes.append(
                "Every sequence counts toward the frequency, safe or not; "
                "choose those of damage with `structure.sequences`."
            )

    def _frequencies(
        self, own: Mapping[str, Expression | None], given: Mapping[str, Fraction | str]
    ) -> dict[str, Expression]:
        """An event that several files have takes that of its full name, or else of its own."""
        found = {}
        for name, frequency in own.items():
            value = given.get(name, given.get(name.rpartition(OWN)[2]))
            if value is not None:
                found[name] = self._named[value] if isinstance(value, str) else constant(value)
            else:
                found[name] = self._bound([frequency])[0] if frequency else ONE
        for name in given.keys() - {*own, *(name.rpartition(OWN)[2] for name in own)}:
            raise ModelError(_unknown("initiating event", name, own), place="frequencies")
        if missing := [name for name, frequency in found.items() if frequency is ONE]:
            self.notes.append(f"No frequency is given for {_some(missing)}, so it is taken as 1.")
        return found


def _parameters(expressions: Sequence[Expression]) -> set[str]:
    return {e.name for layer in layers(expressions) for e in layer if e.name}
