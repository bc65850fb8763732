import csv
import io
import json
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import jaxrel as jr
from jaxrel.analyses._plain import plain
from jaxrel.analyses._results import (
    Bounds,
    Curve,
    Each,
    Estimate,
    Group,
    Histogram,
    Items,
    Number,
    Table,
    Tornado,
    Verdict,
)
from jaxrel.output import _csv, _table
from jaxrel.output._record import failure, findings, from_line, to_line
from jaxrel.output._report._page import _body, _row
from jaxrel.output._wide import wide_rows
from tests.records import by_name, record

LAW = ("level", "probability")


def text(whole):
    return _table.to_text(findings(whole))


def rows(whole):
    return _csv.to_rows(findings(whole))


def paragraphs(**results):
    """The sentences, and the lines of the grids with single spaces."""
    words, _, grids = text(record(**results)).partition("\n\n")
    lines = [" ".join(line.split()) for line in grids.splitlines() if line.strip(" -")]
    return " ".join(words.partition("\n")[2].split()), lines


def table(**results):
    return paragraphs(**results)[1]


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
    birnbaum = by_name({"a": 0.1, "note": -0.5, "lower": None, "upper": 0.2})
    rrw = by_name({"upper": math.inf, "a": 1.0, "note": 2.0, "lower": 3.0})
    words, lines = paragraphs(reliability=Number(0.99999999876), birnbaum=birnbaum, rrw=rrw)
    assert words == (
        "Reliability: 0.99999999876. The results are exact. "
        "Birnbaum is highest for note, then upper and a."
    )
    assert lines == [
        "reliability 0.99999999876",
        "component birnbaum rrw",
        "note -0.5 2",
        "upper 0.2 inf",
        "a 0.1 1",
        "lower undefined 3",
    ]


def test_a_tie_is_not_told_as_a_ranking():
    assert "highest for a, b (a tie)" in paragraphs(x=by_name({"a": 1.0, "b": 1.0, "c": 0.5}))[0]
    assert "the same for all" in paragraphs(x=by_name({"a": 0.1 + 0.2, "b": 0.3}))[0]


def test_long_lists_are_cut_to_a_screenful_with_a_note():
    raw = by_name({f"c{i}": float(i) for i in range(1000)})
    cuts = Table([["a", "b"]] * 21, ["cut set"])
    assert len(table(raw=raw)) == 22
    lines = table(raw=raw, min_cuts=cuts)
    assert lines[1] == "c999 999"
    assert "top 10 (by raw) of 1,000" in lines[11]
    assert lines[12:] == [
        "min_cuts",
        *["{a, b}"] * 10,
        "Showing the first 10 of 21; xlsx, csv and jsonl have all.",
    ]


def test_estimates_bounds_and_notes_say_what_they_are():
    bounds = Bounds(0.1, 0.100000002, says="It fails with probability {}.", note="past the limit")
    estimate = Estimate({"mean": 0.9, "trials": 1000}, "mean", says="The mean is {}.")
    words, lines = paragraphs(unreliability=bounds, simulation=estimate, count=Number(3))
    assert words == (
        "It fails with probability between 0.1 and 0.100000002. The mean is about 0.9. "
        "Note: Past the limit. Bounded: unreliability. Estimated: simulation. "
        "The other results are exact."
    )
    assert lines[2:] == ["simulation (estimate)", "mean 0.9", "trials 1,000"]


def test_curves_have_a_row_or_a_column_for_each_time():
    raw = by_name({"a": [1.0, 2.0], "b": [4.0, 3.0]})
    words, lines = paragraphs(times=[1.0, 10.0], r=Number([0.9, 0.5], says="R is {}."), raw=raw)
    assert words.startswith("R is 0.9 (time 1) to 0.5 (time 10).")
    assert lines == [
        "time r",
        "1 0.9",
        "10 0.5",
        "raw, by time",
        "component 1 10",
        "b 4 3",
        "a 1 2",
    ]


