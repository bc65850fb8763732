"""One file to one record."""

import importlib
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from jaxrel.batch._record import Record, plain
from jaxrel.errors import JaxrelError, ModelError, _located, _unknown
from jaxrel.formats._load import read_model_file
from jaxrel.formats._source import Source


def run(path: str | PathLike[str], **overrides: Any) -> Record:
    """Analyze one file. Keywords, such as `analyses`, replace the file's keys of the same name."""
    source = Source(Path(path))
    try:
        with _located(str(source)):
            file = read_model_file(source, overrides)
            table = importlib.import_module(f"jaxrel.batch._analyses._{file.kind}")
            for name in file.analyses or ():
                if name not in table.ANALYSES:
                    raise ModelError(_unknown("analysis", name, table.ANALYSES), place="analyses")
            model = file.build(source)
            results = {}
            for name in file.analyses or table.defaults(model):
                with _located(place=name):
                    results[name] = plain(table.ANALYSES[name](model))
    except JaxrelError as error:
        return Record(
            file=fspath(path), name=source.path.stem, kind=None, status="error", error=str(error)
        )
    name = file.name or source.path.stem
    return Record(file=fspath(path), name=name, kind=file.kind, status="ok", results=results)
