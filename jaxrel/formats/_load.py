"""A path to a model of the right kind."""

import importlib
from collections.abc import Mapping
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic.json_schema import models_json_schema

from jaxrel.errors import ModelError, _located, _unknown
from jaxrel.formats._document import read_document
from jaxrel.formats._schema import ModelFile
from jaxrel.formats._source import Source
from jaxrel.models._keys import validate

KINDS = ("system", "comparison", "multistate", "redundancy", "voting", "contest")
MODEL_SUFFIXES = (".toml", ".json")
TREE_SUFFIXES = (".xml", ".dft")

# The kinds that a key matters to, and the keys that give away a forgotten `kind`.
_USERS = {"bounds": ("system",), "time": ("system", "comparison", "redundancy")}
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
    module = importlib.import_module(f"jaxrel.formats._{kind}")
    return getattr(module, f"{kind.capitalize()}File")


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
        # So that one flag can serve a batch of mixed kinds.
        used = {key: x for key, x in overrides.items() if kind in _USERS.get(key, KINDS)}
        if kind != "system" and isinstance(used.get("time", document.get("time")), list):
            raise ModelError("only a system takes a list of times", place="time")
        return validate(schema_of(kind), {**document, **used, "kind": kind})


def load(path: str | PathLike[str], **overrides: Any) -> Any:
    """The model in a file. Keywords, such as `time`, replace the file's keys of the same name."""
    source = Source(Path(path))
    with _located(str(source)):
        return read_model_file(source, overrides).build(source)
