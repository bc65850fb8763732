import csv
import itertools
import math
import subprocess
import sys

import numpy as np
import pytest

from jaxrel.diagrams._circuit import Circuit
from jaxrel.errors import LimitError, ModelError
from jaxrel.formats._fault_tree import read_fault_tree
from jaxrel.formats._source import Source
from jaxrel.laws._evaluation import point_values
from tests.trees import (
    TIME,
    basic,
    events,
    gate,
    mef,
    occurs,
    parameter,
    probability,
    read,
    source,
    tag,
    use,
)

DATA = basic("a", 0.1), basic("b", 0.2), basic("c", 0.3)
TOP = gate("top", tag("and", events("a b")))
XI = {"xmlns:xi": "http://www.w3.org/2001/XInclude"}


def include(href, **attributes):
    return tag("xi:include", href=href, **XI, **attributes)


@pytest.mark.parametrize(
    ("formula", "truth"),
    [
        (tag("and", events("a b c")), lambda a, b, c: a and b and c),
        (tag("or", events("a b c")), lambda a, b, c: a or b or c),
        (tag("nand", events("a b c")), lambda a, b, c: not (a and b and c)),
        (tag("nor", events("a b c")), lambda a, b, c: not (a or b or c)),
        (tag("xor", events("a b c")), lambda a, b, c: a ^ b ^ c),
        (tag("iff", events("a b c")), lambda a, b, c: (a == b) == c),
        (tag("or", tag("iff", events("a b")), events("c")), lambda a, b, c: a == b or c),
        (tag("imply", events("a"), tag("and", events("b c"))), lambda a, b, c: not a or (b and c)),
        (tag("and", tag("not", events("a")), events("b c")), lambda a, b, c: not a and b and c),
        (tag("atleast", events("a b c"), min=2), lambda *x: sum(x) >= 2),
        (tag("atleast", events("a a b c"), min=3), lambda a, b, c: 2 * a + b + c >= 3),
        (tag("cardinality", events("a b c"), min=1, max=2), lambda *x: 1 <= sum(x) <= 2),
        (tag("cardinality", events("a b c"), min=0, max=1), lambda *x: sum(x) <= 1),
        (tag("xor", events("a b c"), tag("constant", value="true")), lambda *x: sum(x) % 2 == 0),
    ],
)
def test_connectives(formula, truth):
    tree, circuit = read(mef(gate("top", formula), *DATA))
    failed = list(itertools.product([False, True], repeat=3))
    assert circuit.names == ["a", "b", "c"]
    assert occurs(tree, circuit, ~np.array(failed)).tolist() == [truth(*x) for x in failed]


@pytest.mark.parametrize(("value", "expected"), [("true", 0.1), ("false", 0), (None, 0)])
def test_house_events(value, expected):
    house = tag("define-house-event", tag("constant", value=value) if value else "", name="h")
    assert probability(*read(mef(gate("top", tag("and", events("a h"))), house, *DATA))) == expected


@pytest.mark.parametrize(
    ("house", "expected"),
    [
        (tag("define-house-event", " True ", name="h"), 0.1),
        (tag("define-house-event", tag("label", "Outage"), "true", name="h"), 0.1),
        (tag("define-house-event", name="h", value=" true"), 0.1),
        (tag("define-house-event", "0", name="h", value="false"), 0),
        (tag("define-house-event", "An outage", tag("constant", value="true"), name="h"), 0.1),
    ],
)
def test_a_house_event_may_have_its_value_as_text_or_attribute(house, expected):
    assert probability(*read(mef(gate("top", tag("and", events("a h"))), house, *DATA))) == expected


def test_atleast_with_a_maximum():
    tree = read(mef(gate("top", tag("atleast", events("a b"), min=1, max=1)), *DATA))
    assert probability(*tree) == pytest.approx(0.1 * 0.8 + 0.9 * 0.2)


