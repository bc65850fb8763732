from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

from jaxrel.errors import ModelError
from jaxrel.formats._csv import read_csv
from jaxrel.formats._source import Source


def sheet(text, *expected):
    return read_csv(Source(Path("data.csv"), lambda _: text.encode()), expected or ["load"])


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
    assert table.optional_decimals("q") == [None, Decimal("0.2")]
    np.testing.assert_equal(table.floats(["p", "q"]), [[0.9, np.nan], [np.nan, 0.2]])
    with pytest.raises(ModelError, match=r"line 3.*'p' is empty"):
        table.decimals("p")


def test_headers_that_are_numbers_or_differ_in_case():
    assert sheet("0,1\n1,0\n0,1\n", "0", "1").floats(["1"]).tolist() == [[0], [1]]
    assert sheet("a,A\n1,2\n", "a", "A").floats(["A", "a"]).tolist() == [[2, 1]]
