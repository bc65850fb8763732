"""TOML and JSON text to plain mappings, with decimals kept as typed."""

import json
import re
from decimal import Decimal
from typing import Any

import tomli

from jaxrel.errors import JaxrelError, LimitError, ModelError, _located
from jaxrel.formats._source import MAX_DIGITS, Source

MODEL_SUFFIXES = (".toml", ".json")
MAX_NESTING = 100

_TOO_DEEP = f"nests deeper than the limit of {MAX_NESTING} tables and lists"
# tomli takes quadratic time and memory in the parts of a dotted key.
_LONG_KEY = re.compile(rf"""(?:\.[ \t]*(?:[\w-]+|"[^"\n]*"|'[^'\n]*')[ \t]*){{{MAX_NESTING}}}""")
_LONG_NUMBER = re.compile(rf"(?<![0-9a-fA-F_])[0-9a-fA-F_]{{{MAX_DIGITS + 1}}}")
_SURROGATE = re.compile(r"[\ud800-\udfff]")
# What people do to a file by hand, as seen around the place where its parser gave up.
_SLIPS = {
    r"[\u2018\u2019\u201c\u201d]": "use straight quotes",
    r"\xa0": "replace the no-break space with a space",
    r"[=:]\s*-?\d+,\d": "write numbers with a decimal point",
    r"[=:\[,]\s*-?\.\d": "put a 0 before the decimal point",
    r'"[^"]*\\': "write paths with forward slashes",
}


def read_document(source: Source) -> dict[str, Any]:
    text = source.text()
    with _located(str(source)):
        if number := _LONG_NUMBER.search(text):
            cause = f"a number passes the limit of {MAX_DIGITS:,} digits"
            raise LimitError(cause, place=_line_of(text, number.start()))
        try:
            document = _toml(text) if source.suffix == ".toml" else _json(text)
        except RecursionError:
            raise LimitError(_TOO_DEEP) from None
        if not isinstance(document, dict):
            raise ModelError("a model file holds one JSON object")
        _check_values(document)
        return document


def _toml(text: str) -> Any:
    if key := _LONG_KEY.search(text):
        raise LimitError(_TOO_DEEP, place=_line_of(text, key.start()))
    try:
        return tomli.loads(text, parse_float=_decimal)
    except tomli.TOMLDecodeError as error:
        raise _syntax_error(f"TOML: {error.msg}", text, error.pos) from None


def _json(text: str) -> Any:
    try:
        return json.loads(text, parse_float=_decimal, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cause = error.msg.removesuffix(" at")
        before, rest = text[: error.pos].rstrip(), text[error.pos :]
        if rest.startswith(("//", "/*", "#")):
            cause = "it has no comments (TOML has)"
        elif before.endswith(",") and rest.startswith(("]", "}")):
            cause = "remove the comma before the closing bracket"
        raise _syntax_error(f"JSON: {cause}", text, error.pos) from None


def _decimal(text: str) -> Decimal:
    try:
        return Decimal(text)
    except ArithmeticError:
        raise ModelError(f"{text[:40]} is past the range of float64") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise ModelError(f"the key {key!r} appears twice")
        mapping[key] = value
    return mapping


def _syntax_error(cause: str, text: str, position: int) -> JaxrelError:
    position = min(position, len(text.rstrip()))  # a file that is cut short fails on its last line
    before, after = text[max(position - 40, 0) : position], text[position : position + 40]
    near = (before.rpartition("\n")[2] + after.partition("\n")[0]).strip()
    fix = next((f"; {fix}" for slip, fix in _SLIPS.items() if re.search(slip, near)), "")
    shown = f", near {near!r}" if near else ""
    return ModelError(f"is not valid {cause}{shown}{fix}", place=_line_of(text, position))


def _line_of(text: str, position: int) -> str:
    return "line " + str(text.count("\n", 0, position) + 1)


def _check_values(document: dict[str, Any]) -> None:
    """Later code may recurse on the document, and print any of its strings."""
    level: list[Any] = [document]
    for _ in range(MAX_NESTING + 1):
        below: list[Any] = []
        for value in level:
            if isinstance(value, dict):
                below += [*value, *value.values()]
            elif isinstance(value, list):
                below += value
            elif isinstance(value, str) and _SURROGATE.search(value):
                raise ModelError(f"{value[:40]!a} holds half of an escaped character")
        level = below
    if level:
        raise LimitError(_TOO_DEEP)
