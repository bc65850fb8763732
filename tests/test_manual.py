"""The examples in the README and the manual are true."""

import doctest
import re
import subprocess
import sys

import pytest

import jaxrel as jr
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@each_page
def test_python_examples(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    session = "\n".join(block for block in blocks(page, "python") if ">>>" in block)
    test = doctest.DocTestParser().get_doctest(session, {}, page.name, str(page), 0)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.DocTestRunner(optionflags=flags).run(test).failed == 0


@each_page
def test_model_files_are_quoted_as_they_are(page):
    for block in blocks(page, "toml"):
        if quote := re.match(r"# (configs/\S+)\n(.*)", block, re.S):
            assert quote[2].strip() in (ROOT / quote[1]).read_text("utf-8")


@each_page
def test_commands_print_what_is_shown(page):
    for block in blocks(page, "console"):
        # Of the demo, only the model that is shown.
        block = re.sub(r"make demo.*\n\.{3}\n(.*: (\S+)\n)", r"jaxrel run \2\n\1", block)
        if shown := re.match(r"\$ jaxrel (.*)\n((?s:.*))", block):
            command = [sys.executable, "-m", "jaxrel", *shown[1].split()]
            printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
            flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            assert doctest.OutputChecker().check_output(shown[2], printed, flags), printed


@each_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_table_of_papers_names_real_tests():
    text = (ROOT / "docs" / "papers.md").read_text("utf-8")
    source = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    names = re.findall(r"`(test_\w+)`", text)
    assert names
    assert [name for name in names if f"def {name}(" not in source] == []


def test_every_public_name_is_in_the_manual():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    for package in (jr, jr.contest, jr.multistate, jr.voting):
        for name in package.__all__:
            assert getattr(package, name).__doc__, name
            assert re.search(rf"[`.]{name}\b", text), name
