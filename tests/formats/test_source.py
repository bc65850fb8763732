import os

import pytest

from jaxrel.errors import LimitError, ModelError
from jaxrel.formats._source import MAX_FILE_BYTES, Source
from tests.trees import basic, events, gate, mef, read, source

TEXT = "# K\u00fchlung \u20ac\nb\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_endings(encoding, ending):
    assert source("a", {"a": TEXT.replace("\n", ending).encode(encoding)}).text() == TEXT


@pytest.mark.parametrize(
    ("name", "declared", "actual"),
    [
        ("\u041d\u0430\u0441\u043e\u0441", "windows-1251", "cp1251"),
        ("\u30dd\u30f3\u30d7", "Shift_JIS", "shift_jis"),
        ("K\u00fchler", "UTF-8", "utf-16"),
        ("K\u00fchler", "UTF-16", "utf-8"),
        ("K\u00fchler", "UTF-8", "cp1252"),
        ("K\u00fchler", "ISO-8859-1", "utf-8"),
        ("K\u00fchler", "ANSI", "cp1252"),
    ],
)
def test_xml_declarations_right_and_stale(name, declared, actual):
    text = f'\n<?xml version="1.0" encoding="{declared}"?>'
    text += mef(gate("top", events(name)), basic(name, 0.1))
    assert read(text.encode(actual))[1].names == [name]


@pytest.mark.parametrize(
    ("data", "words"),
    [(b"ab\0c", "is not text"), (b"\xff\xfea", "is not text"), (b"PK\3\4\0", "but a workbook")],
)
def test_what_is_not_text(data, words):
    with pytest.raises(ModelError, match=f"^a: .*{words}"):
        source("a", {"a": data}).text()


def test_files_that_cannot_be_read(tmp_path):
    for name in ("absent", ".", "a\0b", "a" * 5000):
        with pytest.raises(ModelError, match="cannot be read"):
            Source(tmp_path / name).text()
    (tmp_path / "large").touch()
    os.truncate(tmp_path / "large", MAX_FILE_BYTES + 1)
    with pytest.raises(LimitError, match="limit of 256 MiB"):
        Source(tmp_path / "large").text()
