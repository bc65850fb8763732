"""A path to a model of the right kind."""

from collections.abc import Mapping
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar, overload

from pydantic.json_schema import models_json_schema

from jaxrel._names import labelled, normal_keys
from jaxrel.errors import ModelError, _located, _some, _unknown
from jaxrel.formats._document import MODEL_SUFFIXES, read_document
from jaxrel.formats._schema import ModelFile
from jaxrel.formats._source import Source
from jaxrel.models._keys import validate
from jaxrel.models._model import Model

M = TypeVar("M", bound=Model)

KINDS = ("system", "comparison", "multistate", "redundancy", "voting", "contest")
TREE_SUFFIXES = (".xml", ".dft")

# The kinds that a key matters to, and the keys that give away a forgotten `kind`.
_USERS = {
    "bounds": ("system",),
    "time": ("system", "comparison", "redundancy"),
    "parameters": ("system", "comparison"),
}
_TELLTALES = {
    "first": "comparison",
    "demand": "multistate",
    "subsystems": "redundancy",
    "units": "voting",
    "periods": "contest",
}


@cache
def schema_of(kind: str) -> type[ModelFile]:
    """Imported on demand, so that a run pays only for the kinds it meets."""
    match kind:
        case "comparison":
            from jaxrel.formats._comparison import ComparisonFile

            return ComparisonFile
        case "multistate":
            from jaxrel.formats._multistate import MultistateFile

            return MultistateFile
        case "redundancy":
            from jaxrel.formats._redundancy import RedundancyFile

            return RedundancyFile
        case "voting":
            from jaxrel.formats._voting import VotingFile

            return VotingFile
        case "contest":
            from jaxrel.formats._contest import ContestFile

            return ContestFile
    from jaxrel.formats._system import SystemFile

    return SystemFile


def json_schema() -> dict[str, Any]:
    """The JSON Schema of model files. It branches on `kind`, so editors judge by one kind alone."""
    schemas = {kind: schema_of(kind) for kind in KINDS}
    references, definitions = models_json_schema([(s, "validation") for s in schemas.values()])
    branches = [
        {
            "if": {
                "properties": {"kind": {"const": kind}},
                "required": [] if kind == "system" else ["kind"],
            },
            "then": references[schema, "validation"],
        }
        for kind, schema in schemas.items()
    ]
    for schema in schemas.values():  # the branches above say where `kind` is needed
        definition = definitions["$defs"][schema.__name__]
        definition["required"] = [key for key in definition.get("required", []) if key != "kind"]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "jaxrel model file",
        "type": "object",
        "properties": {"kind": {"enum": list(KINDS), "default": "system"}},
        "allOf": branches,
        **definitions,
    }


def read_model_file(source: Source, overrides: Mapping[str, Any]) -> ModelFile:
    """The validated keys of a file. A fault tree counts as a model file that names it."""
    with _located(str(source)):
        if source.suffix in TREE_SUFFIXES:
            document: dict[str, Any] = {"structure": {"file": source.path.name}}
        elif source.suffix in MODEL_SUFFIXES:
            document = read_document(source)
        else:
            source.read(source.path)  # a mistyped folder is missing, not of the wrong kind
            suffixes = ", ".join(MODEL_SUFFIXES + TREE_SUFFIXES)
            raise ModelError(f"is not a kind of file that jaxrel reads ({suffixes})")
        kind = document.get("kind", "system")
        if kind not in KINDS:
            raise ModelError(_unknown("kind", str(kind), KINDS), place="kind")
        for key in () if "kind" in document else document.keys() & _TELLTALES:
            raise ModelError(f'the key {key!r} needs kind = "{_TELLTALES[key]}" at the top')
        keys = _overridden(document, kind, overrides, source)
        if kind != "system" and isinstance(keys.get("time"), list):
            raise ModelError("only a system takes a list of times", place="time")
        return validate(schema_of(kind), keys)


def _overridden(
    document: dict[str, Any], kind: str, overrides: Mapping[str, Any], source: Source
) -> dict[str, Any]:
    """A model that has no use for a key does without it, so that one flag can serve any batch."""
    used = {key: x for key, x in overrides.items() if kind in _USERS.get(key, KINDS)}
    if "parameters" in used:
        own, given = document.get("parameters", {}), labelled(used["parameters"])
        if isinstance(given, dict):
            used["parameters"] = normal_keys(own) | given if isinstance(own, dict) else own
    elif given := labelled(overrides.get("parameters")):
        source.note(f"A {kind} model has no parameters, so {_some(map(repr, given))} is not set.")
    if (top := used.pop("top", None)) is not None:
        structure = used.get("structure", document.get("structure"))
        if kind == "system" and isinstance(structure, dict) and "file" in structure:
            used["structure"] = {**structure, "top": top}
        else:
            source.note(f"The model is no fault tree, so the top gate {top!r} does not apply.")
    return {**document, **used, "kind": kind}


@overload
def load(path: str | PathLike[str], expect: type[M], **overrides: Any) -> M: ...
@overload
def load(path: str | PathLike[str], **overrides: Any) -> Model: ...
def load(path: str | PathLike[str], expect: type[Model] = Model, **overrides: Any) -> Model:
    """The model in a file. Keywords, such as `time`, replace the file's keys of the same name.

    `parameters` are merged into the file's own, and `top` replaces `structure.top`. With a class
    as `expect`, such as `System`, any other kind of model is an error.
    """
    source = Source(Path(path))
    with _located(str(source)):
        model = read_model_file(source, overrides).build(source)
        if not isinstance(model, expect):
            raise ModelError(f"holds a {type(model).__name__}, and not a {expect.__name__}")
    return model
