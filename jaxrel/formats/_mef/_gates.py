"""The fault-tree layer: gates and events to a circuit. Signals here are true on failure."""

from collections.abc import Iterator, Sequence

from jaxrel.diagrams._circuit import FALSE, TRUE, Circuit
from jaxrel.errors import ModelError, _some, _unknown
from jaxrel.formats._mef._common_cause import causes
from jaxrel.formats._mef._definitions import Definition, Definitions
from jaxrel.formats._mef._stochastic import Stochastic
from jaxrel.formats._mef._xml import Element, File
from jaxrel.formats._source import Source
from jaxrel.formats._tree import FaultTree, arguments_first
from jaxrel.laws._expressions import Expression

_REFERENCES = ("gate", "basic-event", "event", "house-event")
_CONNECTIVES = ("and", "or", "not", "xor", "iff", "nand", "nor", "atleast", "cardinality", "imply")
_ARITIES = {"not": 1, "imply": 2}


def read_mef(sources: Sequence[Source], top: str | None, circuit: Circuit) -> FaultTree:
    return _Reader(Definitions(sources), circuit).read(top, str(sources[0]))


class _Reader:
    def __init__(self, definitions: Definitions, circuit: Circuit) -> None:
        self._definitions = definitions
        self._names = definitions.events
        self._circuit = circuit
        self._stochastic = Stochastic(definitions.parameters)
        self._gates = [definition for definition in self._names if definition.kind == "gate"]
        self._declared = {d.name.casefold() for d in self._names if d.kind == "basic-event"}
        self._inputs: dict[Definition, list[Definition]] = {}
        self._causes: dict[str, dict[str, Expression]] = {}
        self._occurs: dict[Definition, int] = {}
        self._events: dict[str, Expression] = {}

    def read(self, top: str | None, file: str) -> FaultTree:
        root = self._only_top(file) if top is None else self._named_top(top, file)
        done: set[Definition] = set()
        for definition in arguments_first([root], self._arguments, done):
            self._occurs[definition] = self._signal(definition)
        if top is None:  # a gate that the only top does not reach lies in or under a cycle
            list(arguments_first(self._gates, self._arguments, done))
        return FaultTree(root.name, ~self._occurs[root], self._events)

    def _named_top(self, top: str, file: str) -> Definition:
        gate = self._names.find(top, ("",), "gate")
        if gate and gate.kind == "gate":
            return gate
        if private := [g.name for g in self._gates if g.name.endswith(f".{top}")]:
            raise ModelError(f"the gate {top!r} is private; name it as {_some(private)}", file)
        raise ModelError(_unknown("top gate", top, (gate.name for gate in self._gates)), file)

    def _only_top(self, file: str) -> Definition:
        if not self._gates:
            raise ModelError("defines no gate", file)
        used = {argument for gate in self._gates for argument in self._arguments(gate)}
        tops = [gate for gate in self._gates if gate not in used]
        if len(tops) > 1:
            names = _some((gate.name for gate in tops), most=50)
            raise tops[0].error(f"there are several top gates; choose one with `top`: {names}")
        return (tops or self._gates)[0]  # with none, reading will find a cycle

    def _arguments(self, gate: Definition) -> Sequence[Definition]:
        """What a gate's formula refers to, in the order of the file."""
        if gate.kind != "gate":
            return ()
        if gate not in self._inputs:
            self._inputs[gate] = [self._find(e, gate) for e in gate.element.iter(*_REFERENCES)]
        return self._inputs[gate]

    def _find(self, reference: Element, gate: Definition) -> Definition:
        found, kind = self._names.unambiguous.get(reference.get("name")), reference.tag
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
            return self._formula(file.children(element, 1, 1)[0], file, inputs)
        if definition.group:
            return self._member(definition.name, definition.group)
        content = file.children(element, 0, 1)
        if definition.kind == "house-event":
            if content and content[0].tag not in ("constant", "bool"):
                raise definition.error(f"the house event {definition.name!r} takes a <constant>")
            return TRUE if content and file.boolean(content[0]) else FALSE
        if content:
            self._events[definition.name] = self._stochastic.read(content[0], definition)
        elif text := (element.text or "").strip():
            raise definition.error(f'write {text[:40]!r} as <float value="..."/>')
        return ~self._circuit.component(definition.name)

    def _member(self, name: str, group: Definition) -> int:
        if name not in self._causes:
            members = [member.name for member in self._definitions.members[group]]
            self._causes |= causes(group, members, self._stochastic)
        self._events |= self._causes[name]
        return self._circuit.any([~self._circuit.component(c) for c in self._causes[name]])

    def _formula(self, element: Element, file: File, inputs: Iterator[int]) -> int:
        """Recursion goes only as deep as the XML nests, which the parser limits."""
        tag = element.tag
        if tag in _REFERENCES or tag == "constant":
            if len(element):
                raise file.error(element, f"<{tag}> cannot hold other elements")
            return next(inputs) if tag != "constant" else TRUE if file.boolean(element) else FALSE
        if tag not in _CONNECTIVES:
            known = (*_CONNECTIVES, *_REFERENCES, "constant")
            raise file.error(element, _unknown("connective", tag, known))
        args = []
        for child in element[:]:  # not a comprehension, which would double the depth of the stack
            plain = child.tag in _REFERENCES and not len(child)
            args.append(next(inputs) if plain else self._formula(child, file, inputs))
        if not args or len(args) != _ARITIES.get(tag, len(args)):
            wanted = _ARITIES.get(tag, "at least 1")
            raise file.error(element, f"<{tag}> has {len(args)} arguments, but takes {wanted}")
        return self._connective(element, file, args)

    def _connective(self, element: Element, file: File, args: list[int]) -> int:
        circuit = self._circuit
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
        most = file.integer(element, "max") if element.tag == "cardinality" else len(args)
        if least > min(most, len(args)):
            cause = f"<{element.tag}> asks for {least} of at most {min(most, len(args))} arguments"
            raise file.error(element, cause)
        return circuit.all([circuit.at_least(least, args), ~circuit.at_least(most + 1, args)])
