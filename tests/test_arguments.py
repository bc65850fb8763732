"""Arguments as people write them reach the right component, or are refused."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import jaxrel as jr
from jaxrel.contest import Contest

SYSTEM = jr.from_formula("v & (a | b)")
BY_NAME = {"a": 0.9, "b": 0.8, "v": 0.5}


def test_pandas_labels_are_names():
    assert jr.reliability(SYSTEM, pd.Series(BY_NAME)) == approx(0.49)
    assert jr.reliability(SYSTEM, pd.DataFrame([BY_NAME] * 2)).tolist() == approx([0.49] * 2)
    assert jr.reliability(SYSTEM, pd.Series([0.5, 0.9, 0.8])) == approx(0.49)
    assert jr.mttf(SYSTEM, pd.Series(BY_NAME)) == approx(1 / 1.4 + 1 / 1.3 - 1 / 2.2)
    assert jr.weighted(pd.Series({"a": 2, "b": 1}), 2).names == ("a", "b")
    types = pd.Series({"a": "pump", "b": "pump", "v": "valve"})
    assert jr.survival_signature(SYSTEM, types).table.tolist() == [[0, 0], [0, 1], [0, 1]]
    game = Contest(SYSTEM, attack_cost=pd.Series({"b": 3.0}), periods=1)
    assert game.equilibrium(search=False, withdrawal=False).reliability[2] == approx(0.75)
    with pytest.raises(jr.ModelError, match="twice"):
        jr.reliability(SYSTEM, pd.Series([0.1] * 4, list("abvv")))


def test_each_component_may_have_its_own_law():
    pair = jr.from_formula("a & b")
    laws = {"b": jr.Weibull(2, 4), "a": jr.Weibull(2, 3)}
    in_series = 2.4 * math.gamma(1.5)  # the scales combine as 3^-2 + 4^-2 = 2.4^-2
    assert jr.mttf(pair, laws) == approx(in_series)
    assert jr.mttf(pair, list(laws.values())) == approx(in_series)
    assert jr.barlow_proschan(pair, {"b": 3.0, "a": jr.Weibull(1, 1)}).tolist() == [
        approx(0.25),
        approx(0.75),
    ]


def test_a_stack_matches_equal_names():
    systems = jr.stack([SYSTEM, jr.from_formula("(a | b) & v"), jr.from_formula("(x | y) & z")])
    assert jr.reliability(systems, BY_NAME).tolist() == approx([0.49, 0.49, 0.76])


def test_members_may_be_numbers_or_numpy_strings():
    assert jr.from_paths([[1, 2], [3]]) == jr.from_formula("'1' & '2' | '3'")
    assert list(map(type, jr.from_cuts(np.array([["a", "b"]])).names)) == [str, str]


def test_a_model_is_no_structure(configs):
    with pytest.raises(TypeError, match=r"\.structure"):
        jr.reliability(jr.load(configs / "systems/cooling.toml"), 0.9)


def test_keys_may_be_numpy_numbers(configs):
    record = jr.run(configs / "systems/cooling.toml", seed=np.int64(3), analyses="reliability")
    assert record.seed == 3 and list(record.results) == ["reliability"]


def test_every_example_pickles_once_loaded(configs):
    for path in [*configs.rglob("*.toml"), *configs.rglob("*.xml"), *configs.rglob("*.dft")]:
        model = jr.load(path)
        copy = pickle.loads(pickle.dumps(model))
        assert type(copy) is type(model)
        if type(model) is jr.System and not model.given_design.tree:
            assert copy.structure == model.structure
