"""Infix formulas to postfix, by the shunting-yard method: no recursion, and never `eval`."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from jaxrel._names import normal_name
from jaxrel.errors import ModelError, _unknown

# A name may hold the accents and vowel signs that \w leaves out.
_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?![\w.-]))
      | (?P<name>\w[\w.\u0300-\u036f\u0900-\u0e7f-]*)(?P<call>\s*\()?
      | "(?P<quoted>[^"]+)" | '(?P<quoted_too>[^']+)'
      | (?P<symbol>\S)""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Grammar:
    """`infix` has associative operators, loosest first. Those in `prefix` bind tighter still."""

    infix: str
    prefix: str = ""
    functions: Collection[str] = ()


class Step(NamedTuple):
    """A "name", a "number", or an "apply" of the operator `text` to the last `arity` values."""

    kind: str
    text: str
    column: int
    arity: int = 0

    def error(self, cause: str) -> ModelError:
        return ModelError(f"in the formula at character {self.column}: {cause}")


def parse(text: str, grammar: Grammar) -> list[Step]:
    """The formula in postfix order. A run of one operator, as in a & b & c, is one step."""
    output: list[Step] = []
    waiting: list[Step] = []

    def flush(looser_than: int = -1) -> None:
        while waiting and waiting[-1].kind == "apply":
            if (grammar.infix + grammar.prefix).index(waiting[-1].text) <= looser_than:
                break
            output.append(waiting.pop())

    def one_more_argument() -> None:
        waiting[-1] = waiting[-1]._replace(arity=waiting[-1].arity + 1)

    wants_value = True
    for token in _tokens(text):
        symbol = token.text if token.kind == "symbol" else None
        if wants_value:
            if token.kind in ("name", "number"):
                output.append(token)
                wants_value = False
            elif token.kind == "call" and token.text not in grammar.functions:
                raise token.error(_unknown("function", token.text, grammar.functions))
            elif token.kind == "call" or symbol == "(":
                waiting.append(token._replace(arity=1))
            elif symbol and symbol in grammar.prefix:
                waiting.append(token._replace(kind="apply", arity=1))
            else:
                raise token.error(f"expected a name, but found {_shown(token)}")
        elif symbol and symbol in grammar.infix:
            flush(grammar.infix.index(symbol))
            if not waiting or waiting[-1][:2] != ("apply", symbol):
                waiting.append(token._replace(kind="apply", arity=1))
            one_more_argument()
            wants_value = True
        else:
            flush()
            if symbol == "," and waiting and waiting[-1].kind == "call":
                one_more_argument()
                wants_value = True
            elif symbol == ")" and waiting:
                if (opened := waiting.pop()).kind == "call":
                    output.append(opened._replace(kind="apply"))
            elif token.kind != "end":
                operators = " ".join(grammar.infix)
                raise token.error(f"expected an operator ({operators}), but found {_shown(token)}")
    if waiting:
        raise waiting[-1].error("this bracket is never closed")
    return output


def _tokens(text: str) -> Iterator[Step]:
    text = unicodedata.normalize("NFC", text)
    for match in _TOKEN.finditer(text):
        kind = match.lastgroup or ""
        word = normal_name(match["name"] or match[kind])
        yield Step("name" if kind.startswith("quoted") else kind, word, match.start() + 1)
    yield Step("end", "", len(text) + 1)


def _shown(token: Step) -> str:
    return "the end" if token.kind == "end" else repr(token.text)
