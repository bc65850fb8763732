import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from lxml import html

from jaxrel.analyses._results import Curve, Group, Histogram, Number, Table, Tornado
from jaxrel.output._record import failure, findings
from jaxrel.output._report import _page, open_report
from jaxrel.output._report._figures import figures
from tests.records import by_name, record

MARKUP = '</noscript></svg><img src="x"><script>document.title = 1</script>'
DESIGN = {"reliability": 0.9, "usage": {"cost": 2.0}}
WEIGHTS = by_name({"a": 1.0, "b": 2.0}, unit="weight")
TIMES = {"times": [1.0, 2.0]}
pytestmark = pytest.mark.usefixtures("own_folder")


def drawn(**results):
    return [html.fromstring(figure) for figure in figures(findings(record(**results)))]


@pytest.mark.parametrize(
    ("results", "caption", "mark", "count"),
    [
        ({"x": by_name({f"c{i}": float(i) for i in range(40)})}, "x (top 12 of 40)", "rect", 12),
        ({**TIMES, "x": Number([1.0, 1.0])}, "x", "polyline", 1),
        ({**TIMES, "x": by_name({"a": [1.0, "inf"], "b": [None, 2.0]})}, "x", "circle", 2),
        ({"scenarios": ["x", "y"], "x": Number([0.5, 0.9])}, "x", "rect", 2),
        ({"x": Group({"h": Histogram([0, 1, 2], [3, 4], "q")})}, "x: h", "rect", 2),
        ({"x": Table([DESIGN] * 3, plot=("usage", "reliability"))}, "x", "circle", 3),
        ({"x": Group({"w0": WEIGHTS, "w1": WEIGHTS})}, "x: weight", "rect", 4),
        ({"x": Table([0.0, 0.5, 0.5], "p", numbered="k", plot="kp")}, "x", "rect", 3),
        ({"x": Tornado({"a": 1.0, "b": 2.0}, [1.0, -1.0])}, "x", "rect", 4),
    ],
)
def test_each_type_gets_its_figure(results, caption, mark, count):
    (figure,) = drawn(**results)
    assert figure.findtext("figcaption") == caption
    assert len(figure.findall(f".//{mark}")) == count


def test_a_sawtooth_keeps_its_jumps_and_shows_its_mean_and_axes():
    curve = Curve([0, 1, 1, 2], [0.0, 2.0, 0.0, 2.0], "time", 1.0, {"far": 9.0}, unit="down")
    (figure,) = drawn(x=curve)
    heights = [float(xy.split(",")[1]) for xy in figure.find(".//polyline").get("points").split()]
    assert heights[0] == heights[2] > heights[1] == heights[3]
    (mean,) = figure.findall(".//line[@class='level']")
    assert float(mean.get("y1")) == pytest.approx(sum(heights) / 4, abs=0.1)
    assert {"time", "down", "mean 1"} <= {text.text for text in figure.iter("text")}


def test_a_component_keeps_its_colour():
    first, second = ({"a": [x, x], "b": [2.0, 2.0]} for x in (1.0, 3.0))
    both = drawn(**TIMES, x=by_name(first), y=by_name(second))
    one, two = ({key.text: key.get("class") for key in figure.iter("span")} for figure in both)
    assert list(one) != list(two) and one == two and one["a"] != one["b"]


def test_bars_are_ranked_and_in_proportion():
    (figure,) = drawn(birnbaum=by_name({"a": 0.1, "b": -0.4, "c": 0.2}))
    b, c, a = ([float(bar.get(key)) for key in ("x", "width")] for bar in figure.iter("rect"))
    assert [text.text for text in figure.iter("text")][1::2] == ["b", "c", "a"]
    assert [b[1], c[1]] == pytest.approx([4 * a[1], 2 * a[1]], rel=0.01)
    assert sum(b) == pytest.approx(a[0], abs=0.2)  # a negative bar ends where the others begin


def test_thinning_keeps_an_outlier():
    values = [0.5] * 10_000
    values[4321] = 0.9
    (figure,) = drawn(scenarios=[f"s{i}" for i in range(10_000)], unreliability=Number(values))
    heights = [float(dot.get("cy")) for dot in figure.iter("circle")]
    assert len(heights) < 700 and len(set(heights)) == 2


def test_the_report_covers_resumed_records_too(cli, model):
    model("m/a.json")
    cli("run m --output out.jsonl")
    model("m/b.json", q=2)
    cli("run m --output out.jsonl --resume --report page.html")
    text = Path("page.html").read_text()
    page = html.fromstring(text)
    assert (
        page.get_element_by_id("summary").text_content() == "2 models: 1 done (1 system); 1 failed."
    )
    assert "m/b.json" in page.get_element_by_id("rows").findtext(".//td[3]")
    assert page.get_element_by_id("m0").findtext(".//figcaption") == "Birnbaum importance"
    assert not re.search(r"https?:(?!//www.w3.org/2000/svg)|src=|url\(|<link", text)


# What a reader does: sort by value, largest first, and filter.
CLICKS = """
const heading = document.querySelectorAll("#batch th")[3];
heading.click(), heading.click();
filter.value = "m99", filter.oninput();
"""


def test_in_a_browser_the_table_sorts_a_model_opens_and_text_stays_text(tmp_path, monkeypatch):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is absent")
    asset = _page._asset
    monkeypatch.setattr(_page, "_asset", lambda name: asset(name) + CLICKS * name.endswith("js"))
    raw = by_name({MARKUP[:25]: 2.0, MARKUP: 1.0})
    with open_report(tmp_path / "page.html") as add:
        add(failure(MARKUP, MARKUP))
        for k in range(1, 1000):
            value = Number(10.0 ** (k % 10 - 7), title=MARKUP, note=MARKUP)
            add(record(MARKUP if k == 900 else f"m{k}", x=value, raw=raw))
    flags = shlex.split(
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --user-data-dir=profile --dump-dom"
    )
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # it does not start as root otherwise
    address = f"{(tmp_path / 'page.html').as_uri()}#m900"
    done = subprocess.run([browser, *flags, address], capture_output=True, check=True, timeout=120)
    page = html.fromstring(done.stdout.decode())
    assert page.findtext(".//title") == "jaxrel report"
    assert len(page.findall(".//script")) == 1 and not page.findall(".//img")
    linked, folded = page.get_element_by_id("m900"), page.get_element_by_id("m901")
    assert (linked.tag, folded.tag) == ("section", "noscript")
    assert linked.findtext("h2") == MARKUP
    assert linked.findtext(".//svg/text[2]") == MARKUP[:25]
    listed = [link.text for link in page.get_element_by_id("batch").iter("a")]
    assert listed == ["m99", *(f"m{k}" for k in range(999, 989, -1))]