def test_what_only_describes_is_passed_over_with_a_note():
    formula = tag("and", events("a b"), id="17", **{"xml:lang": "en"})
    unused = tag("define-basic-event", name="d", probability="0.5")
    text = mef(gate("top", "Both fail" + formula, x="10", owner="site"), unused, *DATA)
    file = source("tree.xml", {"tree.xml": text})
    circuit = Circuit()
    assert probability(read_fault_tree([file], None, circuit), circuit) == pytest.approx(0.02)
    assert all(word in file.notes[0] for word in ("'x'", "'owner'", "'id'", "'Both fail'"))


def test_padding_and_unicode_forms_make_no_difference():
    formula = tag("or", tag("event", name=" side ", type=" gate "), events("caf\u00e9"))
    side = gate("side", tag("basic-event", name="cafe\u0301 "), role=" public ")
    rate = parameter("x", 1e-5, unit=" hours-1 ")
    data = basic("cafe\u0301", tag("exponential", use(" x", unit="hours-1 "), TIME))
    tree, circuit = read(mef(gate("to\u0301p", formula), side, data, rate), top=" t\u00f3p")
    assert circuit.names == ["caf\u00e9"]
    assert probability(tree, circuit) == pytest.approx(-math.expm1(-0.0876))


def substitution(hypothesis, *parts):
    return tag("define-substitution", tag("hypothesis", hypothesis), *parts, name="s")


@pytest.mark.parametrize(
    ("target", "expected"),
    [(tag("constant", value="false"), 0.26), (events("c"), 0.26 + 0.02 * 0.3)],
)
def test_a_declarative_substitution_restricts_the_top_event(target, expected):
    rule = substitution(tag("and", events("a b")), tag("target", target))
    tree = read(mef(gate("top", tag("or", events("a b"))), rule, *DATA))
    assert probability(*tree) == pytest.approx(expected)


def test_only_what_the_top_reaches_is_read():
    unused = basic("d", tag("extern-function", name="f"))
    text = mef(gate("left", tag("or", events("b a"))), gate("right", events("d")), unused, *DATA)
    tree, circuit = read(text, top="left")
    assert (tree.name, circuit.names, list(tree.events)) == ("left", ["b", "a"], ["b", "a"])


def test_events_need_no_probability_and_no_declaration():
    formula = tag("or", events("a b"), tag("basic-event", name="c"))
    tree, circuit = read(mef(gate("top", formula), basic("a", 0.1), basic("b", tag("label", "B"))))
    assert (circuit.names, list(tree.events)) == (["a", "b", "c"], ["a"])
    assert read(mef(TOP))[1].names == ["a", "b"]


def test_the_innermost_name_wins():
    inner = tag("define-component", gate("g", tag("and", events("a b"))), name="inner")
    part = gate("g", events("inner.g")), basic("a", use("x")), parameter("x", 0.5), inner
    text = mef(
        gate("top", tag("or", events("part.g a"))),
        tag("define-component", *part, name="part", role="private"),
        parameter("x", 0.9),
        *DATA,
    )
    tree, circuit = read(text)
    assert circuit.names == ["t.part.a", "b", "a"]
    assert probability(tree, circuit) == pytest.approx(1 - (1 - 0.5 * 0.2) * 0.9)
    assert probability(*read(text, top="t.part.inner.g")) == pytest.approx(0.1)
    with pytest.raises(ModelError, match=r"private; name it as t\.part\.g, t\.part\.inner\.g"):
        read(text, top="g")


def test_several_files_are_one_model():
    files = {"gates.xml": mef(TOP), "DATA.XML": tag("opsa-mef", tag("model-data", *DATA))}
    circuit = Circuit()
    tree = read_fault_tree([source(name, files) for name in files], None, circuit)
    assert probability(tree, circuit) == pytest.approx(0.02)


@pytest.mark.parametrize(
    "inclusion",
    [
        include("my%20data/events.xml"),
        include("my data\\events.xml") * 2,
        include("my data/events.xml", xpointer="xpointer(/opsa-mef/*)"),
        include("my data/events.xml", xpointer="element(/1/1)"),
        tag("include", file="my data/events.xml"),
    ],
)
def test_inclusion(inclusion):
    others = {
        "my data/events.xml": tag("opsa-mef", tag("model-data", DATA[0], include("b.xml"))),
        "my data/b.xml": DATA[1],
    }
    assert probability(*read(mef(TOP, inclusion), others=others)) == pytest.approx(0.02)


