from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

import jaxrel as jr
from jaxrel.errors import ModelError
from jaxrel.formats._sheets import read_sheet
from jaxrel.formats._source import Source


def sheet(text, *expected):
    return read_sheet(Source(Path("data.csv"), lambda _: text.encode()), expected or ["load"])


@pytest.mark.parametrize(
    "text",
    [
        "hour,load\n0,0.5\n1,1.738\n",
        "hour;load\r\n0;0,5\r\n1;1,738\r\n",
        "hour;load\r0;0.5\r1;1.738",
        "hour\tload\n0\t0,5\n1\t1,738\n",
        'hour,load\n0,"0,5"\n1, "1,738"\n',
        "load\n0,5\n1,738\n",
        "load,\n0.5,\n1.738,\n",
        "sep=|\nhour|load\n0|0.5\n1|1.738\n",
        "Load\nYear,2026\n\nHour, LOAD \n0,0.5\n,\n1,1.738\n\n",
        "Load\n\nhour;load\n0;5e-1\n1;1,738\n",
        "# load, by the hour\nload\n\uff10\uff0e\uff15\n# estimated\n1.738\n",
        "Load, north grid, 2026\nhour,load\n0,0.5\n1,1.738\n",
        "Demand, in MW\nload\n50 %\n173.8%\n",
    ],
)
def test_every_form_gives_the_same_numbers(text):
    assert sheet(text).decimals("load") == [Decimal("0.5"), Decimal("1.738")]
    assert sheet(text).floats(["load"]).tolist() == [[0.5], [1.738]]


@pytest.mark.parametrize(
    "cells", ["1.234,5\n2.000", "1,234.5\n2,000", "1\xa0234,5\n2 000", "1'234.5\n2'000"]
)
def test_grouped_digits(cells):
    assert sheet(f"load\n{cells}").floats(["load"]).tolist() == [[1234.5], [2000]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("load\n900\n1,234\n", "line 3.*'1,234' is ambiguous; write 1234 .* or 1,2340"),
        ("hour;load\n0;1.234\n", "line 2.*ambiguous"),
        ("load\n0,5\n1.234\n", "line 3.*ambiguous"),
        ("hour,load\n0,0,5\n", "line 2: has 3 cells.*quotes"),
        ("hour,load\n\n0,nan\n", "line 3.*'nan' is not a number"),
        ("load\n1e999\n", "line 2.*range"),
        ("load\n1-2\n", "line 2.*not a number"),
        ("hour,lod\n0,1\n", "no column 'load'.*hour, lod"),
        ("load,Load,load\n0,1,2\n", "more than once"),
        ("load\n", "no rows"),
        ("hour,load\n0,1\n1,2\nTotal,3\n", "line 4.*'Total' looks like a sum"),
        ('load,note\n1,"peak\n2,low\n', "line 2.*quote is not closed"),
        ("\n", "empty"),
    ],
)
def test_errors_name_the_line_and_the_cause(text, words):
    with pytest.raises(ModelError, match=f"data.csv: .*{words}"):
        sheet(text).floats(["load"])


def test_a_row_may_be_longer_than_a_cell():
    names = [f"component-{i}" for i in range(10_000)]
    table = sheet(",".join(names) + "\n" + ",".join(["0.5"] * len(names)), *names)
    assert table.floats(names).sum() == 5000


def test_empty_cells():
    table = sheet("Name,p,Q,note\nq,0.9\nb,,0.2,spare\n", "name", "p", "q", "type")
    assert table.texts("name") == ["q", "b"]
    assert "q" in table and "type" not in table
    assert table.others(["name", "p", "q"]) == ["note"]
    np.testing.assert_equal(table.floats(["p", "q"]), [[0.9, np.nan], [np.nan, 0.2]])
    with pytest.raises(ModelError, match=r"line 3.*'p' is empty"):
        table.decimals("p")


def test_headers_that_are_numbers_or_differ_in_case():
    assert sheet("0,1\n1,0\n0,1\n", "0", "1").floats(["1"]).tolist() == [[0], [1]]
    assert sheet("a,A\n1,2\n", "a", "A").floats(["A", "a"]).tolist() == [[2, 1]]


