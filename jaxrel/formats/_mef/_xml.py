"""XML files and their inclusions. Entities read no file, and nothing is fetched from a network."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

from lxml import etree

from jaxrel._names import normal_name
from jaxrel.errors import LimitError, ModelError, _some
from jaxrel.formats._mef._extras import NOTES, Element, extras
from jaxrel.formats._source import MAX_FILE_BYTES, Source

MAX_DEPTH = 256  # libxml2's own limit
MAX_INCLUDES = 10_000
MAX_INCLUDE_DEPTH = 32
ROOTS = ("opsa-mef", "open-psa")
INCLUDES = (
    "{http://www.w3.org/2001/XInclude}include",
    "{http://www.w3.org/2003/XInclude}include",
    "include",
)

_PARTS = ("define-functional-event", "define-sequence", "define-branch", "define-phase")
_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>")
_ENCODING = re.compile(rb"""\s*<\?xml\s[^>]*encoding\s*=\s*["']([\w.-]+)""")
_POINTER = re.compile(r"""xpointer\(((?:/(?:[\w-]+|\*)(?:\[(?:\d+|@\w+=(['"])[^'"]*\2)\])?)+)\)""")


class File(NamedTuple):
    """A file, for the messages about its elements.

    `faults` has the definitions that hold something foreign, which matters once they are read.
    """

    source: Source
    name: str
    faults: dict[Element, ModelError]

    def error(self, element: Element, cause: str) -> ModelError:
        return ModelError(cause, self.name, f"line {element.sourceline}")

    def attribute(self, element: Element, key: str) -> str:
        if value := element.get(key, "").strip():
            return value if value.isascii() else normal_name(value)
        raise self.error(element, f"<{element.tag}> needs the attribute {key!r}")

    def integer(self, element: Element, key: str) -> int:
        value = self.attribute(element, key)
        if not re.fullmatch(r"\+?[0-9]{1,9}", value):
            raise self.error(element, f"{key} should be a count, not {value[:40]!r}")
        return int(value)

    def boolean(self, element: Element) -> bool:
        return self.truth(element, self.attribute(element, "value"), "the value")

    def truth(self, element: Element, text: str, what: str) -> bool:
        if text.lower() not in ("true", "false", "1", "0"):
            raise self.error(element, f"{what} should be true or false, not {text[:40]!r}")
        return text.lower() in ("true", "1")

    def check(self, definition: Element) -> None:
        if definition in self.faults:
            raise self.faults[definition]

    def children(self, element: Element, least: int, most: int | None) -> list[Element]:
        """The elements inside one, without its label and attributes."""
        if self.faults:
            self.check(element)
        children: list[Element] = element[:]
        if len(children) != 1 or children[0].tag in NOTES:
            children = [child for child in children if child.tag not in NOTES]
        if len(children) < least or (most is not None and len(children) > most):
            wanted = least if least == most else f"at most {most}" if most else f"at least {least}"
            name = f" {element.get('name')!r}" if element.get("name") else ""
            cause = f"<{element.tag}>{name} holds {len(children)} elements, but takes {wanted}"
            raise self.error(element, cause)
        return children


class Files:
    """The files of one model. Each is parsed once, however often it is included."""

    def __init__(self) -> None:
        self._parsed: dict[Path, tuple[File, Element, int]] = {}
        self._open: list[Path] = []
        self._folder = Path()
        self._includes = self._included_size = 0

    @contextmanager
    def main(self, source: Source) -> Iterator[tuple[File, Element]]:
        path = _resolved(source)
        file, root, _ = self._parse(source, path)
        if root.tag not in ROOTS:
            raise file.error(root, f"is not a MEF file: its root is <{root.tag}>, not <opsa-mef>")
        self._open, self._folder = [path], _resolved(source.beside("."))
        yield file, root

    @contextmanager
    def included(self, file: File, element: Element) -> Iterator[tuple[File, list[Element]]]:
        """The elements that an inclusion stands for, and their file."""
        href = file.attribute(element, "file" if element.tag == "include" else "href")
        source = file.source.beside(unquote(href))
        path = _resolved(source)
        if re.match(r"\w+:", href) or not path.is_relative_to(self._folder):
            raise file.error(element, f"includes {href!r}, which is outside the model's folder")
        if path in self._open:
            raise file.error(element, f"includes {href!r}, in a cycle of inclusions")
        if element.get("parse", "xml") != "xml":
            raise file.error(element, f"includes {href!r} as text, which is not evaluated")
        try:
            other, root, size = self._parse(source, path)
        except ModelError as error:
            if error.place:
                raise
            raise file.error(element, f"includes {href!r}, which {error.cause}") from None
        self._count(size, file, element)
        self._open.append(path)
        yield other._replace(source=source), _pointed_at(root, file, element)
        self._open.pop()

    def _count(self, size: int, file: File, element: Element) -> None:
        self._includes += 1
        self._included_size += size
        for count, limit, words in (
            (self._includes, MAX_INCLUDES, "inclusions"),
            (len(self._open), MAX_INCLUDE_DEPTH, "nested inclusions"),
            (self._included_size, MAX_FILE_BYTES, "included bytes"),
        ):
            if count > limit:
                cause = f"passes the limit of {limit:,} {words}"
                raise LimitError(cause, file.name, f"line {element.sourceline}")

    def _parse(self, source: Source, path: Path) -> tuple[File, Element, int]:
        if path not in self._parsed:
            data = _utf8(source)
            root = _root(data, str(source))
            self._parsed[path] = _file(source, root), root, len(data)
        return self._parsed[path]


