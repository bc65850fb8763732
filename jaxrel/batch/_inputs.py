"""The digest of all that a record depends on, by which `--resume` knows that it still holds."""

import hashlib
import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from jaxrel.errors import JaxrelError
from jaxrel.formats._source import read_from_disk

Reader = Callable[[Path], bytes]


class Inputs:
    """A reader that notes the hash of each file that it is asked for; None if it is unreadable."""

    def __init__(self, read: Reader = read_from_disk) -> None:
        self._read = read
        self.hashes: dict[str, str | None] = {}

    def read(self, path: Path) -> bytes:
        self.hashes[file := str(path)] = None
        data = self._read(path)
        self.hashes[file] = hashlib.sha256(data).hexdigest()
        return data

    def hash_of(self, file: str) -> str | None:
        """Reads each file once, however many models share it."""
        if file in self.hashes:
            return self.hashes[file]
        with suppress(JaxrelError):
            self.read(Path(file))
        return self.hashes[str(Path(file))]

    def digest(self, files: list[str], overrides: Mapping[str, Any]) -> str:
        """Part of the format of records: another recipe would make `--resume` redo old ones."""
        hashes = [self.hash_of(file) for file in files]
        text = json.dumps([hashes, sorted(overrides.items())], default=str)
        return hashlib.sha256(text.encode()).hexdigest()[:32]
