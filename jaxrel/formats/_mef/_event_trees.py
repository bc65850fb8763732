"""The event-tree layer: initiating events, trees, branches, sequences and rules."""

from collections.abc import Iterable

from jaxrel.errors import ModelError, _some, _unknown
from jaxrel.formats._mef._definitions import Definition, Definitions
from jaxrel.formats._mef._extras import Element
from jaxrel.formats._mef._gates import Gates
from jaxrel.formats._tree import arguments_first
from jaxrel.laws._expressions import Expression, Origin
from jaxrel.models._event_trees import (
    Block,
    Branch,
    Collect,
    End,
    Fork,
    If,
    Initiator,
    Instruction,
    Link,
    SetHouse,
)

_ENDS = ("fork", "sequence", "branch")
_PARTS = ("define-functional-event", "define-sequence", "define-branch", "initial-state")
_INSTRUCTIONS = (
    *("collect-formula", "collect-expression", "set-house-event"),
    *("if", "block", "rule", "event-tree"),
)
_UNEVALUATED = ("set-gate", "set-basic-event", "set-parameter")
_DIRECTIONS = {"forward": (True, False), "backward": (False, True), "both": (True, True)}


class UnevaluatedError(ModelError):
    """The event trees are valid MEF, but use something that has no evaluation here."""


def read_event_trees(
    definitions: Definitions, gates: Gates
) -> tuple[dict[str, Initiator], dict[str, bool]]:
    """The initiating events that have a tree; and for each sequence, whether it holds a link."""
    for group in definitions.above("initiating-event-group"):
        if "event-tree" in group.element.attrib:
            cause = "a group's event tree is not evaluated; name it in each initiating event"
            raise _unevaluated(group, group.element, cause)
    reader = _Reader(definitions, gates)
    return {event.name: event for event in reader.initiators()}, reader.sequences()