def _file(source: Source, root: Element) -> File:
    file = File(source, str(source), {})
    passed_over: dict[str, None] = {}
    for element, words, counts in extras(root):
        if not counts:
            passed_over[words] = None
            continue
        cause = f"{words} is not part of MEF, and may be meant to change the result; remove it"
        for holder in (element, *element.iterancestors()):
            file.faults.setdefault(holder, file.error(element, cause))
            if holder.tag.startswith("define-") and holder.tag not in _PARTS:
                break
    if passed_over:
        source.note(f"Not MEF, and passed over in {source.path.name}: {_some(passed_over)}.")
    return file


def _resolved(source: Source) -> Path:
    try:
        return source.path.resolve()
    except (OSError, RuntimeError, ValueError) as error:
        raise ModelError(f"cannot be read: {error}", str(source)) from None


def _utf8(source: Source) -> bytes:
    """The file without its declaration, which editors leave as it was when they re-encode."""
    text = source.text(declaration=_ENCODING)
    if declaration := _DECLARATION.match(text):
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    return text.encode(errors="replace")


class _NoFiles(etree.Resolver):
    """Whatever libxml2's version and options make it ask for, such as a DTD, is empty."""

    def resolve(self, url: str, public_id: str, context: Any) -> Any:  # type: ignore[override]
        return self.resolve_string("", context, base_url=None)


def _root(data: bytes, name: str) -> Element:
    parser = etree.XMLParser(
        resolve_entities="internal",  # type: ignore[arg-type]
        no_network=True,
        remove_comments=True,
        remove_pis=True,
        remove_blank_text=True,
    )
    parser.resolvers.add(_NoFiles())
    try:
        root: Element = etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        cause = re.sub(r",? line \d+, column \d+$", "", error.msg or "it is empty").strip()
        place = f"line {error.lineno or 1}"
        if "Excessive depth" in cause:
            cause = f"nests deeper than the limit of {MAX_DEPTH} elements; use gates or parameters"
            raise LimitError(cause, name, place) from None
        if "amplification" in cause:
            raise LimitError("its entities expand past the limit", name, place) from None
        raise ModelError(f"is not valid XML: {cause}", name, place) from None
    namespace, brace, tag = root.tag.rpartition("}")
    if brace and tag in ROOTS:
        for element in root.iter(f"{namespace}}}*"):
            element.tag = element.tag.rpartition("}")[2]
    return root


def _pointed_at(root: Element, file: File, include: Element) -> list[Element]:
    pointer = include.get("xpointer", "").strip()
    if not pointer:
        return [root]
    if re.fullmatch(r"element\((/[0-9]{1,9})+\)", pointer):
        path = re.sub(r"(\d+)", r"*[\1]", pointer[8:-1])
    elif simple := _POINTER.fullmatch(pointer):
        path = simple[1]
    else:
        cause = (
            f"the xpointer {pointer!r} is not evaluated; use a path, as in xpointer(/opsa-mef/*)"
        )
        raise file.error(include, cause)
    try:
        found = root.xpath(path)
    except etree.XPathError:
        found = []
    if not found:
        raise file.error(include, f"the xpointer {pointer!r} selects nothing")
    return found
