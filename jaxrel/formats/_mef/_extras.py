"""Attributes and text that MEF does not have, which exporters and people add all the same.

Those that could be meant to change a number are faults. The others describe, and get a note.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from lxml import etree

Element = Any  # lxml's stubs type tags and attributes as str | bytes, which they never are here

NOTES = ("label", "attributes")
REFERENCES = ("gate", "basic-event", "event", "house-event")
CONNECTIVES = ("and", "or", "not", "xor", "iff", "nand", "nor", "atleast", "cardinality", "imply")

# Any element may have a `name` too, and any definition a `role`.
_ATTRIBUTES = {
    **dict.fromkeys(("float", "int", "bool", "constant"), ("value",)),
    **dict.fromkeys(("atleast", "cardinality"), ("min", "max")),
    **dict.fromkeys(("define-parameter", "parameter", "system-mission-time"), ("unit",)),
    **dict.fromkeys(("event", "define-substitution"), ("type",)),
    **dict.fromkeys(("path", "test-functional-event"), ("state",)),
    **dict.fromkeys(("define-initiating-event", "define-initiating-event-group"), ("event-tree",)),
    "define-house-event": ("value",),
    "define-CCF-group": ("model",),
    "define-phase": ("time-fraction",),
    "factor": ("level",),
    "fork": ("functional-event",),
    "set-house-event": ("direction",),
    "attribute": ("value", "type"),
}
_UNCHECKED = ("opsa-mef", "open-psa", "include", "define-extern-library", "define-extern-function")
_DESCRIPTIVE = re.compile(
    r"\{.*|(.*[-_])?(u?u?id|label|title|desc(ription)?|comments?|notes?|remarks?|doc|text|source"
    r"|author|date|version|revision|page|line|index|number|x|y|width|height|colou?r|style|shape)",
    re.IGNORECASE,
)
_QUANTITATIVE = re.compile(
    r"units?|value|state|prob.*|rate|lambda|freq.*|neg.*|not|law|distribution",
    re.IGNORECASE,
)
_VALUE = re.compile(
    r"true|false|yes|no|on|off|failed|[-+]?[.,]?\d[\d.,]*(e[-+]?\d+)?\s*%?", re.IGNORECASE
)
_TEXTS = etree.XPath("//text()[not(parent::label)][normalize-space()]")


class Extra(NamedTuple):
    """`words` name it, as in "the attribute 'x' of <or>". If it `counts`, it must be refused."""

    element: Element
    words: str
    counts: bool


def extras(root: Element) -> Iterator[Extra]:
    """All that is foreign under the root. On the way, attributes lose their padding."""
    plain: set[tuple[str, ...]] = set()
    for element in root.iter("{}*"):
        if (form := (element.tag, *element.keys())) not in plain:
            if {"name", "role"}.issuperset(form[1:]):
                plain.add(form)
            else:
                yield from _attributes(element)
    for text in _TEXTS(root):  # type: ignore[union-attr]
        yield from _text(text)


def _attributes(element: Element) -> Iterator[Extra]:
    tag = element.tag
    for key, padded in element.items():
        if (value := padded.strip()) != padded:
            element.set(key, value)
        if key in ("name", "role", *_ATTRIBUTES.get(tag, ())) or _is_unchecked(element):
            continue
        # A formula or an expression only computes. A definition also describes.
        describes = tag.startswith("define-") or tag == "model-data"
        counts = not describes or _QUANTITATIVE.fullmatch(key) or _VALUE.fullmatch(value)
        if not key.startswith("{"):  # as xml:lang, which has a meaning of its own
            words = f"the attribute {key!r} of <{tag}>"
            yield Extra(element, words, bool(counts) and not _DESCRIPTIVE.fullmatch(key))


def _text(found: Any) -> Iterator[Extra]:
    element, text = found.getparent(), found.strip()
    if found.is_tail:
        element = element.getparent()
    tag = element.tag
    # Those two readers look at the text themselves.
    own = tag == "define-house-event" or (
        tag == "define-basic-event" and all(child.tag in NOTES for child in element)
    )
    if text and not own and text not in element.values() and not _is_unchecked(element):
        in_definition = element.xpath("ancestor-or-self::*[starts-with(name(), 'define-')]")
        innermost = in_definition[-1].tag if in_definition else "define-fault-tree"
        computes = innermost not in ("define-fault-tree", "define-component")
        counts = computes and (tag in (*CONNECTIVES, "members") or _VALUE.fullmatch(text))
        yield Extra(element, f"the text {text[:40]!r} in <{tag}>", bool(counts))


def _is_unchecked(element: Element) -> bool:
    in_note = element.tag in NOTES or next(element.iterancestors(*NOTES), None) is not None
    return in_note or element.tag in _UNCHECKED
