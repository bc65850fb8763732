"""The stochastic layer: XML expressions and parameters to `Expression`s."""

import itertools
import math
from functools import partial

from jaxrel.errors import JaxrelError, _located, _unknown
from jaxrel.formats._mef._definitions import Definition, Names
from jaxrel.formats._mef._extras import Element
from jaxrel.formats._mef._units import HOURS, PLAIN, UNITS, Quantity, Units
from jaxrel.formats._tree import arguments_first, number_fault
from jaxrel.laws._expressions import (
    TIME,
    Expression,
    Origin,
    complement,
    constant,
    folded,
    parameter,
)
from jaxrel.models._event_trees import Test

_UNARY = "neg abs acos asin atan cos cosh exp log log10 sin sinh tan tanh sqrt ceil floor not"
_BINARY = "mod pow eq df lt gt leq geq uniform-deviate normal-deviate gamma-deviate beta-deviate"
_VARIADIC = ("add", "sub", "mul", "div", "min", "max", "mean", "and", "or")
_BUILT_INS = {"exponential": (2, 4), "GLM": (4,), "Weibull": (4,), "periodic-test": (4, 5, 11)}
_ARITIES: dict[str, tuple[int, ...]] = {
    **dict.fromkeys(_UNARY.split(), (1,)),
    **dict.fromkeys(_BINARY.split(), (2,)),
    **_BUILT_INS,
    "ite": (3,),
    "lognormal-deviate": (2, 3),
}
_LEAVES = ("float", "int", "bool", "constant", "pi", "parameter", "system-mission-time")
_TESTS = ("test-initiating-event", "test-functional-event")
_ON_PATHS = ("event-tree", "branch", "sequence", "rule")  # where a test has an outcome
_HISTOGRAM = (
    "<histogram> is read as the standard says: a point is drawn uniformly between the bounds, and "
    "the value is the expression of its bin. SCRAM takes those expressions as weights and the "
    "point as the value, so its result differs"
)


class Stochastic:
    """Reads expressions. A parameter is read once, so all its uses share its deviates."""

    def __init__(self, parameters: Names) -> None:
        self._parameters = parameters
        self._values: dict[Definition, Quantity] = {}
        self._noted: set[tuple[str, str]] = set()
        self._done: set[Definition] = set()

    def read(self, element: Element, owner: Definition) -> Expression:
        """The expression of an element inside the definition `owner`."""
        if element.tag != "float":
            self._define(self._used(element, owner))
        quantity = self._expression(element, owner)
        if quantity.unit == PLAIN:
            return quantity.value
        return self._units(element, owner).result(quantity)

    def parameters(self) -> dict[str, Expression]:
        """Every parameter by name, in the order of the files. Ask once the events are read.

        One that cannot be read is then known to be unused, and is left out with a note.
        """
        for p in self._parameters:
            try:
                self._define([p])
            except JaxrelError as error:
                p.file.source.note(f"The unused parameter {p.name!r} is passed over: {error}.")
        return {p.name: self._values[p].value for p in self._parameters if p in self._values}

    def _define(self, parameters: list[Definition]) -> None:
        for p in arguments_first(parameters, lambda p: self._used(p.element, p), self._done):
            self._done.remove(p)  # until it proves readable
            quantity = self._expression(p.file.children(p.element, 1, 1)[0], p)
            value, unit = self._declared(quantity, p.element, p)
            origin = p.file.name, p.element.sourceline
            self._values[p] = Quantity(parameter(p.name, value, origin), unit)
            self._done.add(p)

    def _used(self, element: Element, owner: Definition) -> list[Definition]:
        return [self._parameter(reference, owner) for reference in element.iter("parameter")]

    def _parameter(self, reference: Element, owner: Definition) -> Definition:
        name = owner.file.attribute(reference, "name")
        if found := self._parameters.find(name, owner.scope):
            return found
        known = (p.name for p in self._parameters)
        raise owner.file.error(reference, _unknown("parameter", name, known))

    def _expression(self, element: Element, owner: Definition) -> Quantity:
        """Recursion goes only as deep as the XML nests, which the parser limits."""
        file, tag = owner.file, element.tag
        origin = file.name, element.sourceline
        if tag in _LEAVES:
            if len(element):
                file.children(element, 0, 0)
            return self._leaf(element, owner, origin)
        if tag in _TESTS and owner.kind in _ON_PATHS:
            state = file.attribute(element, "state") if tag == "test-functional-event" else None
            return Quantity(Test(file.attribute(element, "name"), state, origin))
        if tag in (*_TESTS, "extern-function"):
            raise file.error(element, f"<{tag}> in {owner.name!r} is not evaluated")
        if tag not in _ARITIES and tag not in (*_VARIADIC, "switch", "histogram"):
            known = (*_LEAVES, *_ARITIES, *_VARIADIC, "switch", "histogram")
            raise file.error(element, _unknown("expression", tag, known))
        children = file.children(element, 1, None)
        if tag in _ARITIES and len(children) not in _ARITIES[tag]:
            wanted = " or ".join(map(str, _ARITIES[tag]))
            raise file.error(element, f"<{tag}> takes {wanted} arguments, not {len(children)}")
        if tag == "switch":
            children = [*_pairs(children[:-1], "case", owner), children[-1]]
        elif tag == "histogram":
            self._note(element, owner, _HISTOGRAM)
            children = [children[0], *_pairs(file.children(element, 2, None)[1:], "bin", owner)]
        args = []
        for child in children:  # not a comprehension, which would double the depth of the stack
            args.append(self._expression(child, owner))
        values, unit = [arg.value for arg in args], PLAIN
        if any(arg.unit != PLAIN for arg in args):
            with _located(file.name, f"line {element.sourceline}"):
                values, unit = self._units(element, owner).apply(tag, args)
        return Quantity(_operation(tag, values, origin), unit)

    def _leaf(self, element: Element, owner: Definition, origin: Origin) -> Quantity:
        tag = element.tag
        if tag in ("float", "int"):
            value = owner.file.attribute(element, "value")
            if fault := number_fault(value):
                raise owner.file.error(element, f"in {owner.name!r}, {fault}")
            return Quantity(constant(value, origin))
        if tag == "system-mission-time":
            _check_reference(element, owner, "the mission time", "hours")
            return Quantity(TIME, HOURS)
        if tag == "parameter":
            p = self._parameter(element, owner)
            _check_reference(element, owner, repr(p.name), p.element.get("unit"))
            return self._declared(self._values[p], element, owner)
        number = math.pi if tag == "pi" else float(owner.file.boolean(element))
        return Quantity(constant(number, origin))

    def _declared(self, quantity: Quantity, element: Element, owner: Definition) -> Quantity:
        """The quantity in the unit of a parameter's definition, or of a reference to it."""
        if (unit := element.get("unit")) is None:
            return quantity
        if unit not in UNITS:
            raise owner.file.error(element, _unknown("unit", unit, UNITS))
        return self._units(element, owner).declared(quantity, UNITS[unit])

    def _units(self, element: Element, owner: Definition) -> Units:
        return Units(partial(self._note, element, owner))

    def _note(self, element: Element, owner: Definition, clause: str) -> None:
        """Once for a file, where a thousand events may be written alike."""
        if (owner.file.name, clause) not in self._noted:
            self._noted.add((owner.file.name, clause))
            where = f"{owner.file.source.path.name}, first in {owner.name!r}"
            owner.file.source.note(f"In {where} on line {element.sourceline}, {clause}.")