def test_inclusion_stays_in_the_folder(tmp_path):
    (tmp_path / "outside.xml").write_text(mef(*DATA))
    folder = tmp_path / "model"
    folder.mkdir()
    (folder / "link.xml").symlink_to(tmp_path / "outside.xml")
    for href in ("../outside.xml", "link.xml", tmp_path / "outside.xml", tmp_path.as_uri()):
        (folder / "tree.xml").write_text(mef(TOP, include(href)))
        with pytest.raises(ModelError, match=r"line 3: .* outside the model's folder"):
            read_fault_tree([Source(folder / "tree.xml")], None, Circuit())


def test_a_linked_file_includes_from_the_folder_of_its_link(tmp_path):
    (tmp_path / "original.xml").write_text(mef(TOP, include("data.xml")))
    (folder := tmp_path / "model").mkdir()
    (folder / "data.xml").write_text(tag("model-data", *DATA))
    (folder / "tree.xml").symlink_to(tmp_path / "original.xml")
    assert list(read_fault_tree([Source(folder / "tree.xml")], None, Circuit()).events) == [
        "a",
        "b",
    ]


def test_inclusion_is_bounded():
    others = {f"{i}.xml": tag("opsa-mef", include(f"{i + 1}.xml") * 2) for i in range(30)}
    with pytest.raises(LimitError, match="limit of 10,000 inclusions"):
        read(mef(TOP, include("0.xml")), others=others | {"30.xml": tag("opsa-mef")})


def test_entities_read_no_file_and_are_bounded(tmp_path):
    (tmp_path / "b.xml").write_text(DATA[1])
    (tmp_path / "names.dtd").write_text('<!ENTITY q "0.2">')
    b = basic("b", tag("float", value="&q;"))
    text = '<!DOCTYPE opsa-mef [<!ENTITY q "0.2">]>' + mef(TOP, DATA[0], b)
    assert probability(*read(text)) == pytest.approx(0.02)
    for doctype, use_of_it in (
        (f'[<!ENTITY b SYSTEM "{tmp_path / "b.xml"}">]', "&b;"),
        (f'SYSTEM "{tmp_path / "names.dtd"}"', b),
        (f'[<!ENTITY % d SYSTEM "{tmp_path / "names.dtd"}"> %d;]', b),
    ):
        with pytest.raises(ModelError, match="not valid XML"):
            read(f"<!DOCTYPE opsa-mef {doctype}>" + mef(TOP, DATA[0], use_of_it))
    growing = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(10))
    with pytest.raises(LimitError, match="entities expand"):
        read(f'<!DOCTYPE opsa-mef [<!ENTITY e0 "x">{growing}]>' + mef(tag("label", "&e10;")))


def group(model, *factors, members="a b c", total=0.1):
    return tag(
        "define-CCF-group",
        tag("members", *(tag("basic-event", name=name) for name in members.split())),
        tag("distribution", total),
        tag("factors", *(f if isinstance(f, str) else tag("factor", f) for f in factors)),
        name="pumps",
        model=model,
    )


@pytest.mark.parametrize(
    ("definition", "shares"),
    [
        (group("beta-factor", 0.2), {"[a]": 0.8, "[a b c]": 0.2}),
        (group("MGL", 0.2), {"[a]": 0.8, "[a b]": 0.1, "[a c]": 0.1}),
        (
            group("MGL", tag("factor", 0.1, level=3), tag("factor", 0.2, level=2)),
            {"[a]": 0.8, "[a b]": 0.09, "[a c]": 0.09, "[a b c]": 0.02},
        ),
        (
            group("alpha-factor", 0.7, 0.2, 0.1),
            {"[a]": 0.7 / 1.4, "[a b]": 0.2 / 1.4, "[a c]": 0.2 / 1.4, "[a b c]": 0.3 / 1.4},
        ),
        (
            group("phi-factor", 0.7, 0.2, 0.1) + basic("a"),
            {"[a]": 0.7, "[a b]": 0.2, "[a c]": 0.2, "[a b c]": 0.1},
        ),
    ],
)
def test_common_cause_groups(definition, shares):
    tree, circuit = read(mef(gate("top", events("a")), definition))
    q = dict(zip(tree.events, point_values(tree.events, 1)[1] / 0.1, strict=True))
    assert q == pytest.approx(shares)
    expected = 1 - math.prod(1 - 0.1 * share for share in shares.values())
    assert probability(tree, circuit) == pytest.approx(expected)


