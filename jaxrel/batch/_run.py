"""One file to one record, in two steps: `prepare` reads and builds, `analyze` solves."""

import importlib
import traceback
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from types import ModuleType
from typing import Any

from jaxrel.analyses._record import Record, failure, plain
from jaxrel.batch._inputs import Inputs, Reader
from jaxrel.diagrams._limits import node_limit
from jaxrel.errors import JaxrelError, ModelError, _located, _unknown
from jaxrel.formats._load import read_model_file
from jaxrel.formats._source import Source, read_from_disk
from jaxrel.models._model import Model

_PACKAGE = Path(__file__).parents[1]


@dataclass(frozen=True)
class Prepared:
    """A valid model that waits for its analyses."""

    file: str
    path: str  # the file as errors name it
    name: str
    model: Model
    table: ModuleType
    provenance: dict[str, Any]


def run(path: str | PathLike[str], **overrides: Any) -> Record:
    """Analyze one file. Keywords, such as `analyses`, replace the file's keys of the same name.

    A bad model raises nothing: its record has the status "error" and says why.
    """
    return analyze(prepare(fspath(path), overrides))


def prepare(
    file: str, overrides: Mapping[str, Any], read: Reader = read_from_disk
) -> Prepared | Record:
    """The model in a file, or the record of what is wrong with it. Nothing is solved yet."""
    inputs = Inputs(read)
    source = Source(Path(file), inputs.read)

    def provenance() -> dict[str, Any]:
        files = list(inputs.hashes)
        return {"inputs": files, "digest": inputs.digest(files, overrides)}

    try:
        with _located(str(source)):
            keys = read_model_file(source, overrides)
            table = importlib.import_module(f"jaxrel.analyses._{keys.kind}")
            for name in keys.analyses or ():
                if name not in table.ANALYSES:
                    what = "analysis" if keys.kind == "system" else f"{keys.kind} analysis"
                    raise ModelError(_unknown(what, name, table.ANALYSES), place="analyses")
            model = keys.build(source)
    except Exception as error:
        return _failure(file, error, provenance())
    return Prepared(file, str(source), keys.name or source.path.stem, model, table, provenance())


def analyze(prepared: Prepared | Record) -> Record:
    """The record of a prepared model. One that failed to prepare is its own record."""
    if isinstance(prepared, Record):
        return prepared
    import jax

    model, table, keys = prepared.model, prepared.table, prepared.model.settings
    try:
        with _located(prepared.path), node_limit(keys.node_limit):
            results = plain(table.axes(model)) if hasattr(table, "axes") else {}
            for name in keys.analyses or table.defaults(model):
                with _located(place=name):
                    results[name] = plain(table.ANALYSES[name](model))
        device = jax.default_backend()
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the diagram library is no `Exception`
        return _failure(prepared.file, error, prepared.provenance)
    return Record(
        file=prepared.file,
        name=prepared.name,
        kind=table.__name__.rpartition("._")[2],
        status="ok",
        results=results,
        seed=keys.seed,
        device=device,
        **prepared.provenance,
    )


def _failure(file: str, error: BaseException, provenance: dict[str, Any]) -> Record:
    """Only a fault of the input keeps its digest; `--resume` tries any other again."""
    if isinstance(error, JaxrelError):
        named = Path(file).name in (error.file or "")
        return failure(file, str(error) if named else f"{file}: {error}", **provenance)
    if isinstance(error, MemoryError) or "RESOURCE_EXHAUSTED" in str(error):
        return failure(file, f"{file}: ran out of memory")
    frames = traceback.extract_tb(error.__traceback__)
    last = [frame for frame in frames if Path(frame.filename).is_relative_to(_PACKAGE)][-1]
    where = f"{Path(last.filename).relative_to(_PACKAGE).as_posix()}, line {last.lineno}"
    cause = f"{type(error).__name__}: {str(error)[:300]}"
    return failure(file, f"{file}: a bug in jaxrel ({where}): {cause}")