def _check_reference(element: Element, owner: Definition, name: str, unit: str | None) -> None:
    """Another unit on a reference may be a slip as well as a wish for a conversion."""
    if unit and (used := element.get("unit", unit)) != unit:
        cause = f"{name} is in {unit}, but is used in {used}; leave out the unit here"
        raise owner.file.error(element, cause)


def _pairs(elements: list[Element], tag: str, owner: Definition) -> list[Element]:
    for element in elements:
        if element.tag != tag:
            raise owner.file.error(element, f"expected <{tag}>, not <{element.tag}>")
    return [child for element in elements for child in owner.file.children(element, 2, 2)]


def _operation(tag: str, args: list[Expression], origin: Origin) -> Expression:
    """An element's operation in terms of those that take a fixed number of arguments."""

    def apply(op: str, *args: Expression) -> Expression:
        return Expression(op, *args, origin=origin)

    match tag:
        case "sub" | "div" if len(args) > 1:
            rest = folded("add" if tag == "sub" else "mul", args[1:], origin)
            if tag == "sub" and args[0].pair == (1, 0):
                return complement(rest, origin)  # keeps the precision of 1 - exp(-x)
            return apply(tag, args[0], rest)
        case "mean":
            return apply("div", folded("add", args, origin), constant(len(args)))
        case "and" | "or" if len(args) == 1:
            return apply("df", args[0], constant(0))
        case "not":
            return apply("eq", args[0], constant(0))
        case "switch":
            result = args[-1]
            for case in reversed(range(0, len(args) - 1, 2)):
                result = apply("ite", args[case], args[case + 1], result)
            return result
        case "histogram":
            return _histogram([args[0], *args[1::2]], args[2::2], origin)
        case "periodic-test" | "lognormal-deviate":
            return apply(f"{tag}/{len(args)}", *args)
        case "exponential" if len(args) == 4:
            return apply("GLM", *args)
    return folded(tag, args, origin) if tag in _VARIADIC else apply(tag, *args)


def _histogram(bounds: list[Expression], values: list[Expression], origin: Origin) -> Expression:
    """The value of the bin in which a uniform draw between the outer bounds falls."""
    widths = [Expression("sub", high, low) for low, high in itertools.pairwise(bounds)]
    area = folded("add", [Expression("mul", *bin) for bin in zip(widths, values, strict=True)])
    mean = Expression("div", area, folded("add", widths), origin=origin)
    # Ordered, so that descending bounds are reported as the histogram's fault.
    ends = (Expression(op, bounds[0], bounds[-1]) for op in ("min", "max"))
    position = Expression("uniform-deviate", *ends)

    def search(low: int, high: int) -> Expression:
        if high - low == 1:
            return values[low]
        middle = (low + high) // 2
        below = Expression("leq", position, bounds[middle])
        return Expression("ite", below, search(low, middle), search(middle, high))

    drawn = search(0, len(values))
    return Expression("histogram", mean, folded("min", widths), drawn, origin=origin)