def test_two_cut_sets_are_not_two_times():
    cuts, signature = Table([["a"], ["b"]], ["set"]), Table([0.0, 1.0], ["mass"], numbered="k")
    results = {"times": [1.0, 10.0], "min_cuts": cuts, "signature": signature}
    assert table(**results) == ["min_cuts", "{a}", "{b}", "signature", "k mass", "1 0", "2 1"]
    assert "min_cuts,1.0,,,b\n" in rows(record(**results))
    assert "signature,1,,1.0,\n" in rows(record(**results))


def test_series_are_found_wherever_a_result_lists_them():
    results = {
        "times": [1.0, 10.0],
        "estimate": Each(Estimate({"mean": mean, "trials": 5}) for mean in (0.1, 0.2)),
        "law": Each(Table([[0.0, low], [2.0, 1 - low]], LAW) for low in (0.25, 0.5)),
        "game": Group({"later": Table([{"survivors": ["a", "b"], "effort": [1.0, 2.0]}] * 2)}),
    }
    assert table(**results)[:8] == [
        *("estimate (estimate)", "time mean trials", "1 0.1 5", "10 0.2 5"),
        *("law, by time", "level 1 10", "0 0.25 0.5", "2 0.75 0.5"),
    ]
    assert {line.split(",ok,")[1] for line in rows(record(**results)).splitlines()} >= {
        "estimate,mean,10.0,0.2,",
        "law,1.1,10.0,0.5,",
        "game,later.1.survivors.1,,,b",
        "game,later.1.effort,10.0,2.0,",
    }


def test_bounds_on_a_whole_result_are_laid_out_like_it():
    ends = Bounds(Table([[0.0, 1.0]], LAW), Table([[7.0, 1.0]], LAW))
    assert table(distribution=ends) == [
        *("distribution: lower", "level probability", "0 1"),
        *("distribution: upper", "level probability", "7 1"),
    ]


def test_parts_that_are_alike_make_one_grid():
    rates = Group({"u": Group({"q01": 0.1, "q10": 0.2}), "v": Group({"q01": 0.3, "q10": 0.4})})
    assert table(rates=rates) == ["rates", "q01 q10", "u 0.1 0.2", "v 0.3 0.4"]
    trees = Group({"fire": by_name({"s1": 0.1}), "flood": by_name({"s2": 0.5})})
    assert table(sequences=trees)[2:] == ["flood s2 0.5", "fire s1 0.1"]


def test_slopes_are_ranked_by_the_effect_of_an_equal_relative_change():
    tornado = Tornado({"rate": 1e-6, "share": 0.5}, [100.0, 0.01])
    assert table(sensitivity=tornado)[2:] == ["share 0.5 0.01 5e-05", "rate 1e-06 100 1e-06"]


def test_wide_characters_keep_the_columns_aligned():
    assert "  泵泵       2\n  a          1\n" in text(record(raw=by_name({"泵泵": 2.0, "a": 1.0})))


def with_name(name):
    """A record with the name wherever a user's text can stand."""
    return record(
        name,
        scenarios=[name],
        raw=by_name({name: [1.0], "b": [0.0]}),
        cuts=Table([[name]], ["set"]),
        x=Group({name: Items([name])}, note=name, says=name),
    )


def test_a_terminal_is_given_nothing_to_obey():
    name = "[red]\x1b[2J\u202e\udcff\n"
    for shown in map(text, (with_name(name), failure(name, name))):
        assert shown.isascii() and "\x1b" not in shown
        assert shown.count("[red]") == shown.count(r"[red]\x1b[2J\u202e\udcff\n") > 1


