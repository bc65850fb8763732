"""The files and folders on a command line to a list of model files."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from jaxrel.errors import LimitError, ModelError
from jaxrel.formats._document import MODEL_SUFFIXES
from jaxrel.formats._load import TREE_SUFFIXES
from jaxrel.formats._source import Source
from jaxrel.output._csv import HEADER
from jaxrel.output._errors import UsageError

_SUFFIXES = MODEL_SUFFIXES + TREE_SUFFIXES


def find_models(paths: Sequence[str], outputs: Sequence[Path] = ()) -> list[str]:
    """Each path as given, and for a folder the model files in it, less the run's own output."""
    written = {_identity(output) for output in outputs}
    with suppress(OSError, ValueError):  # the shell may have redirected into one of the folders
        written.add(_identity(sys.stdout.fileno()))
    written.discard(None)

    files = []
    for path in paths:
        if Path(path).is_dir():
            found = [file for file in _walk(path, ()) if _identity(file) not in written]
            if not found:
                raise UsageError(f"holds no model files ({', '.join(_SUFFIXES)})", path)
            files += found
        elif _identity(path) in written:
            raise UsageError("is both a model and the output", path)
        else:
            files.append(path)
    for output in outputs:
        _check_unused(output, files)
    return files


def _check_unused(output: Path, files: Sequence[str]) -> None:
    """Refuse to replace data that a model may read. Earlier results are no such data."""
    if (
        output.suffix.lower() not in (".csv", ".tsv", ".xlsx", *TREE_SUFFIXES)
        or not output.is_file()
    ):
        return
    with suppress(OSError), output.open("rb") as existing:
        if HEADER.encode().startswith(existing.read(len(HEADER))):
            return
    for file in filter(os.path.isfile, files):
        with suppress(ModelError, LimitError):  # which its own record will tell
            if output.name in Source(Path(file)).text():
                raise UsageError(f"would become the output, but {file} names it", str(output))


def _walk(folder: str, parents: tuple[object, ...]) -> Iterator[str]:
    if (identity := _identity(folder)) in parents:  # a link back up the tree
        return
    try:
        with os.scandir(folder) as entries:
            visible = sorted(
                (entry.path, entry.is_dir()) for entry in entries if entry.name[0] != "."
            )
    except OSError:
        yield folder  # reading it fails again, and makes the error record
        return
    for path, is_folder in visible:
        if is_folder:
            yield from _walk(path, (*parents, identity))
        elif path.lower().endswith(_SUFFIXES):
            yield path


def _identity(file: str | Path | int) -> tuple[int, int] | None:
    try:
        status = os.stat(file)  # noqa: PTH116 (it may be a descriptor)
    except OSError:
        return None
    return status.st_dev, status.st_ino
