import io
import zipfile
from decimal import Decimal
from pathlib import Path

import pytest
import xlsxwriter

from jaxrel.errors import LimitError, ModelError
from jaxrel.formats._sheets import _workbook, read_sheet
from jaxrel.formats._source import Source
from tests.workbooks import Formula, Merged, Percent, ods, xls, xlsx

each_kind = pytest.mark.parametrize("write", [xlsx, xls, ods])


def read(data, sheet=None):
    return read_sheet(Source(Path("book"), lambda _: data), ["name", "q", "type"], sheet)


@each_kind
def test_cells_as_engineers_fill_them(write):
    rows = [
        [None, Merged("Parts of train 1", columns=3)],
        [None],
        [None, " Name ", "Q", "type", "remark"],
        [None, 101, 1.234, Merged("pump", rows=2), Formula("#REF!")],
        [None, "b", "0,5"],
        [None],
        [None, "c", Percent(0.00125), True],
        [None, 1.5, Formula(1.1 * 100), 7],
    ]
    sheet = read(write({"Parts": rows}))
    assert sheet.texts("name") == ["101", "b", "c", "1.5"]
    assert sheet.texts("type") == ["pump", "pump", "true", "7"]
    assert sheet.decimals("q") == list(map(Decimal, ["1.234", "0.5", "0.00125", "110"]))
    assert sheet.floats(["q"]).ravel().tolist() == [1.234, 0.5, 0.00125, 110]
    assert sheet.texts("q")[2] == "0.125%"


@each_kind
def test_a_cell_merged_across_holds_for_each_column(write):
    sheet = read(write({"S": [["q", "r", "s"], [Merged(0.5, columns=2), None, 0.1]]}))
    assert sheet.floats(["q", "r", "s"]).tolist() == [[0.5, 0.5, 0.1]]


@each_kind
@pytest.mark.parametrize(
    ("cell", "words"),
    [
        (Formula("#DIV/0!"), "holds the error #DIV/0!"),
        (Formula(None), "holds a formula with no saved value"),
        ("high", "in the column 'q', 'high' is not a number"),
        ("1,234", "in the column 'q', '1,234' is ambiguous"),
    ],
)
def test_a_bad_cell_is_named(write, cell, words):
    data = write({"Parts": [["Title"], ["name", "q"], ["a", 0.1], ["b", cell]]})
    with pytest.raises(ModelError, match=f"^book: sheet 'Parts', cell B4: {words}"):
        read(data).floats(["q"])


@each_kind
def test_the_rules_of_csv_hold(write):
    for rows, words in [
        ([["name", "q"], ["a", 0, 15]], "cell C2: '15' is under no header"),
        ([["label", "q"], ["a", 0.1], ["Total", 0.1]], "row 3: the row 'Total' looks like a sum"),
        ([["name", "q"], ["a", 0.1], ["name", "q", "type"], ["b", 0.1]], "row 1: starts a table"),
        ([["q"], [0.1], [Formula("#DIV/0!")]], "cell A3: holds the error"),
    ]:
        with pytest.raises(ModelError, match=f"sheet 'S', {words}"):
            read(write({"S": rows})).decimals("q")


@each_kind
def test_the_choice_of_a_sheet(write):
    first, second = [["name", "q"], ["a", 0.1]], [["name", "q"], ["a", 0.2]]
    assert read(write({"Cover": [["Plant 7"]], "Parts": first})).texts("q") == ["0.1"]
    both = write({"Old": first, "New": second})
    assert read(both, "new ").texts("q") == ["0.2"]
    with pytest.raises(ModelError, match="choose one with `sheet`: 'Old', 'New'"):
        read(both)
    with pytest.raises(ModelError, match="book: unknown sheet 'Neww'; did you mean 'New'"):
        read(both, "Neww")


def test_the_content_says_what_a_file_is():
    assert read(b"name\tq\na\t0.1\n").texts("q") == ["0.1"]
    with pytest.raises(ModelError, match="no workbook, so it has no sheet 'Parts'"):
        read(b"name,q\na,0.1\n", "Parts")


@each_kind
def test_a_damaged_workbook(write):
    with pytest.raises(ModelError, match=r"^book: cannot be read as a workbook"):
        read(write({"S": [["name", "q"], ["a", 0.1]]})[:300])


def test_a_workbook_that_unpacks_past_the_limit(monkeypatch):
    monkeypatch.setattr(_workbook, "MAX_FILE_BYTES", 2**20)
    with zipfile.ZipFile(stream := io.BytesIO(xlsx({"S": [["q"], [1]]})), "a", 8) as archive:
        archive.writestr("xl/media/blank.bmp", bytes(2**20))
    with pytest.raises(LimitError, match="book: unpacks to more than the limit of 1 MiB"):
        read(stream.getvalue())


def test_a_stray_cell_in_the_far_corner():
    with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
        sheet = book.add_worksheet("S")
        sheet.write_column("A1", ["q", 0.1])
        sheet.write("XFD1048576", "x")
    with pytest.raises(LimitError, match="book: sheet 'S': spans 1,048,576 rows and 16,384 col"):
        read(stream.getvalue())
