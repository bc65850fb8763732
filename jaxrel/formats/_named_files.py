"""The files that a model names, found at a glance: far sooner than by reading it in full."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from html import unescape
from pathlib import Path
from urllib.parse import unquote

from jaxrel.errors import JaxrelError
from jaxrel.formats._document import MODEL_SUFFIXES, read_document
from jaxrel.formats._source import Source

_KEYS = ("file", "components", "plant")
_INCLUDE = re.compile(
    r"""<!--.*?(?:-->|\Z)|<(?:\w+:)?include\s[^<>]*?\b(?:href|file)\s*=\s*(["'])([^<>]*?)\1""",
    re.DOTALL,
)


def read_named_files(source: Source) -> None:
    """Have `source.read` read the model and the files that it names. An odd one may be missed."""
    for file in _named(source):
        _read_with_inclusions(file)


def _named(source: Source) -> Iterator[Source]:
    yield source
    with suppress(JaxrelError):
        values = [("", read_document(source))] if source.suffix in MODEL_SUFFIXES else []
        for key, value in values:  # grows as it is read
            if isinstance(value, dict):
                values += value.items()
            elif isinstance(value, list):
                values += ((key, entry) for entry in value)
            elif isinstance(value, str) and key in _KEYS:
                named = source.beside(value)
                is_folder = key == "plant" and named.suffix != ".xml"
                yield from named.listing(".xml") if is_folder else [named]


def _read_with_inclusions(main: Source) -> None:
    """As in reading a model, no inclusion leads out of the main file's folder."""
    files, seen = [main], set()
    for file in files:  # grows as it is read
        with suppress(JaxrelError, ValueError):
            data = file.read(file.path)
            if main.suffix != ".xml":
                return
            folder = os.path.realpath(main.path.parent)
            for _, href in _INCLUDE.findall(file.decode(data)):
                included = file.beside(unquote(unescape(href.strip())))
                path = Path(os.path.realpath(included.path))
                if href and path not in seen and path.is_relative_to(folder):
                    seen.add(path)
                    files.append(included)