def test_a_large_group_is_refused_unless_its_factors_stop_early():
    members = "a b " + " ".join(f"m{i}" for i in range(38))
    assert len(read(mef(TOP, group("beta-factor", 0.1, members=members)))[1].names) == 3
    with pytest.raises(LimitError, match=r"line 3.*limit of 65,536"):
        read(mef(TOP, group("MGL", *[0.1] * 39, members=members)))


def with_a(expression, *others):
    return TOP, basic("a", expression), DATA[1], *others


@pytest.mark.parametrize(
    ("definitions", "words"),
    [
        ((TOP, *DATA, basic("a", 0.5)), "line 6: 'a' is defined twice, first on line 3"),
        ((TOP, DATA[0], basic("bb", 0.1)), "line 2: unknown event 'b'; did you mean 'bb'"),
        ((gate("top", tag("gate", name="a")), *DATA), "line 2: 'a' is a basic-event, not a gate"),
        ((gate("g", events("h")), gate("h", events("g"))), "line 2: .* g -> h -> g"),
        ((TOP, gate("g", events("h")), gate("h", events("g"))), "line 3: .* g -> h -> g"),
        ((TOP, gate("other", events("a"))), "line 2: .*several top gates.*top, other"),
        ((gate("top", tag("pand", events("a b"))),), "line 2: unknown connective 'pand'"),
        ((gate("top", tag("not", events("a b"))),), "line 2: <not> has 2 arguments"),
        ((gate("top", tag("or")),), "line 2: <or> has 0 arguments"),
        ((gate("top", events("a b")),), "line 2: <define-gate> 'top' holds 2"),
        ((gate("top", tag("atleast", events("a b"), min=3)),), "line 2: .*asks for 3"),
        ((gate("top", tag("atleast", events("a b"))),), "line 2: .*attribute 'min'"),
        ((TOP, tag("define-alignment", name="s")), "line 3: .* cannot have phases, as 's'"),
        (
            (
                TOP,
                substitution(events("a"), tag("source", events("a")), tag("target", events("b"))),
            ),
            "line 3: .*'s' has a <source>, so it is non-declarative",
        ),
        ((gate("top", tag("event", name="a", negated="y")),), "line 2: .*'negated' of <event>"),
        ((gate("top", tag("or", events("a b"), min=2)),), "line 2: .*'min' of <or>"),
        ((gate("top", tag("or", events("a"), "b")),), "line 2: the text 'b' in <or>"),
        ((TOP, tag("define-basic-event", name="a", q="0.1"), DATA[1]), "line 3: .*attribute 'q'"),
        ((TOP, tag("define-house-event", name="a", state="on"), DATA[1]), "line 3: .*'state'"),
        ((TOP, tag("define-house-event", "on", name="a"), DATA[1]), "line 3: .*'a' should be true"),
        (
            (TOP, tag("define-house-event", "true", name="a", value="false"), DATA[1]),
            "line 3: .*both true and false",
        ),
        (with_a(tag("float", value=1, scale="milli")), "line 3: .*'scale' of <float>"),
        (with_a(tag("float", "0.2", value=0.1)), "line 3: the text '0.2' in <float>"),
        (with_a(tag("label", "A") + "0.1"), "line 3: write '0.1' as <float"),
        (with_a(use("x"), parameter("x", 0.1, factor=2)), "line 5: .*attribute 'factor'"),
        ((TOP, tag("define-gates", name="s")), "line 3: .*did you mean 'define-gate'"),
        ((TOP, include("tree.xml")), "line 3: .*cycle"),
        ((TOP, include("absent.xml")), "line 3: includes 'absent.xml', which cannot be read"),
        ((TOP, "<and>"), "line 4: is not valid XML"),
        (with_a(tag("extern-function", name="f")), "line 3: <extern-function> in 'a' is not eval"),
        (with_a(tag("float", value="0,1")), "line 3: in 'a', '0,1' .* decimal point"),
        (with_a(tag("float", value="nan")), "line 3: .*not a finite number"),
        (with_a(tag("float", value="0." + "9" * 1000)), "line 3: .*limit of 1,000 digits"),
        (with_a("0.1"), "line 3: write '0.1' as <float"),
        (with_a(1.5), r"line 3: the probability of 'a' is 1\.5, outside"),
        (with_a(use("x"), parameter("x", -1)), r"line 5: the probability of 'a' is -1\.0"),
        (with_a(use("x"), parameter("x", use("x"))), "line 5: 'x' depends on itself"),
        (with_a(use("x")), "line 3: unknown parameter 'x'"),
        (with_a(tag("Weibull", 1, 2, TIME)), "line 3: <Weibull> takes 4 arguments, not 3"),
        (with_a(use("x", unit="years"), parameter("x", 0, unit="hours")), "line 3: .*in years"),
        ((TOP, group("beta-factor", 1.2)), r"line 3: .*'\[a\]'.*1\.2.*between 0 and 1"),
        ((TOP, group("phi-factor", 0.5, 0.2)), r"line 3: .*sum to 0\.7"),
        ((TOP, group("MGL", tag("factor", 0.1, level=3))), "line 3: .*no factor for level 2"),
        ((TOP, group("MGL", 0.1, 0.1, 0.1)), "line 3: .*level 4"),
        ((TOP, group("MGL", 0.1), DATA[0]), "line 4: 'a' is defined twice"),
        ((TOP, group("MGL", 0.1), group("MGL", 0.1)), "line 4: 'a' is already a member"),
    ],
)
def test_errors_name_the_file_the_line_and_the_cause(definitions, words):
    with pytest.raises(ModelError, match=rf"^tree\.xml: {words}"):
        point_values(read(mef(*definitions))[0].events, 1)


