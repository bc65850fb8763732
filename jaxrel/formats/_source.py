"""The one place where input files are opened and decoded."""

import codecs
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from jaxrel.errors import LimitError, ModelError

MAX_FILE_BYTES = 256 * 2**20


def read_from_disk(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ModelError(f"cannot be read: {error.strerror}", str(path)) from None
    if len(data) > MAX_FILE_BYTES:
        raise LimitError(f"is larger than the limit of {MAX_FILE_BYTES >> 20} MiB", str(path))
    return data


@dataclass(frozen=True)
class Source:
    """An input file. `read` is replaceable so that a batch can track or ship what a model needs."""

    path: Path
    read: Callable[[Path], bytes] = read_from_disk

    def __str__(self) -> str:
        return str(self.path)

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    def beside(self, relative: str) -> "Source":
        """The file that this one names."""
        return Source(self.path.parent / relative, self.read)

    def text(self) -> str:
        """UTF-16 or UTF-8 by the byte-order mark, else UTF-8, else Windows-1252."""
        data = self.read(self.path)
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            encodings = ["utf-16"]
        else:
            encodings = ["utf-8-sig"] if data.startswith(codecs.BOM_UTF8) else ["utf-8", "cp1252"]
        for encoding in encodings:
            try:
                return data.decode(encoding)
            except UnicodeDecodeError:
                continue
        raise ModelError("is not text in UTF-8, UTF-16 or Windows-1252", str(self))
