"""The named things of a model, and what a name means where it is used."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from jaxrel.errors import LimitError, ModelError, _unknown
from jaxrel.formats._mef._extras import NOTES, Element
from jaxrel.formats._mef._xml import INCLUDES, ROOTS, File, Files
from jaxrel.formats._source import Source

MAX_SCOPE_DEPTH = 64

_KINDS = {
    "define-gate": "gate",
    "define-basic-event": "basic-event",
    "define-house-event": "house-event",
    "define-parameter": "parameter",
}
# These stand above the fault trees, and each kind has a name space of its own.
_ABOVE = (
    "define-event-tree",
    "define-initiating-event",
    "define-initiating-event-group",
    "define-rule",
    "define-alignment",
    "define-substitution",
)
# These only give names to other things.
_IGNORED = (
    *NOTES,
    "define-consequence",
    "define-consequence-group",
    "define-extern-library",
    "define-extern-function",
)
_CONTAINERS = ("define-fault-tree", "define-component")

Scope = tuple[str, ...]  # the prefixes of paths, innermost first: ("tree.part.", "tree.", "")


@dataclass(eq=False, slots=True)
class Definition:
    """A gate, event, parameter or other named thing. A private one's `name` is its full path."""

    kind: str
    name: str
    element: Element
    file: File
    scope: Scope
    group: "Definition | None" = None

    def error(self, cause: str) -> ModelError:
        return self.file.error(self.element, cause)


class Names:
    """One name space. Events share one, and parameters have another."""

    def __init__(self) -> None:
        self.paths: dict[str, Definition] = {}
        self.public: dict[str, Definition] = {}
        self.unambiguous = self.public  # the names that mean the same in every scope

    def add(
        self, kind: str, element: Element, file: File, scope: Scope, public: bool
    ) -> Definition:
        name = file.attribute(element, "name")
        path = scope[0] + name
        new = Definition(kind, name if public else path, element, file, scope)
        old = self.paths.get(path) or self.public.get(new.name)
        if old and old.element is not element:  # a file may be included twice
            first = f"line {old.element.sourceline}"
            first += "" if old.file.name == file.name else f" of {old.file.name}"
            raise new.error(f"{name!r} is defined twice, first on {first}")
        if public:
            self.public[name] = old or new
        else:
            self.unambiguous = {}
        self.paths[path] = old or new
        return old or new

    def find(self, name: str, scope: Scope, kind: str | None = None) -> Definition | None:
        """The innermost definition of the name; of the given kind, if there is one."""
        if name in self.unambiguous:
            return self.unambiguous[name]
        other = None
        for prefix in (*scope, None):
            if found := self.public.get(name) if prefix is None else self.paths.get(prefix + name):
                if found.kind == kind:
                    return found
                other = other or found
        return other

    def __iter__(self) -> Iterator[Definition]:
        return iter(dict.fromkeys(self.paths.values()))


class Definitions:
    """Everything that the files of one model define."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self.events = Names()
        self.parameters = Names()
        self.members: dict[Definition, list[Definition]] = {}
        self._groups: dict[tuple[Element, Scope], tuple[File, bool]] = {}
        self._above: dict[Element, tuple[File, Scope]] = {}
        self._files = Files()
        for source in sources:
            with self._files.main(source) as (file, root):
                self._collect(root, file, ("",), public=True)
        for (element, scope), (file, public) in self._groups.items():
            self._add_group(element, file, scope, public)

    def above(self, kind: str) -> list[Definition]:
        """The definitions of a kind that stands above the fault trees, such as "event-tree"."""
        return [
            Definition(kind, file.attribute(element, "name"), element, file, scope)
            for element, (file, scope) in self._above.items()
            if element.tag == f"define-{kind}"
        ]

    def _collect(self, elements: Iterable[Element], file: File, scope: Scope, public: bool) -> None:
        for element in elements:
            tag = element.tag
            if kind := _KINDS.get(tag):
                names = self.parameters if kind == "parameter" else self.events
                names.add(kind, element, file, scope, _is_public(element, file, public))
            elif tag in _CONTAINERS:
                file.check(element)
                inner = (f"{scope[0]}{file.attribute(element, 'name')}.", *scope)
                if len(scope) > MAX_SCOPE_DEPTH:
                    cause = f"components nest deeper than the limit of {MAX_SCOPE_DEPTH}"
                    raise LimitError(cause, file.name, f"line {element.sourceline}")
                self._collect(element, file, inner, _is_public(element, file, public))
            elif tag in INCLUDES:
                with self._files.included(file, element) as (other, included):
                    self._collect(included, other, scope, public)
            elif tag == "model-data" or tag in ROOTS:
                if any(parent.tag == tag for parent in element.iterancestors()):
                    raise file.error(element, f"<{tag}> cannot be inside another")
                file.check(element)
                self._collect(element, file, scope, public)
            elif tag == "define-CCF-group":
                self._groups[element, scope] = file, _is_public(element, file, public)
            elif tag in _ABOVE:
                self._above[element] = file, scope
            elif tag not in _IGNORED:
                known = (*_KINDS, *_CONTAINERS, *_ABOVE, "model-data", "define-CCF-group")
                raise file.error(element, _unknown("element", tag, known))

    def _add_group(self, element: Element, file: File, scope: Scope, public: bool) -> None:
        """A group defines its members, or takes over basic events that have no probability."""
        group = Definition("group", file.attribute(element, "name"), element, file, scope)
        self.members[group] = []
        for reference in element.iterfind("members/*"):
            name = file.attribute(reference, "name")
            if reference.tag not in ("basic-event", "event"):
                raise file.error(reference, f"the member {name!r} should be a <basic-event>")
            member = self.events.find(name, scope)
            if not member or not (public or member.scope == scope or "." in name):
                member = self.events.add("basic-event", reference, file, scope, public)
            if member.group:
                cause = f"{name!r} is already a member of the group {member.group.name!r}"
                raise file.error(reference, cause)
            if member.kind != "basic-event" or member.file.children(member.element, 0, None):
                cause = f"{name!r} is defined twice: here, and by the group {group.name!r}"
                raise member.error(cause)
            member.group = group
            self.members[group].append(member)


def _is_public(element: Element, file: File, inherited: bool) -> bool:
    role = element.get("role")
    if role is None:
        return inherited
    if role.strip() not in ("public", "private"):
        raise file.error(element, _unknown("role", role, ("public", "private")))
    return role.strip() == "public"
