"""A parts list gives what the same data gives as keys of a model file."""

import json
import math
from fractions import Fraction
from pathlib import Path

import pytest

import jaxrel as jr
from jaxrel.errors import ModelError
from jaxrel.formats._parts import read_parts
from jaxrel.formats._source import Source
from jaxrel.formats._unit_names import unit_named
from jaxrel.models._components import Component
from tests.workbooks import Percent, ods, xls, xlsx


def read(text):
    source = Source(Path("parts.csv"), lambda _: text.encode())
    return read_parts(source, {"a", "b", "*"}, parameters=["wear"]), " ".join(source.notes)


def one(headers, cells):
    entries, notes = read(f"name;{headers}\na;{cells}\n")
    return entries["a"], notes


@pytest.mark.parametrize(
    ("headers", "cells", "keys"),
    [
        ("FIT", "350", {"fit": 350}),
        ("MTBF (h);MTTR [min]", "5000;30", {"mtbf": 5000, "mttr": 0.5}),
        ("MTTF, years;mttr_hours", "2;8", {"mttf": 17520, "mttr": 8}),
        ("Mean time between failures in days", "10", {"mtbf": 240}),
        ("MTBF / h;Repair time", "1e4;2 days", {"mtbf": 1e4, "mttr": 48}),
        ("Failure rate (1/10⁶ h)", "2,5", {"exponential": 2.5e-6}),
        ("λ (FIT)", "100", {"exponential": 1e-7}),
        ("lambda;unit", "0,876;per year", {"exponential": 1e-4}),
        ("exponential;Unit", "100;FIT", {"exponential": 1e-7}),
        ("exponential;unit;mttr", "1e-4;h;8", {"exponential": 1e-4, "mttr": 8}),
        ("mtbf;unit;MTTR (h)", "2;years;8", {"mtbf": 17520, "mttr": 8}),
        ("fit;mttr;mttr unit", "5;2;d", {"fit": 5, "mttr": 48}),
        ("q;unit", "5;%", {"q": 0.05}),
        ("q (%)", "5%", {"q": 0.05}),
        (
            "fit;Proof-test interval (months);Test coverage (%);Dormancy",
            "5;6;90;0,1",
            {"fit": 5, "test_interval": 4380, "test_coverage": 0.9, "dormancy": 0.1},
        ),
        ("fit;mttr;test_interval", "5;n/a;-", {"fit": 5}),
        ("exponential;mttr", "wear;wear", {"exponential": "wear", "mttr": "wear"}),
        ("Weibull shape;Weibull scale (years)", "2;1", {"weibull": {"shape": 2, "scale": 8760}}),
        ("rate;phases", "0,01;3", {"erlang": {"rate": 0.01, "phases": 3}}),
        ("mu;sigma", "-1;0,5", {"lognormal": {"mu": -1, "sigma": 0.5}}),
    ],
)
def test_headers_as_engineers_write_them(headers, cells, keys):
    assert one(headers, cells)[0] == Component(**keys)


@pytest.mark.parametrize(
    ("headers", "cells", "keys", "passed"),
    [
        ("q;MTTR", "0,1;a shift", {"q": 0.1}, "column 'MTTR' is"),
        ("exponential;MTBF;FIT", "1e-3;7;?", {"exponential": 1e-3}, "columns 'FIT', 'MTBF' are"),
        ("q;unit;cost", "0,1;Unit 1;5", {"q": 0.1}, "columns 'cost', 'unit' are"),
        ("exponential;unit", "0,1;A", {"exponential": 0.1}, "column 'unit' is"),
        ("q;q (2019)", "0,1;0,2", {"q": 0.1}, "column 'q (2019)' is"),
        ("fit;mtbf;phases", "758000;1319;3", {"fit": 758000}, "columns 'mtbf', 'phases' are"),
        ("mttf;mtbf;mttr", "90;100;10", {"mttf": 90, "mttr": 10}, "column 'mtbf' is"),
        ("shape;scale;mttr", "2;5;1", {"weibull": {"shape": 2, "scale": 5}}, "column 'mttr' is"),
    ],
)
def test_what_is_passed_over_is_named(headers, cells, keys, passed):
    assert one(headers, cells) == (Component(**keys), f"In parts.csv, the {passed} passed over.")


def test_each_row_has_its_own_law():
    entries, notes = read("name,q,fit,mttr\na,0.1,,8\nb,,50,8\n")
    assert entries == {"a": Component(q=0.1), "b": Component(fit=50, mttr=8)}
    assert notes == "In parts.csv, the column 'mttr' is passed over for a."


@pytest.mark.parametrize(
    ("headers", "cells", "words"),
    [
        ("q;unit", "100;FIT", "the unit 'FIT' is not one for the column 'q'"),
        ("exponential;unit", "1;per cycle", "the unit 'per cycle' is not one"),
        ("exponential;unit", "1;year", "the unit 'year' is not one"),
        ("mtbf;mttr;unit", "2;8;years", "the unit 'years' may be that of 'mtbf' or 'mttr'"),
        ("mtbf (h);unit", "2;years", "two different units"),
        ("failure rate", "5", "a rate needs a unit"),
        ("fit;mtbf", "1000;5000", "the columns 'fit' and 'mtbf' disagree"),
        ("fit;mttr (shifts)", "5;2", "unknown unit 'shifts'"),
        ("mtbf (cycles)", "5", r"unknown column 'mtbf \(cycles\)'"),
        ("mtbf (years)", "wear", "the parameter 'wear' cannot be converted"),
        ("fit", "waer", "unknown number or parameter 'waer'; did you mean 'wear'"),
        ("mtbf", "0", "a: mtbf: should be greater than 0"),
        ("type;mttr", "pump;8", "mttr needs a constant failure rate"),
    ],
)
def test_what_could_mean_two_things_is_refused(headers, cells, words):
    with pytest.raises(ModelError, match=f"^parts.csv: line [12]: .*{words}"):
        one(headers, cells)


def test_a_component_above_the_header():
    with pytest.raises(ModelError, match="line 2: has data of 'a' above the header"):
        read("name,MTBF (h)\na,1000\n\nname,q\nb,0.1\n")


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("1/h", 1),
        ("h⁻¹", 1),
        ("yr^-1", 8760),
        ("/a", 8760),
        ("failures per million hours", 10**6),
        ("x10^-6/hr", 10**6),
        ("FPMH", 10**6),
        ("%/1000 h", 10**5),
        ("1E-9/h", 10**9),
    ],
)
def test_units_of_rate(text, hours):
    assert unit_named(text) == ("rate", Fraction(1, hours))


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_one_workbook_holds_the_parts_and_the_scenarios(write, tmp_path):
    parts = [["Name", "MTBF (h)", "q (%)"], [1, 2000], [2, None, Percent(0.005)], [3, None, 0.5]]
    cases = [["scenario", 1, "unit"], ["hot", 2e6, "FIT"], ["as built", None, None]]
    (tmp_path / "plant").write_bytes(write({"Parts": parts, "Cases": cases}))
    keys = {
        "time": 1000,
        "structure": {"paths": [[1], [2], [3]]},
        "components": {"file": "plant", "sheet": "Parts"},
        "scenarios": {"file": "plant", "sheet": "Cases", "values": "exponential"},
    }
    (path := tmp_path / "m.json").write_text(json.dumps(keys))
    expected = [-math.expm1(-x) * 0.005**2 for x in (2, 0.5)]
    assert jr.load(path, jr.System).unreliability().tolist() == pytest.approx(expected, rel=1e-12)