class _Reader:
    def __init__(self, definitions: Definitions, gates: Gates) -> None:
        self._gates = gates
        self._initiators = _by_name(definitions.above("initiating-event"))
        self._trees = _by_name(definitions.above("event-tree"))
        self._rules = _by_name(definitions.above("rule"))
        # What each tree defines, by kind and name; and the tree that each such part lies in.
        self._parts: dict[Definition, dict[str, dict[str, Definition]]] = {}
        self._tree_of: dict[Definition, Definition] = {}
        self._branches: dict[Definition, Branch] = {}
        self._sequences: dict[Definition, End] = {}
        self._blocks: dict[Definition, Block] = {}
        for tree in self._trees.values():
            self._add_parts(tree)
        self._functional = {
            name for own in self._parts.values() for name in own["functional-event"]
        }

    def initiators(self) -> list[Initiator]:
        starts = {}
        for event in self._initiators.values():
            if event.element.get("event-tree"):
                name = event.file.attribute(event.element, "event-tree")
                starts[event] = _find("event tree", name, self._trees, event, event.element)
            else:
                event.file.source.note(f"The initiating event {event.name!r} has no event tree.")
        for definition in arguments_first(starts.values(), self._used):
            self._define(definition)
        if idle := [tree for tree in self._trees.values() if tree not in self._branches]:
            names = _some(tree.name for tree in idle)
            idle[0].file.source.note(f"No initiating event leads to the event tree {names}.")
        return [
            Initiator(e.name, self._frequency(e), self._branches[tree], _origin(e, e.element))
            for e, tree in starts.items()
        ]

    def sequences(self) -> dict[str, bool]:
        return {
            name: sequence.element.find(".//event-tree") is not None
            for parts in self._parts.values()
            for name, sequence in parts["sequence"].items()
        }

    def _frequency(self, event: Definition) -> Expression | None:
        """MEF has an expression here, or a reference. Exports put the expression in <frequency>."""
        content = event.file.children(event.element, 0, 1)
        if content and content[0].tag == "frequency":
            content = event.file.children(content[0], 1, 1)
        if content and content[0].tag in ("gate", "basic-event"):
            cause = f"a <{content[0].tag}> as the frequency of {event.name!r} is not evaluated"
            raise _unevaluated(event, content[0], cause)
        return self._gates.stochastic.read(content[0], event) if content else None

    def _add_parts(self, tree: Definition) -> None:
        parts = []
        for element in tree.file.children(tree.element, 0, None):
            if element.tag not in _PARTS:
                raise tree.file.error(element, _unknown("element", element.tag, _PARTS))
            if element.tag != "initial-state":
                kind, name = element.tag[len("define-") :], tree.file.attribute(element, "name")
                parts.append(Definition(kind, name, element, tree.file, tree.scope))
        self._tree_of |= dict.fromkeys([tree, *parts], tree)
        self._parts[tree] = {
            kind: _by_name(part for part in parts if part.kind == kind)
            for kind in ("functional-event", "sequence", "branch")
        }

    def _body(self, definition: Definition) -> Element:
        if definition.kind != "event-tree":
            return definition.element
        if len(starts := definition.element.findall("initial-state")) != 1:
            raise definition.error(f"the event tree {definition.name!r} takes one <initial-state>")
        return starts[0]

    def _used(self, definition: Definition) -> list[Definition]:
        references = self._body(definition).iter("sequence", "branch", "rule", "event-tree")
        return [self._target(reference, definition) for reference in references]

    def _target(self, reference: Element, owner: Definition) -> Definition:
        kind, name = reference.tag, owner.file.attribute(reference, "name")
        if kind in ("rule", "event-tree"):
            known = self._rules if kind == "rule" else self._trees
        elif owner.kind == "rule":
            raise owner.file.error(reference, _unknown("instruction", kind, _INSTRUCTIONS))
        else:
            known = self._parts[self._tree_of[owner]][kind]
            if kind == "sequence" and name not in known:  # it may be that of another tree
                known = {n: d for parts in self._parts.values() for n, d in parts[kind].items()}
        return _find(kind.replace("-", " "), name, known, owner, reference)

    def _define(self, definition: Definition) -> None:
        body = self._body(definition)
        if definition.kind in ("event-tree", "branch"):
            self._branches[definition] = self._branch(body, definition)
            return
        block = self._block(definition.file.children(body, 0, None), definition)
        if definition.kind == "rule":
            self._blocks[definition] = block
        else:
            self._sequences[definition] = End(definition.name, block, _origin(definition, body))

    def _branch(self, element: Element, owner: Definition) -> Branch:
        """Recursion goes only as deep as the XML nests, which the parser limits."""
        *instructions, end = owner.file.children(element, 1, None)
        if end.tag not in _ENDS:
            cause = f"<{element.tag}> should end in a <fork>, a <sequence> or a <branch>"
            raise owner.file.error(end, cause)
        block, origin = self._block(instructions, owner), _origin(owner, element)
        if end.tag == "fork":
            return Branch(block, self._fork(end, owner), origin)
        owner.file.children(end, 0, 0)
        ends = self._sequences if end.tag == "sequence" else self._branches
        return Branch(block, ends[self._target(end, owner)], origin)

    def _fork(self, element: Element, owner: Definition) -> Fork:
        file = owner.file
        event = file.attribute(element, "functional-event")
        known = self._parts[self._tree_of[owner]]["functional-event"]
        _find("functional event", event, known, owner, element)
        paths: dict[str, Branch] = {}
        for path in file.children(element, 1, None):
            if path.tag != "path":
                raise file.error(path, f"expected <path>, not <{path.tag}>")
            if (state := file.attribute(path, "state")) in paths:
                raise file.error(path, f"the fork on {event!r} has the state {state!r} twice")
            paths[state] = self._branch(path, owner)
        return Fork(event, tuple(paths.items()))

    def _block(self, elements: list[Element], owner: Definition) -> Block:
        return Block(tuple([self._instruction(element, owner) for element in elements]))

    def _instruction(self, element: Element, owner: Definition) -> Instruction:
        file, origin = owner.file, _origin(owner, element)
        match element.tag:
            case "collect-formula":
                return Collect(self._gates.formula(element, owner), origin)
            case "collect-expression":
                return Collect(self._expression(file.children(element, 1, 1)[0], owner), origin)
            case "set-house-event":
                if (direction := element.get("direction", "forward")) not in _DIRECTIONS:
                    raise file.error(element, _unknown("direction", direction, _DIRECTIONS))
                return SetHouse(*self._gates.setting(element, owner), *_DIRECTIONS[direction])
            case "if":
                first, *arms = file.children(element, 2, 3)
                if (condition := self._expression(first, owner)).timed or condition.random:
                    cause = "a condition on the mission time or a deviate is not evaluated"
                    raise _unevaluated(owner, element, cause)
                then, otherwise, *_ = *self._block(arms, owner).instructions, Block()
                return If(condition, then, otherwise)
            case "block":
                return self._block(file.children(element, 0, None), owner)
            case "rule":
                return self._blocks[self._target(element, owner)]
            case "event-tree":
                return Link(self._branches[self._target(element, owner)], origin)
            case tag if tag in _UNEVALUATED:
                raise _unevaluated(owner, element, f"<{tag}> is not evaluated")
        raise file.error(element, _unknown("instruction", element.tag, _INSTRUCTIONS))

    def _expression(self, element: Element, owner: Definition) -> Expression:
        """A test of an unknown event is false, as a rule may serve in other models too."""
        for test in element.iter("test-initiating-event", "test-functional-event"):
            known = self._functional if test.tag == "test-functional-event" else self._initiators
            if (name := owner.file.attribute(test, "name")) not in known:
                owner.file.source.note(f"The test of {name!r} is false, as there is no such event.")
        return self._gates.stochastic.read(element, owner)


def _by_name(definitions: Iterable[Definition]) -> dict[str, Definition]:
    found: dict[str, Definition] = {}
    for new in definitions:
        if (old := found.setdefault(new.name, new)) is not new:
            raise new.error(
                f"{new.name!r} is defined twice, first on line {old.element.sourceline}"
            )
    return found


def _find(
    what: str, name: str, known: dict[str, Definition], owner: Definition, element: Element
) -> Definition:
    if name not in known:
        raise owner.file.error(element, _unknown(what, name, known))
    return known[name]


def _origin(owner: Definition, element: Element) -> Origin:
    return owner.file.name, element.sourceline


def _unevaluated(owner: Definition, element: Element, cause: str) -> UnevaluatedError:
    return UnevaluatedError(cause, owner.file.name, f"line {element.sourceline}")