def test_long_chains():
    size = 30_000
    gates = [gate(f"g{i}", tag("or", events(f"e{i} g{i + 1}"))) for i in range(size)]
    _, circuit = read(mef(*gates, gate(f"g{size}", events("last"))))
    assert len(circuit.names) == size + 1
    chain = [parameter(f"x{i}", tag("add", use(f"x{i + 1}"), 1e-4)) for i in range(3000)]
    tree, circuit = read(mef(*with_a(use("x0"), *chain, parameter("x3000", 0))))
    assert probability(tree, circuit) == pytest.approx(0.3 * 0.2)


def test_nesting_up_to_the_limit():
    def nested(name, depth, inside):
        return f"<{name}>" * depth + inside + f"</{name}>" * depth

    a = basic("a", nested("neg", 250, tag("float", value=0.1)))
    tree, circuit = read(mef(gate("top", nested("not", 251, events("a"))), a))
    assert probability(tree, circuit) == pytest.approx(0.9)
    with pytest.raises(LimitError, match="line 2: nests deeper than the limit of 256"):
        read(mef(gate("top", nested("not", 5000, events("a")))))


def test_reading_does_not_import_jax(configs):
    script = (
        "import sys; from tests.trees import *;"
        "probability(*read(Path(sys.argv[1]).read_bytes())); sys.exit('jax' in sys.modules)"
    )
    path = configs / "fault_trees" / "feedwater.xml"
    assert subprocess.run([sys.executable, "-c", script, path], cwd=configs.parent).returncode == 0


def test_small_public_models_agree_with_scram(data):
    checked = 0
    for row in csv.DictReader((data / "mef" / "expected.csv").read_text().splitlines()):
        ignores_groups = "CCF" in row["constructs"] and "--ccf" not in row["flags"]
        if ignores_groups or "nondeclarative" in row["files"]:
            continue
        circuit = Circuit()
        sources = [Source(data / "mef" / name) for name in row["files"].split()]
        tree = read_fault_tree(sources, row["top"], circuit)
        if len(circuit.names) <= 15:
            assert probability(tree, circuit) == pytest.approx(float(row["probability"]), rel=1e-5)
            checked += 1
    assert checked >= 18
