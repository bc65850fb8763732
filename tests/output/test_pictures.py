from pathlib import Path

import pytest
from lxml import etree, html

import jaxrel as jr
from jaxrel.output._pictures import _fault_tree
from tests.trees import basic, events, gate, mef, tag

pytestmark = pytest.mark.usefixtures("own_folder")


class Page:
    def __init__(self, model):
        self.root = etree.fromstring(jr.draw(model).svg)
        self.words = " ".join(text.text for text in self.root.iter("{*}text"))
        self.boxes = [g for g in self.root.iter("{*}g") if g.find("{*}title") is not None]

    def box(self, name):
        """The lines of the first box that starts so, its centre, and its fill."""
        group = next(g for g in self.boxes if g.findtext("{*}text") == name)
        x, y, w, h = (
            float(group.find("{*}rect").get(key)) for key in ("x", "y", "width", "height")
        )
        lines = [text.text for text in group.iter("{*}text")]
        return lines, (x + w / 2, y + h / 2), group.find("{*}rect").get("fill")

    def count(self, symbol):
        paths = [path.get("d") for path in self.root.iter("{*}path")]
        return paths.count(_fault_tree._SYMBOLS[symbol])


def test_a_fault_tree_has_its_gates_probabilities_and_shades():
    gates = (
        gate("top", tag("or", events("both a odd"))),
        gate("both", tag("and", events("b c"))),
        gate("odd", tag("xor", events("b"), tag("not", events("both")))),
    )
    Path("t.xml").write_text(mef(*gates, basic("a", 0.5), basic("b", 0.1), basic("c", 0.2)))
    page = Page("t.xml")
    assert [page.count(symbol) for symbol in ("or", "and", "xnor", "event")] == [1, 1, 1, 4]
    (top, above, _), (both, below, _) = page.box("top"), page.box("both")
    assert (top, both, page.box("odd")[0]) == (["top", "0.96"], ["both", "0.02"], ["odd", "0.92"])
    assert above[1] < below[1] and "repeated" in page.words
    assert page.box("a")[2] != page.box("c")[2]


def test_a_large_tree_shows_its_leading_branch_and_says_what_is_folded():
    pairs = [[f"a{k}", f"b{k}"] for k in range(200)]
    formula = " & ".join(f"({a} | {b})" for a, b in pairs)
    page = Page(jr.System(formula, {"*": {"q": 1e-3}, "a150": {"q": 0.5}}))
    assert page.box("a150")[0] == ["a150", "0.5"]
    assert "197 more" in page.words and "of 400 events" in page.words
    assert len(page.boxes) < 40


def test_a_dynamic_tree_and_one_without_data():
    Path("t.dft").write_text(
        "toplevel T; T pand S c; S csp a b; F fdep c a; a lambda=1; b lambda=1; c lambda=1;"
    )
    page = Page("t.dft")
    assert page.count("pand") == 1 and "SPARE" in page.words and "FDEP" in page.words
    assert Page(jr.System("atleast(2, a, b, c, d)")).words == "system 3/4 a b c d"


def test_an_event_tree_has_the_frequency_of_each_sequence(configs):
    path = configs / "plants/station.toml"
    page, rows = Page(path), jr.run(path, analyses=["ranked_sequences"]).results["ranked_sequences"]
    assert all(f"{row['sequence']} {row['frequency']:.3g}" in page.words for row in rows)
    assert page.box("feed")[1][0] < page.box("bleed")[1][0] < page.box("safe")[1][0]


def test_a_network_runs_from_left_to_right(configs):
    page = Page(configs / "networks/bridge.toml")
    places = [page.box(name)[1][0] for name in ("plant", "north_in", "north_out", "town")]
    assert places == sorted(places) and page.box("north_in")[0] == ["north_in", "0.0952"]


def test_names_stay_text():
    page = Page(jr.System("'</svg>&' & '\uffff\x07'"))
    assert page.box("</svg>&") and "?\\x07" in page.words


def test_the_command_and_the_report(cli, model):
    model("a.json")
    assert cli("draw a.json -o a.svg").exit_code == 0
    assert Path("a.svg").read_text().strip() == jr.draw("a.json")._repr_svg_()
    assert cli("draw a.json -o a.png").exit_code == 2
    model("b.json", structure={"table": [0, 1]})
    refused = cli("draw b.json -o b.svg")
    assert refused.exit_code == 1 and "b.json: a table" in refused.stderr
    assert not Path("b.svg").exists()
    cli("run a.json b.json --report page.html")
    sections = html.fromstring(Path("page.html").read_text()).findall(".//section")
    assert [len(section.find_class("picture")) for section in sections] == [1, 0]


def test_every_example_shows_as_a_table_in_a_notebook(configs):
    for path in configs.rglob("*.toml"):
        rows = html.fromstring(jr.load(path)._repr_html_()).findall(".//tr")
        assert len(rows) > 1 and len({len(row) for row in rows}) == 1, path
    table = html.fromstring(jr.System("'<b>' | c", {"*": {"mttf": 50}}, time=50)._repr_html_())
    assert [cell.text for cell in table.iter("td")][:3] == ["<b>", "mttf = 50", "0.632121"]
