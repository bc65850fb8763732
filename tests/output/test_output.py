import csv
import io
import json
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, strategies as st

import jaxrel as jr
from jaxrel.analyses._plain import plain
from jaxrel.analyses._record import Record, failure, from_line, to_line
from jaxrel.output import _csv, _table
from jaxrel.output._report._page import _model


def record(name="m", **results):
    return Record(file="m.toml", name=name, kind="system", status="ok", results=results)


def table(**results):
    """The lines after the heading, with single spaces."""
    lines = _table.to_text(record(**results)).splitlines()[1:]
    return [" ".join(line.split()) for line in lines if line.strip(" -")]


def test_results_become_strict_json():
    result = {
        "a": np.array([np.inf, -np.inf, np.nan, -0.0]),
        "b": (Fraction(1, 4), np.True_, 2**70),
    }
    assert json.dumps(plain(result)) == (
        '{"a": ["inf", "-inf", null, 0.0], "b": [0.25, true, 1180591620717411303424]}'
    )
    with pytest.raises(jr.LimitError, match="4,000 digits"):
        plain(10**5000)


def test_components_are_ranked_in_one_table():
    birnbaum = {"a": 0.1, "note": -0.5, "lower": None, "upper": 0.2}
    rrw = {"upper": "inf", "a": 1.0, "note": 2.0, "lower": 3.0}
    assert table(reliability=0.99999999876, birnbaum=birnbaum, rrw=rrw) == [
        "reliability 0.99999999876",
        "component birnbaum rrw",
        "note -0.5 2",
        "upper 0.2 inf",
        "a 0.1 1",
        "lower undefined 3",
    ]


def test_long_lists_are_cut_with_a_note():
    lines = table(raw={f"c{i}": float(i) for i in range(1000)}, min_cuts=[["a", "b"]] * 21)
    assert lines[1] == "c999 999"
    assert "top 20 (by raw) of 1,000" in lines[21]
    assert lines[22:] == [
        "min_cuts:",
        *["{a, b}"] * 20,
        "Showing the first 20 of 21; jsonl and csv have all.",
    ]


def test_estimates_bounds_and_notes_say_what_they_are():
    bounds = {"lower": 0.1, "upper": 0.2, "note": "Past the node limit."}
    assert table(unreliability=bounds, simulation={"reliability": 0.9, "trials": 1000}) == [
        "unreliability between 0.1 and 0.2 (bounds)",
        "simulation (estimate):",
        "reliability 0.9",
        "trials 1,000",
        "Past the node limit.",
    ]


def test_curves_have_a_row_or_a_column_for_each_time():
    assert table(
        times=[1.0, 10.0], reliability=[0.9, 0.5], raw={"a": [1.0, 2.0], "b": [4.0, 3.0]}
    ) == [
        "time reliability",
        "1 0.9",
        "10 0.5",
        "raw by time:",
        "1 10",
        "b 4 3",
        "a 1 2",
    ]


def test_two_cut_sets_are_not_two_times():
    results = {"times": [1.0, 10.0], "min_cuts": [["a"], ["b"]], "signature": [0.0, 1.0]}
    assert table(**results) == ["min_cuts:", "{a}", "{b}", "signature 0, 1"]
    assert "min_cuts,1.0,,,b\n" in _csv.to_rows(record(**results))


def test_series_are_found_wherever_a_result_lists_them():
    results = {
        "times": [1.0, 10.0],
        "estimate": [{"mean": 0.1, "trials": 5}, {"mean": 0.2, "trials": 5}],
        "level_distribution": [[[0.0, 0.3], [2.0, 0.7]], [[0.0, 0.4], [2.0, 0.6]]],
        "game": {"later": [{"survivors": ["a", "b"], "effort": [1.0, 2.0]}] * 2},
    }
    assert table(**results)[:8] == [
        "estimate (estimate):",
        "time mean trials",
        "1 0.1 5",
        "10 0.2 5",
        "level_distribution by time:",
        "1 10",
        "0 0.3 0.4",
        "2 0.7 0.6",
    ]
    rows = {line.split(",ok,")[1] for line in _csv.to_rows(record(**results)).splitlines()}
    assert rows >= {
        "estimate,mean,10.0,0.2,",
        "level_distribution,1.1,10.0,0.6,",
        "game,later.1.survivors.1,,,b",
        "game,later.1.effort,10.0,2.0,",
    }


