"""Static fault trees in the Galileo format."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from jaxrel.diagrams._circuit import Circuit
from jaxrel.errors import ModelError, _unknown
from jaxrel.formats._source import Source
from jaxrel.formats._tree import FaultTree, arguments_first, number_fault
from jaxrel.laws._expressions import Expression, constant, exponential

_OPEN, _CLOSE = "\N{LEFT DOUBLE QUOTATION MARK}", "\N{RIGHT DOUBLE QUOTATION MARK}"
_TOKEN = re.compile(
    rf"""(?P<skip>\s+|//[^\n]*|/\*.*?\*/)
    |["{_OPEN}](?P<quoted>[^"{_CLOSE}\n]+)["{_CLOSE}]
    |(?P<word>[;=]|(?:[^\s;="{_OPEN}/]|/(?![/*]))+)
    |(?P<stray>/\*|.)""",
    re.VERBOSE | re.DOTALL,
)
_VOTE = re.compile(r"(\d{1,9})of(\d{1,9})|vot(\d{1,9})", re.ASCII)
_DYNAMIC = re.compile(r"pand|por|sand|[cwh]sp|spare|seq|mutex|[fpr]dep|\d*insp")
# Attributes that change nothing at these values. Dormancy acts only under a spare gate.
_NEUTRAL = {"cov": 1, "res": 0, "repl": 1, "repair": 0, "phases": 1}


@dataclass(eq=False)
class _Statement:
    """A gate, whose `words` are its type and its inputs, or a basic event with its attributes."""

    name: str
    file: str
    line: int
    words: list[str] = field(default_factory=list)
    quoted: bool = False

    def error(self, cause: str) -> ModelError:
        return ModelError(cause, self.file, f"line {self.line}")

    @property
    def is_gate(self) -> bool:
        return bool(self.words) and (self.words[1:2] != ["="] or self.words[0].lower() == "pdep")


def read_galileo(source: Source, top: str | None, circuit: Circuit) -> FaultTree:
    defined: dict[str, _Statement] = {}
    toplevel = None
    for statement in _statements(source):
        if statement.name.lower() == "toplevel" and not statement.quoted:
            if toplevel or len(statement.words) != 1:
                raise statement.error('a file has one statement of the form toplevel "name";')
            toplevel = statement
        elif (first := defined.setdefault(statement.name, statement)) is not statement:
            raise statement.error(f"{first.name!r} is defined twice, first on line {first.line}")
    # Every gate is checked, as a dependency acts on the tree without being under its top.
    thresholds = {s: _threshold(s) for s in defined.values() if s.is_gate}

    def find(name: str, user: _Statement) -> _Statement:
        if name not in defined:
            raise user.error(_unknown("event", name, defined))
        return defined[name]

    def inputs(statement: _Statement) -> list[_Statement]:
        return [find(name, statement) for name in statement.words[1:] if statement in thresholds]

    if top is None and toplevel:
        root = find(toplevel.words[0], toplevel)
    elif top is None:
        raise ModelError('has no statement toplevel "name";', str(source))
    elif top in defined:
        root = defined[top]
    else:
        raise ModelError(_unknown("top event", top, defined), str(source))

    occurs: dict[str, int] = {}
    events = {}
    for statement in arguments_first([root], inputs):
        name = statement.name
        if statement in thresholds:
            signals = [occurs[word] for word in statement.words[1:]]
            occurs[name] = circuit.at_least(thresholds[statement], signals)
        else:
            occurs[name] = ~circuit.component(name)
            if probability := _probability(statement):
                events[name] = probability
    return FaultTree(root.name, ~occurs[root.name], events)


def _statements(source: Source) -> Iterator[_Statement]:
    file, line = str(source), 1
    statement = None
    for token in _TOKEN.finditer(source.text()):
        if token["skip"]:
            line += token[0].count("\n")
        elif token["stray"]:
            what = (
                "a comment is not closed" if token[0] == "/*" else "a name is empty or not closed"
            )
            raise ModelError(what, file, f"line {line}")
        elif token[0] == ";":
            if statement:
                yield _well_formed(statement)
            statement = None
        elif statement:
            statement.words.append(token["quoted"] or token[0])
        else:
            statement = _Statement(
                token["quoted"] or token[0], file, line, [], bool(token["quoted"])
            )
    if statement:  # the file may have been cut short, in the middle of a number or of a gate
        raise statement.error(f"the statement of {statement.name!r} does not end with ';'")


def _well_formed(statement: _Statement) -> _Statement:
    """A missing semicolon joins two statements, which must not pass as one."""
    words = statement.words
    if not statement.is_gate and (len(words) % 3 or set(words[1::3]) - {"="}):
        raise statement.error(f"{statement.name!r} takes attributes such as lambda=0.001, then ';'")
    return statement


def _threshold(gate: _Statement) -> int:
    """How many of the gate's inputs must occur."""
    kind, count = gate.words[0].lower(), len(gate.words) - 1
    if _DYNAMIC.match(kind):
        cause = f"{gate.name!r} is a dynamic gate ({kind}); only static fault trees are evaluated"
        raise gate.error(cause)
    vote = _VOTE.fullmatch(kind)
    if not vote and kind not in ("and", "or"):
        raise gate.error(f"unknown gate type {kind!r}; known: and, or, 2of3 and the like, vot2")
    if "=" in gate.words:
        raise gate.error(f"the statement of {gate.name!r} does not end with ';'")
    needed = int(vote[1] or vote[3]) if vote else count if kind == "and" else 1
    if not 1 <= needed <= count or (vote and vote[2] and int(vote[2]) != count):
        raise gate.error(f"the {kind} gate {gate.name!r} cannot have {count} inputs")
    return needed


def _probability(event: _Statement) -> Expression | None:
    laws = []
    for key, value in zip(map(str.lower, event.words[::3]), event.words[2::3], strict=True):
        if fault := number_fault(value):
            raise event.error(f"in the {key} of {event.name!r}, {fault}")
        if key in ("prob", "lambda"):
            law = constant if key == "prob" else exponential
            laws.append(law(value, (event.file, event.line)))
        elif key != "dorm" and float(value) != _NEUTRAL.get(key):
            raise event.error(
                f"{key}={value} of {event.name!r} is not evaluated; use prob or lambda"
            )
    if len(laws) > 1:
        raise event.error(f"{event.name!r} has more than one prob or lambda")
    return laws[0] if laws else None