def noted(text, *expected):
    """The notes on a file whose first expected column is read as a series."""
    source = Source(Path("data.csv"), lambda _: text.encode())
    table = read_sheet(source, expected or ["load"])
    return [float(x) for x in table.series((*expected, "load")[0])], " ".join(source.notes)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,q\na,0.1\n\nname,shape,q\nb,2,0.5\n", "line 1: starts a table above .* line 4"),
        ("q,label\n0.1,a\n\nq,label,remark\n0.2,b,\n", "line 1: starts a table"),
        ("name,type\na,pump\nname,type,q\nb,valve,0.2\n", "line 1: starts a table"),
        ("q\n0.1\n0.2\n\nhour,q\n1,0.3\n", "line 1: starts a table"),
        ("1,0.1\nhour,q\n2,0.2\n", "line 1: has data above the header on line 2"),
        ("name,q,\na,0,015\n", "line 2: '015' is under no header"),
        ("name;;q\na;0,5;0,1\n", "line 2: '0,5' is under no header"),
        (",q\n0.5,0.1\n", "line 2: '0.5' is under no header"),
        ("name,q,remark\nb,0.2,new\na,0,015\n", "line 3: 0,015 may be one number"),
        ("name,q,type\na,0,15\nb,0.2,pump\n", "line 2: 0,15 may be one number"),
        ("name,q,cost\na,0,15\nb,0,2\n", "line 2: 0,15 may be one number"),
        ("name,q,cost\na,0,015\nb,0.2\n", "line 2: 0,015 may be one number"),
        ("name,q,cost\na,1,5e-4\nb,2e-4\n", "line 2: 1,5e-4 may be one number"),
        ("name,q,note\na,99,9%\n", "line 2: 99,9% may be one number"),
    ],
)
def test_data_that_would_go_unread_is_refused(text, words):
    with pytest.raises(ModelError, match=f"data.csv: {words}"):
        sheet(text, "name", "q", "shape", "type").floats(["q"])


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("hour,load\n1,60\n2,80\nTotal (MWh),140\n", 4),
        ("hour,load\n1,60\n2,80\nSubtotal,140\n3,70\n", 4),
        ("hour,load\nPeak load,80\n1,60\n2,80\n", 2),
        ("hour,load\n1,60\n2,80\nAverage,70\nMax,80\nMin,60\n", 4),
        ("hour,load\n1,60\n2,80\nTotal 2026 in GWh,0.14\n", 4),
        ("hour,load\n1,60\n2,80\nYhteensä,140\n", 4),
        ("hour,load\n1,60\n2,80\n,140\n", 4),
        ("day,hour,load\nMon,1,60\nMon,2,80\n,Total:,140\n", 4),
        ("month,load\nJan,60\nFeb,81\nAverage,70.5\n", 4),
        ("load,label\n60,\n80,\n140,sum of all\n", 4),
        ("load\n60\n80\n70\n75\n65\n350\n", 7),
    ],
)
def test_a_summary_is_no_hour_of_a_series(text, line):
    with pytest.raises(ModelError, match=f"line {line}: the row .* looks like a sum"):
        noted(text)


@pytest.mark.parametrize(
    ("text", "values", "note"),
    [
        ("season,load\nBase,50\nMid,70\nPeak,100\n", [50, 70, 100], ""),
        ("hour,load,remark\n1,60,\n2,80,peak\n3,80,\n", [60, 80, 80], ""),
        ("load\n1\n2\n3\n", [1, 2, 3], ""),
        ("hour,load,month\n0,100,01\n1,90,01\n", [100, 90], ""),
        ("hour,load,wind\n0,0,25\n1,90,n/a\n2,5,7\n", [0, 90, 5], ""),
        ("hour,load\n11,5\nnoon,9\n13,6\n", [5, 9, 6], "even where it is labelled 'noon'"),
        (",load\n0,5\n1,6\n", [5, 6], "column A has no header"),
        ("load;\n5;high\n6;\n", [5, 6], "column B has no header"),
        ("Year,2026\nhour,load\n0,5\n", [5], "rows above the header on line 2 are taken for"),
    ],
)
def test_what_only_looks_suspicious_is_read(text, values, note):
    found, notes = noted(text)
    assert found == values
    assert note in notes if note else not notes


@pytest.mark.parametrize("cells", ["99,999%\n99,9%", "99,999 %\n0,999", "99.999%\n99,900%"])
def test_percentages_with_three_decimals(cells):
    assert sheet(f"load\n{cells}").decimals("load") == [Decimal("0.99999"), Decimal("0.999")]


def test_a_percentage_shows_the_decimal_mark():
    assert sheet("load\n1,250\n99,9%").decimals("load") == [Decimal("1.25"), Decimal("0.999")]


def test_columns_go_to_names():
    table = sheet("A,a,Ku\u0308hler,B,other\n1,2,3,4,5\n", "a")
    assert table.match(["a", "b", "c", "Kühler"]) == ["a", "b", "Kühler"]
    assert sheet("a\n1\n", "a").match(["A", "a"]) == ["a"]


def test_a_demand_names_the_columns_that_it_passes_over(tmp_path):
    (tmp_path / "load.csv").write_text("hour,load,unit\n1,60,MW\n2,80,MW\n")
    (tmp_path / "m.toml").write_text(
        'kind = "multistate"\nstructure.formula = "g"\n'
        'demand = {file = "load.csv", column = "load"}'
        "\ncomponents.g = {levels = [0, 100], probabilities = [0.1, 0.9]}"
    )
    notes = jr.load(tmp_path / "m.toml").notes
    assert notes == ("In load.csv, the columns 'hour', 'unit' are passed over.",)
    (tmp_path / "load.csv").write_text("hour,load,unit\n1,60,MW\n2,80000,kW\n")
    with pytest.raises(ModelError, match="line 3: the unit is kW here, but MW above"):
        jr.load(tmp_path / "m.toml")
