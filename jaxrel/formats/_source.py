"""The one place where input files are opened and decoded."""

import codecs
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from jaxrel.errors import LimitError, ModelError

MAX_FILE_BYTES = 256 * 2**20
_USUAL_BYTES = 2**16
MAX_DIGITS = 1000  # making a number exact takes quadratic time

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, with which it starts
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_from_disk(path: Path) -> bytes:
    """A path such as "folder/*.xml" gives the names of those files, so it is tracked like one."""
    try:
        if path.stem == "*":
            names = (file.name for file in path.parent.iterdir() if _is_listed(file, path.suffix))
            return os.fsencode("/".join(sorted(names)))
        with path.open("rb") as file:
            # In two steps, since a read maps as much memory as it may need.
            data = file.read(_USUAL_BYTES)
            if len(data) == _USUAL_BYTES:
                data += file.read(MAX_FILE_BYTES + 1 - len(data))
    except OSError as error:
        raise ModelError(f"cannot be read: {error.strerror}", str(path)) from None
    except ValueError:
        raise ModelError("cannot be read: this is not a valid path", ascii(str(path))) from None
    if len(data) > MAX_FILE_BYTES:
        raise LimitError(f"is larger than the limit of {MAX_FILE_BYTES >> 20} MiB", str(path))
    return data


def _is_listed(file: Path, suffix: str) -> bool:
    return file.suffix.lower() == suffix and not file.name.startswith(".") and file.is_file()


@dataclass(frozen=True)
class Source:
    """An input file. `read` is replaceable so that a batch can track or ship what a model needs."""

    path: Path
    read: Callable[[Path], bytes] = read_from_disk
    notes: list[str] = field(default_factory=list, compare=False)

    def __str__(self) -> str:
        return str(self.path)

    @cached_property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    def beside(self, relative: str) -> "Source":
        """The file that this one names, with the separators of any system."""
        return Source(self.path.parent / relative.replace("\\", "/"), self.read, self.notes)

    def listing(self, suffix: str) -> "list[Source]":
        """The files with this suffix in the folder that this is."""
        names = os.fsdecode(self.read(self.path / f"*{suffix}")).split("/")
        return [Source(self.path / name, self.read, self.notes) for name in names if name]

    def note(self, sentence: str) -> None:
        """Tell the user what was assumed or passed over. A model's files share one list."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def text(self, declaration: re.Pattern[bytes] | None = None) -> str:
        return self.decode(self.read(self.path), declaration)

    def decode(self, data: bytes, declaration: re.Pattern[bytes] | None = None) -> str:
        """The text of the file's data, with every line ending as "\\n".

        The byte-order mark decides the encoding; else it is UTF-8 if it can be; else the one that
        the file declares, as the first group of `declaration`; else Windows-1252.
        """
        if data.startswith(WORKBOOK_MARKS):
            raise ModelError("is not text, but a workbook or an archive", str(self))
        for encoding in _encodings(data, declaration):
            try:
                text = data.decode(encoding)
            except (ValueError, LookupError):
                continue
            if (nul := text.find("\0")) >= 0:
                line = text.count("\n", 0, nul) + 1
                raise ModelError("is not text: it holds a NUL byte", str(self), f"line {line}")
            # Tools that re-encode a file may add a second mark, and DOS ends one with Ctrl-Z.
            text = text.lstrip("\ufeff").removesuffix("\x1a")
            return re.sub(r"\r\r?\n|\r", "\n", text) if "\r" in text else text
        raise ModelError(
            "is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8", str(self)
        )


def _encodings(data: bytes, declaration: re.Pattern[bytes] | None) -> list[str]:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return [encoding]
    # Text starts with ASCII, whose other byte in UTF-16 is zero.
    if data[:2].count(0) == 1:
        return ["utf-16-le" if data[0] else "utf-16-be"]
    match = declaration.match(data) if declaration else None
    declared = match[1].decode().lower() if match else "utf"
    # A declaration that could be read byte by byte is wrong if it says UTF-16.
    return ["utf-8", *([] if declared.startswith(("utf", "ucs")) else [declared]), "cp1252"]
