"""Whatever a file holds, its parser gives a model or a jaxrel error that names the file."""

import json
import re
import tomllib
from contextlib import contextmanager

import numpy as np
from hypothesis import given, settings, strategies as st

from jaxrel.errors import JaxrelError
from jaxrel.formats._document import read_document
from jaxrel.formats._sheets import read_sheet
from jaxrel.laws._evaluation import point_values
from jaxrel.laws._lifetimes import weibull_laws
from tests.conftest import ROOT
from tests.trees import TIME, basic, events, gate, mef, read, source, tag

EXAMPLES = ROOT / "configs" / "fault_trees"
MEF = (EXAMPLES / "feedwater.xml").read_text()
TOML = 'time = 1e3\n[structure]\nformula = "a & b"\n[components]\na = { p = 0.9 }\nb.q = [1, 2]\n'
NUMBERS = [
    "0",
    "-0",
    "1",
    "-1",
    "0.5",
    "2",
    "1e-320",
    "1e308",
    "1e999",
    "nan",
    "inf",
    "1_0",
    "1,234",
]
ODD = [
    *NUMBERS,
    *"\0\r\n\t ;,=\"'\\<>&[]{}%#\ufeff\u0663\u00b2",
    "9" * 5000,
    "0." + "9" * 5000,
    "1e" + "9" * 30,
    "[" * 2000,
    "<and>" * 2000,
    "/*",
    "\\ud800",
    "sep=\n",
]


@st.composite
def damaged(draw, text, word=r"[\w.+-]+|\W"):
    """The text with a few words dropped, repeated or replaced by others, in some encoding."""
    words = re.findall(word, text)
    replacements = st.sampled_from(ODD) | st.sampled_from(sorted({"", *words}))
    for _ in range(draw(st.integers(1, 3))):
        words[draw(st.sampled_from(range(len(words))))] = draw(replacements)
    return "".join(words).encode(draw(st.sampled_from(["utf-8", "utf-16"])))


def files(text):
    return damaged(text) | st.binary(max_size=40)


@contextmanager
def only_errors_that_name(name):
    try:
        yield
    except JaxrelError as error:
        assert error.file == name


def check_tree(data, name):
    with only_errors_that_name(name):
        tree, circuit = read(data, name=name)
        assert set(tree.events) <= set(circuit.names)
        p, q = point_values(tree.events, [0, 1000])
        assert (p >= 0).all() and (q >= 0).all()
        np.testing.assert_allclose(p + q, 1)
        assert not (weibull_laws(list(tree.events.values())) <= 0).any()


@settings(max_examples=300)
@given(files(MEF) | damaged(MEF, r'<[^<>]*/>|(?<==")[^"]*|(?s:.)'))
def test_mef(data):
    check_tree(data, "a.xml")


TAGS = """neg abs acos exp log sqrt not mod pow eq lt add sub mul div min mean and or ite switch
case histogram bin exponential GLM Weibull periodic-test uniform-deviate normal-deviate
lognormal-deviate gamma-deviate beta-deviate"""
LEAVES = st.sampled_from([TIME, *(tag("float", value=x) for x in NUMBERS[:8])])


def elements(children):
    lists = st.sampled_from([1, 2, 2, 3, 4, 4, 5, 11]).flatmap(lambda n: st.tuples(*[children] * n))
    return st.builds(lambda name, args: tag(name, *args), st.sampled_from(TAGS.split()), lists)


@settings(max_examples=300)
@given(elements(st.one_of(LEAVES, LEAVES, elements(LEAVES))))
def test_mef_expressions(text):
    check_tree(mef(gate("top", events("a")), basic("a", text)), "a.xml")


@settings(max_examples=200)
@given(files((EXAMPLES / "shutdown.dft").read_text()))
def test_galileo(data):
    check_tree(data, "a.dft")


@settings(max_examples=300)
@given(
    st.tuples(st.just("a.toml"), files(TOML))
    | st.tuples(st.just("a.json"), files(json.dumps(tomllib.loads(TOML))))
)
def test_documents(file):
    name, data = file
    with only_errors_that_name(name):
        assert repr(read_document(source(name, {name: data}))).startswith("{")


@settings(max_examples=300)
@given(files('name,p,q\n"a",0.9,\nb,5%,1e-3\n') | files("sep=;\nTitle\nname;p\na;1.234,5\nb;0,5\n"))
def test_csv(data):
    with only_errors_that_name("a.csv"):
        sheet = read_sheet(source("a.csv", {"a.csv": data}), ["name", "p", "q"])
        floats = sheet.floats(["p"])[:, 0]
        exact = [
            float(sheet.decimal(k, "p", x) if x else "nan") for k, x in enumerate(sheet.texts("p"))
        ]
        np.testing.assert_equal(floats, exact)
        assert len(sheet.texts("name")) == len(floats) > 0
