"""One file to one record, in two steps: `prepare` reads and builds, `analyze` solves."""

import copy
import traceback
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from jaxrel.analyses._solve import check_analyses, solve
from jaxrel.batch._inputs import Inputs, Reader
from jaxrel.errors import JaxrelError, ModelError, _located, _some
from jaxrel.formats._load import read_model_file
from jaxrel.formats._schema import ModelFile
from jaxrel.formats._source import Source, read_from_disk
from jaxrel.models._keys import validate
from jaxrel.models._model import Model, Settings
from jaxrel.output._record import Record, failure

_PACKAGE = Path(__file__).parents[1]


@dataclass(frozen=True)
class Prepared:
    """A valid model that waits for its analyses."""

    file: str
    path: str  # the file as errors name it
    name: str
    model: Model
    provenance: dict[str, Any]


def run(path: str | PathLike[str] | Model, **overrides: Any) -> Record:
    """Analyze one file, or a model. Keywords, such as `analyses`, replace its keys of that name.

    A bad model raises nothing: its record has the status "error" and says why.
    """
    if not isinstance(path, Model):
        return analyze(prepare(fspath(path), overrides))
    try:
        model = _overridden(path, overrides)
        check_analyses(model)
    except Exception as error:
        return error_record("", error, {})
    return analyze(Prepared("", "", model.settings.name or model.kind, model, {}))


def _overridden(model: Model, overrides: Mapping[str, Any]) -> Model:
    settings = {key: x for key, x in overrides.items() if key in Settings._fields}
    if others := {key: x for key, x in overrides.items() if key not in settings}:
        if not hasattr(model, "replace"):
            raise ModelError(f"a {model.kind} model takes no {_some(others)} once it is built")
        model = model.replace(**others)
    if settings:
        checked = validate(ModelFile, {"kind": model.kind, **settings}).settings
        changed = model.settings._replace(**{key: getattr(checked, key) for key in settings})
        model = copy.copy(model)  # which, unlike a new model, keeps a diagram that has been built
        object.__setattr__(model, "settings", changed)
    return model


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
            model = read_model_file(source, overrides).build(source)
            check_analyses(model)
    except Exception as error:
        return error_record(file, error, provenance())
    return Prepared(file, str(source), model.settings.name or source.path.stem, model, provenance())


def analyze_all(groups: Iterable[Sequence[Prepared | Record]]) -> Iterator[Record]:
    """The records, in order. The small systems of a group are computed as one."""
    from jaxrel.models._system import System, compute_together

    last = None
    for group in groups:
        compute_together([p.model for p in group if isinstance(p, Prepared)])
        for prepared in group:
            if isinstance(prepared, Prepared) and isinstance(prepared.model, System):
                prepared.model.borrow(last)
                last = prepared.model
            yield analyze(prepared)


def analyze(prepared: Prepared | Record) -> Record:
    """The record of a prepared model. One that failed to prepare is its own record."""
    if isinstance(prepared, Record):
        return prepared
    import jax

    model = prepared.model
    try:
        with _located(prepared.path):
            found = solve(model)
        device = jax.default_backend()
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the diagram library is no `Exception`
        return error_record(prepared.file, error, prepared.provenance)
    return Record(
        file=prepared.file,
        name=prepared.name,
        kind=model.kind,
        status="ok",
        jax_version=jax.__version__,
        seed=model.settings.seed,
        device=device,
        **found,
        **prepared.provenance,
    )


def error_record(file: str, error: BaseException, provenance: dict[str, Any]) -> Record:
    """Only a fault of the input keeps its digest; `--resume` tries any other again."""
    prefix = f"{file}: " if file else ""
    if isinstance(error, JaxrelError):
        named = Path(file).name in (error.file or "")
        return failure(file, str(error) if named else f"{prefix}{error}", **provenance)
    if isinstance(error, MemoryError) or "RESOURCE_EXHAUSTED" in str(error):
        return failure(file, f"{prefix}ran out of memory")
    frames = traceback.extract_tb(error.__traceback__)
    last = [frame for frame in frames if Path(frame.filename).is_relative_to(_PACKAGE)][-1]
    where = f"{Path(last.filename).relative_to(_PACKAGE).as_posix()}, line {last.lineno}"
    cause = f"{type(error).__name__}: {str(error)[:300]}"
    return failure(file, f"{prefix}a bug in jaxrel ({where}): {cause}")
