"""The fault-tree layer: gates and events to a circuit. Signals here are true on failure."""

from collections.abc import Iterator, Sequence

from jaxrel._names import normal_name
from jaxrel.diagrams._circuit import FALSE, TRUE, Circuit
from jaxrel.errors import ModelError, _some, _unknown
from jaxrel.formats._mef._common_cause import causes
from jaxrel.formats._mef._definitions import Definition, Definitions
from jaxrel.formats._mef._extras import CONNECTIVES, REFERENCES, Element
from jaxrel.formats._mef._stochastic import Stochastic
from jaxrel.formats._mef._xml import File
from jaxrel.formats._tree import arguments_first
from jaxrel.laws._expressions import Expression

_ARITIES = {"not": 1, "imply": 2}


class Gates:
    """Reads gates on demand. `events` and `house` have the data of the inputs reached so far."""

    def __init__(self, definitions: Definitions, circuit: Circuit) -> None:
        self.circuit = circuit
        self.stochastic = Stochastic(definitions.parameters)
        self.events: dict[str, Expression] = {}
        self.house: dict[str, bool] = {}
        self._definitions = definitions
        self._names = definitions.events
        self._gates = [definition for definition in self._names if definition.kind == "gate"]
        self._declared = {d.name.casefold() for d in self._names if d.kind == "basic-event"}
        self._inputs: dict[Definition, list[Definition]] = {}
        self._causes: dict[str, dict[str, Expression]] = {}
        self._occurs: dict[Definition, int] = {}

    def named(self, top: str, file: str) -> Definition:
        gate = self._names.find(top := normal_name(top), ("",), "gate")
        if gate and gate.kind == "gate":
            return gate
        if private := [g.name for g in self._gates if g.name.endswith(f".{top}")]:
            raise ModelError(f"the gate {top!r} is private; name it as {_some(private)}", file)
        raise ModelError(_unknown("top gate", top, (gate.name for gate in self._gates)), file)

    def tops(self) -> list[Definition]:
        """The gates that no other gate uses."""
        used = {argument for gate in self._gates for argument in self._arguments(gate)}
        return [gate for gate in self._gates if gate not in used]

    def check_cycles(self) -> None:
        """Once the tops are read, a gate that none of them reaches lies in or under a cycle."""
        list(arguments_first(self._gates, self._arguments, set(self._occurs)))

    def occurs(self, definition: Definition) -> int:
        """The signal of a gate or an event."""

        def unread(gate: Definition) -> Sequence[Definition]:
            return [below for below in self._arguments(gate) if below not in self._occurs]

        if definition not in self._occurs:
            for below in arguments_first([definition], unread):
                self._occurs[below] = self._signal(below)
        return self._occurs[definition]

    def formula(self, holder: Element, owner: Definition) -> int:
        """The signal of the one formula in `holder`, an element inside the definition `owner`."""
        (element,) = owner.file.children(holder, 1, 1)
        inputs = [self.occurs(self._find(e, owner)) for e in element.iter(*REFERENCES)]
        return self._formula(element, owner.file, iter(inputs))

    def setting(self, element: Element, owner: Definition) -> tuple[str, bool]:
        """The house event that a <set-house-event> names, and its new value."""
        name = owner.file.attribute(element, "name")
        found = self._names.find(name, owner.scope, "house-event")
        if not found or found.kind != "house-event":
            known = (d.name for d in self._names if d.kind == "house-event")
            raise owner.file.error(element, _unknown("house event", name, known))
        self.occurs(found)
        (value,) = owner.file.children(element, 1, 1)
        if value.tag not in ("constant", "bool"):
            raise owner.file.error(value, f"the house event {name!r} takes a <constant>")
        return found.name, owner.file.boolean(value)

    def _arguments(self, gate: Definition) -> Sequence[Definition]:
        """What a gate's formula refers to, in the order of the file."""
        if gate.kind != "gate":
            return ()
        if gate not in self._inputs:
            self._inputs[gate] = [self._find(e, gate) for e in gate.element.iter(*REFERENCES)]
        return self._inputs[gate]

    def _find(self, reference: Element, gate: Definition) -> Definition:
        kind = reference.tag
        found = self._names.find(reference.get("name", ""), gate.scope, kind)
        if found and found.kind == kind:
            return found
        name = gate.file.attribute(reference, "name")
        if kind == "event":
            kind = reference.get("type", kind)
        found = self._names.find(name, gate.scope, kind)
        if found and kind in (found.kind, "event"):
            return found
        if found:
            raise gate.file.error(reference, f"{name!r} is a {found.kind}, not a {kind}")
        # Basic events need no declaration. But among declared ones an untyped name is a slip, and
        # so is one that differs from theirs only in case.
        typed = kind == "basic-event" and name.casefold() not in self._declared
        if typed or (kind == "event" and not self._declared):
            return self._names.add("basic-event", reference, gate.file, ("",), public=True)
        raise gate.file.error(reference, _unknown(kind, name, (d.name for d in self._names)))

    def _signal(self, definition: Definition) -> int:
        file, element = definition.file, definition.element
        if definition.kind == "gate":
            inputs = map(self._occurs.__getitem__, self._inputs[definition])
            signal = self._formula(file.children(element, 1, 1)[0], file, inputs)
            self.circuit.labels[definition.name] = signal
            return signal
        if definition.group:
            return self._member(definition.name, definition.group)
        content = file.children(element, 0, 1)
        if definition.kind == "house-event":
            self.house[definition.name] = _house_value(definition, content)
        elif content:
            self.events[definition.name] = self.stochastic.read(content[0], definition)
        elif element.tag == "define-basic-event" and (text := _text(element)):
            raise definition.error(f'write {text[:40]!r} as <float value="..."/>')
        return ~self.circuit.component(definition.name)

    def _member(self, name: str, group: Definition) -> int:
        if name not in self._causes:
            members = [member.name for member in self._definitions.members[group]]
            self._causes |= causes(group, members, self.stochastic)
        self.events |= self._causes[name]
        return self.circuit.any([~self.circuit.component(c) for c in self._causes[name]])

    def _formula(self, element: Element, file: File, inputs: Iterator[int]) -> int:
        """Recursion goes only as deep as the XML nests, which the parser limits."""
        tag = element.tag
        if tag in REFERENCES or tag == "constant":
            if len(element):
                raise file.error(element, f"<{tag}> cannot hold other elements")
            return next(inputs) if tag != "constant" else TRUE if file.boolean(element) else FALSE
        if tag not in CONNECTIVES:
            known = (*CONNECTIVES, *REFERENCES, "constant")
            raise file.error(element, _unknown("connective", tag, known))
        args = []
        for child in element[:]:  # not a comprehension, which would double the depth of the stack
            plain = child.tag in REFERENCES and not len(child)
            args.append(next(inputs) if plain else self._formula(child, file, inputs))
        if not args or len(args) != _ARITIES.get(tag, len(args)):
            wanted = _ARITIES.get(tag, "at least 1")
            raise file.error(element, f"<{tag}> has {len(args)} arguments, but takes {wanted}")
        return self._connective(element, file, args)

    def _connective(self, element: Element, file: File, args: list[int]) -> int:
        circuit = self.circuit
        match element.tag:
            case "or":
                return circuit.any(args)
            case "and":
                return circuit.all(args)
            case "not" | "nor":
                return ~circuit.any(args)
            case "nand":
                return ~circuit.all(args)
            case "xor":
                return circuit.parity(args)
            case "iff":  # associative, so true when an even number of arguments are false
                return ~circuit.parity(~arg for arg in args)
            case "imply":
                return circuit.any([~args[0], args[1]])
        least = file.integer(element, "min")
        bounded = element.tag == "cardinality" or "max" in element.attrib
        most = file.integer(element, "max") if bounded else len(args)
        if least > min(most, len(args)):
            cause = f"<{element.tag}> asks for {least} of at most {min(most, len(args))} arguments"
            raise file.error(element, cause)
        if element.tag == "atleast" and most < len(args):
            file.source.note("An <atleast> that has a `max` is read as a <cardinality>.")
        return circuit.all([circuit.at_least(least, args), ~circuit.at_least(most + 1, args)])


def _text(element: Element) -> str:
    return " ".join("".join(element.xpath("text()")).split())


def _house_value(house: Definition, content: list[Element]) -> bool:
    """MEF has a <constant>, and false without one. People also write text, or an attribute."""
    file, element, what = house.file, house.element, f"the house event {house.name!r}"
    if content and content[0].tag not in ("constant", "bool"):
        raise house.error(f"{what} takes a <constant>")
    values = {file.boolean(constant) for constant in content}
    if "value" in element.attrib:
        values.add(file.truth(element, element.get("value"), what))
    if (text := _text(element)) and (not values or text.lower() in ("true", "false", "1", "0")):
        values.add(file.truth(element, text, what))
    if len(values) > 1:
        raise house.error(f"{what} is given as both true and false")
    return True in values
