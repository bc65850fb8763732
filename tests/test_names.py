"""Names that look alike are one name, wherever they enter."""

import unicodedata

import pandas as pd
import pytest

import jaxrel as jr

COMPOSED, DECOMPOSED = (unicodedata.normalize(form, "Kühler") for form in ("NFC", "NFD"))


@pytest.mark.parametrize("other", [DECOMPOSED, f" {COMPOSED}\u00a0"])
def test_forms_of_a_name_are_one_component(other):
    for structure in (
        jr.from_formula(f"{COMPOSED} & '{other}' & b"),
        jr.from_formula(f"{COMPOSED} & x", {"x ": f"'{other}' & b"}),
        jr.from_paths([[COMPOSED, other, "b"]]),
        jr.from_table([0, 0, 0, 1], [other, "b"]),
        jr.weighted({other: 1, "b": 1}, 2),
    ):
        assert structure.names == (COMPOSED, "b")
        assert jr.reliability(structure, {other: 0.5, "b": 0.25}) == 0.125
        assert jr.restrict(structure, {other: 1}) == jr.from_formula("b")
        assert jr.compose(structure, {other: "c"}) == jr.from_formula("b & c")


def test_two_forms_of_one_name_in_a_mapping_are_refused():
    with pytest.raises(jr.ModelError, match="twice"):
        jr.weighted({COMPOSED: 1, DECOMPOSED: 2}, 2)


def test_numbers_are_names():
    structure = jr.from_paths([[1, 2], [3.0]], names=[3, 2, 1])
    assert structure.names == ("3", "2", "1")
    p = {1: 0.5, 2: 0.5, 3: 0.25}
    assert jr.reliability(structure, p) == jr.reliability(structure, pd.Series(p)) == 1 - 0.75**2
    assert jr.weighted({1: 1, 2: 1, 3: 2}, 2) == structure


@pytest.mark.parametrize("name", ["", " ", None, True, float("nan"), ("a", "b")])
def test_what_is_no_name(name):
    with pytest.raises(jr.ModelError, match="a name is"):
        jr.from_paths([[name]])
