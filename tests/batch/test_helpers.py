"""A helper on a second core, and computing small systems together, change no record."""

import itertools
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import jaxrel as jr
from jaxrel.batch import _in_process
from jaxrel.batch._ahead import build_trees
from jaxrel.batch._process import Helper
from jaxrel.structures import _structure
from tests.trees import basic, events, gate, mef, tag

pytestmark = pytest.mark.usefixtures("own_folder")


def write_tree(path, size):
    pairs = (tag("and", events(f"e{k} e{(k + 1) % size}")) for k in range(size))
    data = (basic(f"e{k}", 0.01 * (k + 1)) for k in range(size))
    Path(path).write_text(mef(gate("top", tag("or", *pairs)), *data))
    return path


def test_small_systems_agree_with_their_diagrams_and_not_with_their_company(model):
    rng, files = np.random.default_rng(0), []
    formulas = ["a & (b | c)", "a ^ b | ~c", "atleast(2, a, b, c, d) & e", "a | a & b", "a | ~a"]
    for k, formula in enumerate(formulas * 3):
        names = jr.from_formula(formula).names
        data = {name: {"q": 10 ** -rng.uniform(0, 12)} for name in names}
        data["a"] = {"exponential": 1e-9} if k % 2 else {"p": 0.25}
        files.append(model(f"{k}.json", structure={"formula": formula}, components=data))
    records = list(_in_process.run_here(files, {}))
    assert records == list(map(jr.run, files))
    for file, record in zip(files, records, strict=True):
        by_diagram = jr.run(file, node_limit=10**6).results
        for name, result in record.results.items():
            ours, theirs = (
                np.array(list(x.values()) if isinstance(x, dict) else x, float)
                for x in (result, by_diagram[name])
            )
            np.testing.assert_allclose(ours, theirs, 1e-9, err_msg=f"{file} {name}")


def test_turns_with_a_helper_keep_the_order(model, computed, monkeypatch):
    monkeypatch.setattr(_in_process, "_OWN", 2)
    files = [model(f"{k}.json", q=k / 60) for k in range(70)]  # the last few are bad
    records = list(_in_process.shared(files, {"time": 5.0}))
    assert computed == files[:2] + files[66:68]
    assert records == [jr.run(file, time=5.0) for file in files]


def test_the_turns_of_a_dead_helper_are_done_all_the_same(model, monkeypatch):
    monkeypatch.setattr(_in_process, "_run_turns", os.abort)  # which fails for its arguments
    files = [model(f"{k}.json") for k in range(60)]
    assert [record.file for record in _in_process.shared(files, {})] == files


def test_a_diagram_from_the_helper_is_not_built_again(monkeypatch):
    files = [write_tree("a.xml", 20), "absent.xml", write_tree("b.xml", 30)]
    expected = list(map(jr.run, files))
    monkeypatch.setattr(Helper, "is_ready", lambda _: True)
    monkeypatch.setattr(_structure, "compile_or_contract", None)
    assert list(_in_process.with_diagrams_ahead(files, files, {})) == expected


def test_while_the_helper_lags_the_last_files_are_done(monkeypatch):
    files = [write_tree(f"{size}.xml", size) for size in (15, 16, 17)]
    monkeypatch.setattr(Helper, "is_ready", lambda _: False)
    assert list(_in_process.with_diagrams_ahead(files, files, {})) == list(map(jr.run, files))[::-1]


def test_a_graph_of_other_gates_is_not_taken():
    ((built,),) = build_trees([write_tree("a.xml", 20)], None)
    system = jr.load(write_tree("b.xml", 21))
    system.design.adopt(*built)
    assert system.structure.size == 21


def test_the_helper_of_trees_does_without_jax():
    Path("b.dft").write_text("toplevel t; t and a b; a prob=0.1; b lambda=0.5;")
    script = (
        "import sys, jaxrel.batch._process; from jaxrel.batch._ahead import build_trees;"
        "assert all(build_trees(sys.argv[1:], None)) and 'jax' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, write_tree("a.xml", 3), "b.dft"], check=True)


def test_a_helper_that_is_left_ends():
    with Helper(itertools.count, 5) as helper:
        assert [helper.next(), helper.next()] == [5, 6]
    assert helper.next() is None


def test_from_both_ends_each_file_is_done_once(model):
    files = [model(f"{k}.json", q=k / 10) for k in range(5)]
    found = sorted(_in_process.from_both_ends(files, {}), key=lambda record: record.file)
    assert [r.results["unreliability"] for r in found] == pytest.approx(
        [k * k / 100 for k in range(5)]
    )
