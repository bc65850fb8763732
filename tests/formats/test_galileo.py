import math

import pytest

from jaxrel.errors import ModelError
from tests.trees import probability, read

TREE = """toplevel "plant";
"plant" or "pumps" "power supply";
"pumps" 2of3 "p1" "p2" "p3";
"power supply" prob=0.1;
"p1" lambda=1e-4 dorm=0;
"p2" lambda=1e-4 dorm=0.5;
"p3" lambda=1e-4;
"""
Q = -math.expm1(-0.876)
PUMPS = 3 * Q**2 - 2 * Q**3


@pytest.mark.parametrize(
    "text",
    [
        TREE,
        TREE.replace("2of3", "vot2").replace(" or ", " OR "),
        TREE.replace("power supply", "power").replace('"', "").replace("=", " = "),
        TREE.replace("\n", " // a; comment\r\n").replace(" 2of3", " /* two\nlines */ 2of3"),
        TREE.replace("\n", "").replace("dorm=0;", "cov=1 res=0 repl=1;"),
        TREE.replace('"p1"', "\N{LEFT DOUBLE QUOTATION MARK}p1\N{RIGHT DOUBLE QUOTATION MARK}"),
    ],
)
def test_forms_of_one_tree(text):
    assert probability(*read(text, name="a.DFT")) == pytest.approx(1 - 0.9 * (1 - PUMPS))


def test_any_gate_can_be_the_top():
    assert probability(*read(TREE, "pumps", "a.dft")) == pytest.approx(PUMPS)


def test_a_long_chain_of_events_without_data():
    gates = "".join(f"g{i} and e{i} g{i + 1}; e{i};" for i in range(3000))
    tree, circuit = read(f"toplevel g0; {gates} g3000 prob=1;", name="a.dft")
    assert (len(circuit.names), list(tree.events)) == (3001, ["g3000"])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("2of3", "2insp4", r"line 3: 'pumps' is an inspection \(2insp4\)"),
        ("prob=0.1;", "prob=0.1; d fdep p1 pumps;", "line 4: .*basic events, which 'pumps' is not"),
        ("prob=0.1;", "prob=0.1; d fdep p1;", "line 4: .*cannot have 1 inputs"),
        ("prob=0.1;", "prob=0.1; d fdep p1 p4;", "line 4: unknown event 'p4'"),
        ("prob=0.1;", "prob=0.1; d pdep p1 p2;", "line 4: 'd' needs a probability"),
        ("prob=0.1;", "prob=0.1; d pdep=1.5 p1 p2;", r"line 4: .*1\.5, outside"),
        ("prob=0.1;", "prob=0.1; d wsp p1 p1;", "line 4: .*an input twice"),
        ("prob=0.1;", "prob=0.1; d seq p1 p2; e mutex d p3;", "line 4: 'd' has no failure"),
        (' or "', ' seq "', "line 2: .*cannot be the top"),
        ("2of3", "2of4", "line 3: .*cannot have 3 inputs"),
        ("2of3", "nand", "line 3: unknown gate type 'nand'"),
        ("dorm=0;", "repl=2;", "line 5: repl=2 of 'p1' is not evaluated"),
        ("dorm=0;", "phases=2 repair=1;", "line 5: 'p1' has lambda and phases and repair"),
        ("lambda=1e-4;", "lambda=2*x; param y;", "line 7: unknown parameter 'x'"),
        ("dorm=0;", "prob=0.1;", "line 5: .*more than one"),
        ("prob=0.1", "prob=0,1", "line 4: .*decimal point"),
        ("prob=0.1", "prob=1.1", r"line 4: .*'power supply' is 1\.1"),
        ("prob=0.1;", "prob=0.1", "line 4: .*';'"),
        ("lambda=1e-4;", "lambda=1", "line 7: .*does not end"),
        ('"p3" lambda', '"p4" lambda', "line 3: unknown event 'p3'"),
        ('"p3" lambda', '"p2" lambda', "line 7: 'p2' is defined twice"),
        ('"p3";', '"plant";', "line 2: .*plant -> pumps -> plant"),
        ('"p3";', '"p3;', "line 3: .*not closed"),
        ('toplevel "plant";', "", "has no statement toplevel"),
    ],
)
def test_errors(old, new, words):
    with pytest.raises(ModelError, match=rf"^a\.dft: {words}"):
        probability(*read(TREE.replace(old, new), name="a.dft"))
