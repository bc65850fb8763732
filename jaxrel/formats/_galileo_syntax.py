"""The statements of a Galileo file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from jaxrel._names import normal_name
from jaxrel.errors import ModelError
from jaxrel.formats._source import Source

_OPEN, _CLOSE = "\N{LEFT DOUBLE QUOTATION MARK}", "\N{RIGHT DOUBLE QUOTATION MARK}"
_TOKEN = re.compile(
    rf"""(?P<skip>\s+|//[^\n]*|/\*.*?\*/)
    |["{_OPEN}](?P<quoted>[^\S\n]*[^"{_CLOSE}\s][^"{_CLOSE}\n]*)["{_CLOSE}]
    |(?P<word>(?i:pand|por)<=|[;=]|(?:[^\s;="{_OPEN}/]|/(?![/*]))+)
    |(?P<stray>/\*|.)""",
    re.VERBOSE | re.DOTALL,
)


@dataclass(eq=False)
class Statement:
    """A gate, whose `words` are its type and its inputs, or a basic event with its attributes."""

    name: str
    file: str
    line: int
    words: list[str] = field(default_factory=list)
    quoted: bool = False

    def error(self, cause: str) -> ModelError:
        return ModelError(cause, self.file, f"line {self.line}")

    def declares(self, keyword: str) -> bool:
        return self.name.lower() == keyword and not self.quoted

    @property
    def is_gate(self) -> bool:
        return bool(self.words) and (self.words[1:2] != ["="] or self.words[0].lower() == "pdep")


def statements(source: Source) -> Iterator[Statement]:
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
            statement.words.append(normal_name(token["quoted"] or token[0]))
        else:
            name = normal_name(token["quoted"] or token[0])
            statement = Statement(name, file, line, [], bool(token["quoted"]))
    if statement:  # the file may have been cut short, in the middle of a number or of a gate
        raise statement.error(f"the statement of {statement.name!r} does not end with ';'")


def _well_formed(statement: Statement) -> Statement:
    """A missing semicolon joins two statements, which must not pass as one."""
    words = statement.words
    if not statement.is_gate and (len(words) % 3 or set(words[1::3]) - {"="}):
        raise statement.error(f"{statement.name!r} takes attributes such as lambda=0.001, then ';'")
    return statement