def test_csv_loads_into_pandas_as_the_frame_of_the_records():
    pandas = pytest.importorskip("pandas")
    curves = record(times=[1.0, 5.0], rrw=by_name({"a,b": [-0.1, math.inf], "c": [None, 0.5]}))
    others = record(
        min_cuts=Table([["a", "b"]], ["set"]),
        modules=Table([], ["set"]),
        properties=Group({"monotone": Verdict(True)}),
    )
    batch = curves, others, failure("x.toml", "bad")
    frame = pandas.read_csv(io.StringIO(_csv.HEADER + "".join(map(rows, batch))))
    for each in frame, jr.to_frame(batch):
        assert each.value.dtype == float
        assert each.astype(object).fillna("").values[:, 4:].tolist() == [
            ["rrw", "a,b", 1, -0.1, ""],
            ["rrw", "a,b", 5, math.inf, ""],
            ["rrw", "c", 1, "", ""],
            ["rrw", "c", 5, 0.5, ""],
            ["min_cuts", "0.0", "", "", "a"],
            ["min_cuts", "0.1", "", "", "b"],
            ["modules", "", "", "", ""],
            ["properties", "monotone", "", 1, "true"],
            ["", "", "", "", "bad"],
        ]


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "a;=1", '"=1'])
@pytest.mark.parametrize("delimiter", ",;")
def test_a_spreadsheet_is_given_no_formula(name, delimiter):
    lines = io.StringIO(rows(with_name(name)) + rows(failure(name, name)))
    cells = [cell for row in csv.reader(lines, delimiter=delimiter) for cell in row]
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)


# Components may have any name, those of results and of numbers among them.
NAMES = st.sampled_from(["a", "lower", "upper", "trials", "inf", "time", "component", "{}"])


def results_over(points):
    """Results of every type, for a model whose axis has so many points."""
    one = st.floats() | st.integers()
    value = st.lists(one, min_size=points, max_size=points) if points else one
    says = st.sampled_from(["", "It is {}."])
    pairs = st.lists(st.tuples(st.floats(-9, 9), st.floats()), max_size=3)
    simple = st.one_of(
        st.builds(Number, value, says=says),
        st.builds(Bounds, value, value, says=says),
        st.builds(Verdict, st.booleans() | NAMES, says=says),
        st.builds(Items, st.lists(NAMES, max_size=2)),
        st.dictionaries(NAMES, value).map(by_name),
        st.dictionaries(NAMES, value).map(lambda x: Tornado(dict.fromkeys(x, 0.5), [*x.values()])),
        pairs.map(lambda x: Table(x, LAW, plot=LAW)),
        st.lists(st.dictionaries(NAMES, value | st.lists(NAMES, max_size=2)), max_size=2).map(
            Table
        ),
        pairs.map(lambda x: Curve([a for a, _ in x], [b for _, b in x], "time", 0.5)),
        st.just(Histogram([1.0, 1.0], [5], "x")),
    )
    parts = lambda inner: st.dictionaries(NAMES, inner, max_size=3)  # noqa: E731
    return st.recursive(
        simple, lambda inner: st.builds(Group, parts(inner), NAMES, says=says), max_leaves=5
    )


AXES = [{}, {"times": [0.0, 1.0]}, {"scenarios": ["x", "x"]}, {"times": [3.0]}]
RECORDS = st.one_of(
    st.dictionaries(NAMES, results_over(len(next(iter(axis.values()), ()))), max_size=3).map(
        lambda results, axis=axis: record(**axis, **results)
    )
    for axis in AXES
)


@settings(max_examples=100)
@given(RECORDS)
def test_results_of_any_type_can_be_written(whole):
    assert from_line(to_line(whole).encode()) == whole
    assert text(whole).startswith("m (system): m.toml\n")
    assert {len(row) for row in csv.reader(io.StringIO(rows(whole)))} <= {9}
    found = findings(whole)
    assert _body(found, "", 0).endswith("</div>") and _row(found, 0).startswith("<tr")
    for name, result in found.results.items():
        cells = [cell for row in wide_rows(name, result, found.axis)[1] for cell in row.values()]
        assert not any(isinstance(cell, list | dict) for cell in cells)