def test_bounds_on_a_whole_result_are_laid_out_like_it():
    ends = {"lower": [[0.0, 1.0]], "upper": [[7.0, 1.0]], "note": "Rounded."}
    assert table(distribution=ends) == [
        *("distribution.lower:", "level probability", "0 1"),
        *("distribution.upper:", "level probability", "7 1"),
        "Rounded.",
    ]


def test_a_survival_signature_has_its_types_as_headers():
    result = {"types": ["pump"], "table": [[0, 0.0], [1, 1.0]]}
    assert table(survival_signature=result) == ["survival_signature:", "pump level", "0 0", "1 1"]


def test_wide_characters_keep_the_columns_aligned():
    assert "  泵泵       2\n  a          1\n" in _table.to_text(record(raw={"泵泵": 2.0, "a": 1.0}))


def test_a_terminal_is_given_nothing_to_obey():
    name = "[red]\x1b[2J\u202e\udcff\n"
    results = {"raw": {name: 1.0}, "min_cuts": [[name]], "x": {"note": name, "irrelevant": [name]}}
    for text in map(_table.to_text, (record(name, **results), failure(name, name))):
        assert text.isascii() and "\x1b" not in text
        assert text.count("[red]") == text.count(r"[red]\x1b[2J\u202e\udcff\n") > 1


def test_csv_loads_into_pandas():
    pandas = pytest.importorskip("pandas")
    curves = record(times=[1.0, 5.0], rrw={"a,b": [-0.1, "inf"], "c": [None, 1 / 3]})
    others = record(min_cuts=[["a", "b"]], modules=[], properties={"monotone": True})
    text = _csv.HEADER + "".join(map(_csv.to_rows, (curves, others, failure("x.toml", "bad"))))
    frame = pandas.read_csv(io.StringIO(text))
    assert frame.value.dtype == float
    assert frame.astype(object).fillna("")[
        ["analysis", "key", "point", "value", "text"]
    ].values.tolist() == [
        ["rrw", "a,b", 1, -0.1, ""],
        ["rrw", "a,b", 5, math.inf, ""],
        ["rrw", "c", 1, "", ""],
        ["rrw", "c", 5, 1 / 3, ""],
        ["min_cuts", "0.0", "", "", "a"],
        ["min_cuts", "0.1", "", "", "b"],
        ["modules", "", "", "", ""],
        ["properties", "monotone", "", 1, "true"],
        ["", "", "", "", "bad"],
    ]


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "a;=1", '"=1'])
@pytest.mark.parametrize("delimiter", ",;")
def test_a_spreadsheet_is_given_no_formula(name, delimiter):
    results = {"scenarios": [name], "raw": {name: [1.0]}, "min_cuts": [[[name]]]}
    text = _csv.to_rows(record(name, **results)) + _csv.to_rows(failure(name, name))
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)


# Components may have any name, those of results among them.
KEYS = ["a", "note", "lower", "upper", "trials", "histogram", "edges", "units", "usage", "w0", "w1"]
ANALYSES = [*KEYS, "front", "distribution", "signature", "unreliability"]
VALUES = st.recursive(
    st.floats().map(plain) | st.integers() | st.booleans() | st.sampled_from(KEYS),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner),
    max_leaves=8,
)
AXES = st.sampled_from([{}, {"times": [0.0, 1.0]}, {"scenarios": ["x", "y"]}, {"times": [3.0]}])


@given(AXES, st.dictionaries(st.sampled_from(ANALYSES), VALUES, min_size=1, max_size=3))
def test_results_of_any_shape_can_be_written(axis, results):
    whole = record(**axis, **results)
    assert from_line(to_line(whole).encode()) == whole
    assert _table.to_text(whole).startswith("m (system): m.toml\n")
    assert {len(row) for row in csv.reader(io.StringIO(_csv.to_rows(whole)))} == {9}
    assert _model(whole, 0).endswith("</details>\n")
