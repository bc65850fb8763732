"""TOML and JSON text to plain mappings, with decimals kept as typed."""

import json
import tomllib
from decimal import Decimal
from typing import Any

from jaxrel.errors import ModelError
from jaxrel.formats._source import Source


def read_document(source: Source) -> dict[str, Any]:
    text = source.text()
    try:
        if source.suffix == ".toml":
            return tomllib.loads(text, parse_float=Decimal)
        document = json.loads(text, parse_float=Decimal, object_pairs_hook=_without_repeats)
    except (tomllib.TOMLDecodeError, json.JSONDecodeError) as error:
        raise ModelError(f"is not valid {source.suffix[1:].upper()}: {error}") from None
    if not isinstance(document, dict):
        raise ModelError("a model file holds one JSON object")
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise ModelError(f"the key {key!r} appears twice")
        mapping[key] = value
    return mapping
