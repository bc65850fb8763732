from decimal import Decimal

import pytest

from jaxrel.errors import LimitError, ModelError
from jaxrel.formats._document import read_document
from tests.trees import source


def document(name, text):
    return read_document(source(name, {name: text}))


def test_decimals_stay_as_typed():
    assert (
        document("a.TOML", "p = 0.1") == document("a.json", '{"p": 0.1}') == {"p": Decimal("0.1")}
    )


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.toml", "valve = 1\nvalve = 2\n", "line 2: is not valid TOML: .*near 'valve = 2'"),
        ("a.toml", "\np = 0,9", "line 2: .*decimal point"),
        ("a.toml", "p = .9", "line 1: .*put a 0"),
        ("a.toml", "name = \u201cpump\u201d", "line 1: .*straight quotes"),
        ("a.toml", 'file = "data\\cooling.xml"', "line 1: .*forward slashes"),
        ("a.toml", "p = [\n1,\n", "line 2: is not valid TOML"),
        ("a.toml", "p = 1e99999999999999999999", "1e9+ is past the range"),
        ("a.json", "", "line 1: is not valid JSON"),
        ("a.json", '{"p": 1,\n}', r"line \d: .*comma"),
        ("a.json", '{\n// pumps\n"p": 1}', "line 2: .*no comments"),
        ("a.json", '{"valve": 1, "valve": 2}', "the key 'valve' appears twice"),
        ("a.json", '{"name": "\\ud83d"}', ".*half of an escaped character"),
        ("a.json", "[]", "a model file holds one JSON object"),
    ],
)
def test_errors(name, text, words):
    with pytest.raises(ModelError, match=f"^{name}: {words}"):
        document(name, text)


@pytest.mark.parametrize("size", [101, 100_000])
def test_limits(size):
    lists = "[" * size + "]" * size
    for name, text in (
        ("a.toml", f"a = {lists}"),
        ("a.toml", "a." * size + "a = 1"),
        ("a.toml", "a = 0x" + "f" * 10 * size),
        ("a.json", f'{{"a": {lists}}}'),
        ("a.json", f'{{"a": {"9" * 10 * size}}}'),
    ):
        with pytest.raises(LimitError, match=f"^{name}: .*limit"):
            document(name, text)
