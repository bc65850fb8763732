import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from lxml import html

from jaxrel.analyses._record import Record, failure
from jaxrel.output._report import open_report
from jaxrel.output._report._figures import figures

MARKUP = '</noscript></svg><img src="x"><script>document.title = 1</script>'
DESIGN = {"reliability": 0.9, "usage": {"cost": 2.0}, "units": {"pumps": [1, 2]}}
BY_UNIT = {"a": 1.0, "b": 2.0}
pytestmark = pytest.mark.usefixtures("own_folder")


def drawn(**results):
    return [html.fromstring(figure) for figure in figures(results)]


@pytest.mark.parametrize(
    ("results", "caption", "mark", "count"),
    [
        ({"raw": {f"c{i}": float(i) for i in range(40)}}, "raw (top 15 of 40)", "rect", 15),
        ({"times": [1.0, 2.0], "reliability": [1.0, 1.0]}, "reliability", "polyline", 1),
        ({"times": [1.0, 2.0], "rrw": {"a": [1.0, "inf"], "b": [None, 2.0]}}, "rrw", "circle", 2),
        ({"scenarios": ["x", "y"], "reliability": [0.5, 0.9]}, "reliability", "rect", 2),
        ({"u": {"histogram": {"edges": [0, 1, 2], "counts": [3, 4]}}}, "u: trials", "rect", 2),
        ({"front": [DESIGN] * 3}, "front: reliability", "circle", 3),
        ({"optimum": DESIGN}, "optimum: units", "rect", 1),
        ({"optimum": {"w0": BY_UNIT, "w1": BY_UNIT}}, "optimum: weights", "rect", 4),
        ({"e": {"defense": BY_UNIT, "attack": BY_UNIT}}, "e: efforts", "rect", 4),
        ({"distribution": [[0.0, 0.1], [5.0, 0.9]]}, "distribution", "rect", 2),
        ({"importance": {"mean": BY_UNIT}}, "importance: mean", "rect", 2),
        (
            {"sweep": [1, 2], "e": {"n": 2, "attack": {"a": [1.0, 2.0]}}},
            "e: attack: a",
            "circle",
            2,
        ),
        ({"signature": [0.0, 0.5, 0.5]}, "signature", "rect", 3),
        ({"reliability": 0.9, "q00": 0.8, "q11": 1.0}, "probabilities", "rect", 3),
    ],
)
def test_each_shape_gets_its_figure(results, caption, mark, count):
    (figure,) = drawn(**results)
    assert figure.findtext("figcaption") == caption
    assert len(figure.findall(f".//{mark}")) == count


def test_bars_are_ranked_and_in_proportion():
    (figure,) = drawn(birnbaum={"a": 0.1, "b": -0.4, "c": 0.2})
    b, c, a = ([float(bar.get(key)) for key in ("x", "width")] for bar in figure.iter("rect"))
    assert [text.text for text in figure.iter("text")][::2] == ["b", "c", "a"]
    assert [b[1], c[1]] == pytest.approx([4 * a[1], 2 * a[1]], rel=0.01)
    assert sum(b) == pytest.approx(a[0], abs=0.2)  # a negative bar ends where the others begin


def test_thinning_keeps_an_outlier():
    values = [0.5] * 10_000
    values[4321] = 0.9
    (figure,) = drawn(scenarios=[f"s{i}" for i in range(10_000)], unreliability=values)
    heights = [float(dot.get("cy")) for dot in figure.iter("circle")]
    assert len(heights) < 500 and len(set(heights)) == 2


def test_the_report_covers_resumed_records_too(cli, model):
    model("m/a.json")
    cli("run m --output out.jsonl")
    model("m/b.json", q=2)
    cli("run m --output out.jsonl --resume --report page.html")
    text = Path("page.html").read_text()
    page = html.fromstring(text)
    assert (
        page.get_element_by_id("summary").text_content() == "2 models: 1 done (1 system), 1 failed."
    )
    assert "m/b.json" in page.get_element_by_id("errors").text_content()
    assert page.get_element_by_id("m0").findtext(".//figcaption") == "birnbaum"
    assert not re.search(r"https?:|src=|url\(|<link", text)


def test_in_a_browser_a_folded_model_opens_and_text_stays_text(tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is absent")
    results = {"raw": {MARKUP[:25]: 2.0, MARKUP: 1.0}, "x": {"note": MARKUP}}
    with open_report(tmp_path / "page.html") as add:
        add(failure(MARKUP, MARKUP))
        for _ in range(999):
            add(Record(file=MARKUP, name=MARKUP, kind="system", status="ok", results=results))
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
    assert linked.findtext("summary/b") == MARKUP
    assert linked.get("open") is not None and linked.find("noscript") is None
    assert linked.findtext(".//svg/text") == MARKUP[:25]
    assert folded.find("noscript") is not None
