"""Finished records in the order of their finishing, from which the output is written in order.

On disk beside the output, a journal is what survives a kill: it also has the records that were
waiting behind a slower model, and those that a resumed run had not yet written out again.
"""

import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from jaxrel import __version__
from jaxrel.batch._inputs import Inputs
from jaxrel.output._errors import UsageError, writing
from jaxrel.output._record import FORMAT_VERSION, Record, from_line, to_line

_SPOOL_BYTES = 8 * 2**20


class Journal:
    """Records by file. Only their offsets stay in memory."""

    def __init__(self, stream: IO[bytes], path: Path | None) -> None:
        self.lasts = path is not None
        self._stream = stream
        self._name = path or "a temporary file"
        self._offsets: dict[str, int] = {}

    def __contains__(self, file: str) -> bool:
        return file in self._offsets

    def get(self, file: str) -> Record | None:
        return from_line(self._line(file)) if file in self else None

    def add(self, record: Record) -> None:
        self._offsets[record.file] = self._append(to_line(record).encode())

    def recover(
        self, output: Path | None, files: Sequence[str], overrides: Mapping[str, Any]
    ) -> int:
        """Take up the earlier records, here and in a JSONL output, whose inputs are unchanged.

        Those of another version of jaxrel may hold numbers that this one corrects. Returns how
        many models have only such a record.
        """
        inputs, wanted, outdated = Inputs(), set(files), set()

        def current(line: bytes, source: object) -> Record | None:
            if (record := from_line(line)) is None:
                return None
            if record.format_version != FORMAT_VERSION:
                cause = f"has records of format {record.format_version}, from a later jaxrel"
                raise UsageError(cause, str(source))
            if record.file not in wanted:
                return None
            if record.jaxrel_version != __version__:
                outdated.add(record.file)
                return None
            return record if record.digest == inputs.digest(record.inputs, overrides) else None

        self._stream.seek(offset := 0)
        line = b"\n"
        for line in self._stream:
            if record := current(line, self._name):
                self._offsets[record.file] = offset
            offset += len(line)
        if not line.endswith(b"\n"):  # the last write was cut short
            self._append(b"\n")
        if output and output.exists():
            with output.open("rb") as lines:
                for line in lines:
                    record = current(line, output)
                    if record and not (record.file in self and self._line(record.file) == line):
                        self._offsets[record.file] = self._append(line.rstrip() + b"\n")
        with writing(self._name):
            os.fsync(self._stream.fileno())  # before the output is emptied
        return len(outdated - self._offsets.keys())

    def _line(self, file: str) -> bytes:
        self._stream.seek(self._offsets[file])
        return self._stream.readline()

    def _append(self, data: bytes) -> int:
        with writing(self._name):
            offset = self._stream.seek(0, os.SEEK_END)
            self._stream.write(data)
            self._stream.flush()
        return offset


def journal_path(output: Path | None) -> Path | None:
    """Where the journal of an output lies. Pipes and devices have none."""
    if (
        output is None
        or (output.exists() and not output.is_file())
        or output.parent == Path("/dev")
    ):
        return None
    return output.with_name(f"{output.name}.journal")


@contextmanager
def open_journal(path: Path | None, *, resume: bool, keep: bool) -> Iterator[Journal]:
    """The journal at `path`, or a temporary one. It goes when the batch is complete."""
    stream: IO[bytes] | None = None
    if path:
        with writing(path, UsageError) if resume else suppress(OSError):
            stream = path.open("a+b" if resume else "w+b")
    if stream is None:  # only --resume cannot do without, as where the folder is read-only
        path, stream = None, tempfile.SpooledTemporaryFile(_SPOOL_BYTES)  # noqa: SIM115
    try:
        yield Journal(stream, path)
    finally:
        with suppress(OSError):  # a write that failed has been reported, and would fail again
            stream.close()
    if path and not keep:
        path.unlink(missing_ok=True)
