import math
from pathlib import Path

import openpyxl
import pytest
from lxml import html

import jaxrel as jr
from jaxrel.analyses._results import Bounds, Group, Number, Table
from jaxrel.output import _workbook
from jaxrel.output._writers import open_output
from tests.records import by_name, record

pytestmark = pytest.mark.usefixtures("own_folder")


def sheets(path="out.xlsx"):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


def written(*records):
    with open_output("xlsx", Path("out.xlsx")) as write:
        for each in records:
            write(each)
    return sheets()


def test_a_batch_is_a_summary_and_a_sheet_for_each_analysis(cli, model):
    model("m/a.json"), model("m/b.json", q=2), model("m/c.json", q=0.5, time=[1, 2])
    assert cli("run m --analyses unreliability,raw --output out.xlsx").exit_code == 1
    book = sheets()
    assert list(book) == ["summary", "unreliability", "raw", "input"]
    header, *rows = book["summary"]
    a, b, c = (dict(zip(header, row, strict=True)) for row in rows)
    assert (a["status"], a["value"], c["value"]) == ("ok", pytest.approx(0.01), 0.25)
    assert b["status"] == "error" and "components" in b["answer"]
    assert book["raw"][0] == ("model", "file", "component", "time", "raw")
    assert book["raw"][1] == ("a", "m/a.json", "a", None, pytest.approx(10))
    assert book["raw"][-1] == ("c", "m/c.json", "b", 2, 2)


def test_resume_writes_the_workbook_again_without_solving(cli, model, computed):
    line = f"run {model('m.json')} --output out.xlsx --resume"
    cli(line)
    first = sheets()
    cli(line)
    assert computed == ["m.json"] and sheets() == first


@pytest.mark.parametrize(
    ("flags", "words"), [("--format xlsx", "needs --output"), ("--output r.ods", "is .xlsx")]
)
def test_a_workbook_that_cannot_be_written_is_refused(cli, model, flags, words):
    done = cli(f"run {model('m.json')} {flags}")
    assert done.exit_code == 2 and words in done.stderr


def test_a_workbook_that_a_model_reads_is_not_replaced(cli, model):
    Path("parts.xlsx").write_bytes(b"PK parts")
    done = cli(f"run {model('m.json', components='parts.xlsx')} --output parts.xlsx")
    assert done.exit_code == 2 and Path("parts.xlsx").read_bytes() == b"PK parts"


def test_text_stays_text():
    names = ["=1+1", "{=A1}", "007", "1e5", "2024-01-02", "mailto:a", "_x0041_", "<r>&</r>", "TRUE"]
    written(record("=2+2", raw=by_name(dict.fromkeys(names, 1.0))))
    sheet = openpyxl.load_workbook("out.xlsx")["raw"]
    assert {cell.data_type for column in "ABC" for cell in sheet[column]} == {"s"}
    assert not any(cell.hyperlink for cell in sheet["C"])
    from python_calamine import CalamineWorkbook  # which, as Excel does, undoes escapes

    rows = CalamineWorkbook.from_path("out.xlsx").get_sheet_by_name("raw").to_python()
    assert [row[2].strip() for row in rows[1:]] == names


def test_numbers_that_excel_lacks_are_text_or_empty():
    values = {"a": math.inf, "b": math.nan, "c": 10**20 + 1, "d": 1e-300}
    cells = [row[-1] for row in written(record(raw=by_name(values)))["raw"][1:]]
    assert cells == ["inf", None, str(10**20 + 1), 1e-300]


def test_a_table_past_the_limits_of_a_sheet_goes_on_in_others(monkeypatch):
    monkeypatch.setattr(_workbook, "MOST_ROWS", 3)
    monkeypatch.setattr(_workbook, "MOST_COLUMNS", 4)
    rows = [[10 * i + k for k in range(3)] for i in range(3)]
    book = written(record(x=Table(rows, "abc")))
    pieces = [book[name] for name in book if name.startswith("x")]
    cells = [cell for piece in pieces for row in piece[1:] for cell in row[2:]]
    assert len(pieces) == 4 and sorted(cells) == [cell for row in rows for cell in row]


def test_a_frame_of_one_analysis_has_its_own_columns():
    pytest.importorskip("pandas")
    design = Group({"r": 0.9, "w0": by_name({"a": 1.0}), "w1": by_name({"a": 2.0})})
    cuts = Table([{"names": ["a", "b"], "probability": [0.1, 0.2]}])
    one = record("one", q=Bounds(0.1, 0.2), design=design)
    two = record("two", times=[1.0, 2.0], q=Number([0.5, math.inf]), cuts=cuts)
    cells = one.to_frame("design").astype(object).fillna("").values.tolist()
    assert cells == [["", 0.9, "", ""], ["a", "", 1, 2]]
    assert two.to_frame("cuts").to_dict("list") == {
        "time": [1, 2],
        "names": ["a, b", "a, b"],
        "probability": [0.1, 0.2],
    }
    both = jr.to_frame([one, two], "q")
    assert list(both) == ["file", "name", "time", "lower", "upper", "q"]
    assert both.q.tolist()[1:] == [0.5, math.inf]
    with pytest.raises(jr.ModelError, match="did you mean 'design'"):
        one.to_frame("desing")


def test_a_record_is_a_table_in_a_notebook():
    page = html.fromstring(record(raw=by_name({"<b>": 2.0, "a": 1.0}))._repr_html_())
    assert [cell.text for cell in page.iter("td")] == ["<b>", "2", "a", "1"]
