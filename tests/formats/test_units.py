"""Units in MEF expressions. 100 FIT is 1e-7 an hour, or 8.76e-4 a year."""

import math

import pytest

from jaxrel.diagrams._circuit import Circuit
from jaxrel.errors import ModelError
from jaxrel.formats._fault_tree import read_fault_tree
from tests.trees import TIME, basic, events, gate, mef, parameter, probability, source, tag, use

DATA = (
    parameter("fit", 100, unit="fit"),
    parameter("yearly", 8.76e-4, unit="years-1"),
    parameter("hourly", 1e-7, unit="hours-1"),
    parameter("life", 1e7 / 8760, unit="years"),
    parameter("year", 1, unit="years"),
    parameter("bare", 100),
    parameter("alias", use("fit")),
    parameter("redeclared", use("fit"), unit="years-1"),
    parameter("doubled", tag("mul", use("fit"), 2), unit="fit"),
    parameter("by-hand", tag("div", use("fit"), 1e9), unit="hours-1"),
)
FIT, YEARLY, HOURLY, LIFE, YEAR = map(use, ["fit", "yearly", "hourly", "life", "year"])


def read(expression):
    """The probability after 8760 hours, and the notes about the event."""
    text = mef(gate("top", events("a")), basic("a", expression), *DATA)
    file, circuit = source("t.xml", {"t.xml": text}), Circuit()
    tree = read_fault_tree([file], None, circuit)
    notes = [note for note in file.notes if "'a'" in note]
    return probability(tree, circuit), " ".join(notes)


def failing(rate, time=TIME):
    return tag("exponential", rate, time)


@pytest.mark.parametrize(
    ("expression", "rates"),
    [
        (failing(FIT), 1),
        (failing(YEARLY), 1),
        (failing(HOURLY, YEAR), 1),
        (failing(FIT, YEAR), 1),
        (failing(YEARLY, YEAR), 1),
        (failing(use("alias")), 1),
        (failing(use("redeclared")), 1),
        (failing(use("doubled")), 2),
        (failing(use("bare", unit="fit")), 1),
        (failing(tag("add", FIT, FIT)), 2),
        (failing(tag("add", FIT, YEARLY, HOURLY)), 3),
        (failing(tag("max", FIT, tag("add", HOURLY, HOURLY), 0)), 2),
        (failing(tag("ite", tag("gt", YEAR, 0), FIT, 0)), 1),
        (failing(tag("ite", tag("lt", LIFE, TIME), 0, YEARLY)), 1),
        (failing(tag("switch", tag("case", 0, HOURLY), FIT)), 1),
        (failing(tag("lognormal-deviate", FIT, 3, 0.95)), 1),
        (failing(tag("lognormal-deviate", tag("sub", tag("log", FIT), 0.5), 1)), 1),
        (failing(tag("uniform-deviate", 0, FIT)), 0.5),
        (failing(tag("gamma-deviate", 2, YEARLY)), 2),
        (failing(tag("div", 1, LIFE)), 1),
        (failing(tag("div", 3, LIFE)), 3),
        (failing(tag("pow", LIFE, -1)), 1),
        (failing(tag("sqrt", tag("mul", FIT, YEARLY))), 1),
        (tag("sub", 1, tag("exp", tag("neg", tag("mul", FIT, TIME)))), 1),
        (tag("sub", 1, tag("exp", tag("mul", -1, YEARLY, TIME))), 1),
        (tag("Weibull", LIFE, 1, 0, TIME), 1),
        (tag("GLM", 0, FIT, 0, TIME), 1),
        (tag("periodic-test", FIT, YEAR, 0, TIME), 1),
    ],
)
def test_units_are_converted_where_they_meet(expression, rates):
    q, notes = read(expression)
    assert q == pytest.approx(-math.expm1(-rates * 8.76e-4), rel=1e-12)
    assert not notes


@pytest.mark.parametrize(
    ("expression", "note"),
    [
        (failing(tag("div", FIT, 1e9)), "own arithmetic is taken to convert the unit fit"),
        (failing(tag("mul", 1e-9, FIT), 8760), "own arithmetic"),
        (failing(FIT, tag("div", TIME, 1e9)), "own arithmetic"),
        (failing(FIT, 8.76e-6), "own arithmetic"),
        (failing(YEARLY, tag("div", TIME, 8760)), "own arithmetic"),
        (failing(HOURLY, tag("mul", YEAR, 8760)), "own arithmetic"),
        (failing(tag("mean", tag("div", FIT, 1e9), HOURLY)), "own arithmetic"),
        (tag("Weibull", tag("div", 1e9, FIT), 1, 0, TIME), "own arithmetic"),
        (tag("sub", 1, tag("exp", tag("div", tag("mul", FIT, TIME), -1e9))), "own arithmetic"),
        (failing(YEARLY, 1), "beside a value in years is taken in years"),
        (failing(8.76e-4, YEAR), "taken in years"),
        (failing(FIT, 8760), "beside a value in fit is taken in hours"),
        (failing(tag("mean", FIT, 100)), "beside a value in fit is taken in that unit"),
    ],
)
def test_what_is_assumed_is_noted(expression, note):
    q, notes = read(expression)
    assert q == pytest.approx(-math.expm1(-8.76e-4), rel=1e-12)
    assert notes.startswith("In t.xml, first in 'a' on line 3") and note in notes


def test_a_product_that_is_a_probability():
    assert read(tag("mul", FIT, YEAR)) == (pytest.approx(8.76e-4), "")
    assert read(failing(use("by-hand")))[0] == pytest.approx(-math.expm1(-8.76e-4))


@pytest.mark.parametrize(
    "expression", [tag("GLM", 0, YEARLY, 0.1, TIME), failing(tag("add", FIT, YEARLY, 1e-7))]
)
def test_a_plain_number_between_two_units_is_refused(expression):
    with pytest.raises(ModelError, match=r"t\.xml: line 3: .*mixes the units .* and years"):
        read(expression)


def test_a_histogram_says_how_it_is_read():
    q, notes = read(tag("histogram", 0, tag("bin", 1, 0.2), tag("bin", 4, 0.6)))
    assert q == pytest.approx(0.5) and "SCRAM takes those expressions as weights" in notes
