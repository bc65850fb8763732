"""An error quotes the number at fault as it was typed."""

import copy
import json
import tomllib

import pytest

import jaxrel as jr
from tests.conftest import ROOT

MODELS = [path for path in sorted(ROOT.glob("configs/*/*.toml")) if "file" not in path.read_text()]


def places_of_numbers(document, path=()):
    if isinstance(document, dict | list):
        entries = document.items() if isinstance(document, dict) else enumerate(document)
        for key, value in list(entries)[:8]:
            yield from places_of_numbers(value, (*path, key))
    elif type(document) in (int, float):
        yield path


@pytest.mark.parametrize("example", MODELS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_bad_number_is_quoted(example, tmp_path):
    document = tomllib.loads(example.read_text("utf-8"))
    for *path, last in places_of_numbers(document):
        changed = inner = copy.deepcopy(document)
        for key in path:
            inner = inner[key]
        inner[last] = -1.25
        (tmp_path / "m.json").write_text(json.dumps(changed))
        try:
            jr.load(tmp_path / "m.json")
        except jr.ModelError as error:
            assert "m.json" in str(error) and "-1.25" in str(error)
