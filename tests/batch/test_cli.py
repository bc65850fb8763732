import json
import math
import os
import subprocess
import sys
from pathlib import Path

import jax
import pytest

import jaxrel as jr
from jaxrel.formats._load import KINDS
from jaxrel.output._record import to_line
from tests.trees import TIME, basic, events, gate, mef, parameter, tag, use

pytestmark = pytest.mark.usefixtures("own_folder")


def test_a_record_has_the_results_and_their_provenance(cli, model, records):
    done = cli(f"run ./{model('pair.json', seed=7)} --format jsonl")
    (record,) = records(done.stdout)
    assert done.exit_code == 0
    assert record.pop("results")["unreliability"] == pytest.approx(0.01)
    assert len(record.pop("digest")) == 32
    assert record.pop("layout")["forms"]["birnbaum"]["type"] == "ByComponent"
    assert record == {
        "file": "./pair.json",
        "name": "pair",
        "kind": "system",
        "status": "ok",
        "format_version": 1,
        "notes": [],
        "jaxrel_version": jr.__version__,
        "jax_version": jax.__version__,
        "seed": 7,
        "device": jax.default_backend(),
        "inputs": ["pair.json"],
    }
    assert to_line(jr.run("./pair.json", seed=7)).split("digest")[0] in done.stdout


def test_a_bad_model_is_one_record_and_the_batch_goes_on(cli, model, records):
    model("bad.json", analyses=["birnbam"]), model("good.json")
    done = cli("run bad.json modles good.json good.json --format jsonl")
    bad, absent, good, again = records(done.stdout)
    assert done.exit_code == 1
    assert (
        bad["error"] == "bad.json: analyses: unknown analysis 'birnbam'; did you mean 'birnbaum'?"
    )
    assert bad["kind"] is None and "results" not in bad
    assert absent["error"].startswith("modles: cannot be read")
    assert good["status"] == "ok" and again == good


@pytest.mark.parametrize(
    ("error", "words"),
    [(MemoryError(), "ran out of memory"), (KeyError("x"), "a bug in jaxrel (batch/_run.py, line")],
)
def test_an_unexpected_exception_is_a_record_to_try_again(model, monkeypatch, error, words):
    def fail(_):
        raise error

    monkeypatch.setattr("jaxrel.batch._run.solve", fail)
    record = jr.run(model("m.json"))
    assert record.error.startswith(f"m.json: {words}")
    assert record.digest is None


def test_folders_are_sorted_and_searched_for_visible_models(cli, model, records):
    for name in ("b.JSON", "a/z.json", "a b.json", ".old.json", ".git/x.json", "notes.txt"):
        model(f"m/{name}")
    Path("m/a/up").symlink_to("..")
    for _ in range(2):  # the second time, the output is there to be found
        assert cli("run m --format jsonl --output m/out.json").exit_code == 0
    files = [record["file"] for record in records(Path("m/out.json"))]
    assert files == ["m/a/z.json", "m/a b.json", "m/b.JSON"]


def test_flags_replace_keys(cli, model, records):
    model("m.json", components={"*": {"exponential": 0.001}}, time=1, analyses=["birnbaum"])
    flags = "--analyses unreliability --time 1e3 --seed 9007199254740993 --trials 1e3"
    (record,) = records(cli(f"run m.json --format jsonl --node-limit 1e6 {flags}").stdout)
    assert record["results"] == {"unreliability": pytest.approx(0.6321205588285577**2)}
    assert record["seed"] == 2**53 + 1


def test_several_times_give_curves(cli, model, records):
    model("m.json", components={"*": {"exponential": 0.001}}, analyses=["unreliability"])
    (record,) = records(cli("run m.json --format jsonl --time 0,1000").stdout)
    assert record["results"] == {
        "times": [0, 1000],
        "unreliability": pytest.approx([0, 0.6321205588285577**2]),
    }


def test_kinds_other_than_systems_ignore_bounds(model):
    components = {"a": {"levels": [0, 2], "probabilities": [0.25, 0.75]}}
    model("m.json", kind="multistate", structure={"formula": "a"}, components=components)
    assert jr.run("m.json", bounds=True).results["mean"] == 1.5


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--time soon", "--time"),
        ("--time -1", "--time"),
        ("--time nan", "--time"),
        ("--time 10,000", "thousands"),
        ("--trials 1.5", "--trials"),
        ("--seed -1", "--seed"),
        ("--analyses ,", "--analyses"),
        ("--timeout 0", "--timeout"),
        ("--jobs 0", "--jobs"),
        ("--format xml", "xml"),
        ("--resume", "--output"),
        ("--jobs 2 --scheduler x", "not both"),
        ("--output m.json", "both a model and the output"),
        ("--output r --report r", "same file"),
        ("--output absent/r.csv", "absent/r.csv: cannot be written"),
        ("--report empty", "empty: cannot be written"),
        ("empty", "empty: holds no model files"),
    ],
)
def test_wrong_usage_is_refused_before_any_work(cli, model, computed, flags, words):
    text = Path(model("m.json")).read_text()
    Path("empty").mkdir()
    done = cli(f"run m.json {flags}")
    assert (done.exit_code, done.stdout, computed) == (2, "", [])
    assert words in done.stderr
    assert Path("m.json").read_text() == text


@pytest.mark.skipif(jax.default_backend() == "gpu", reason="there is a GPU")
def test_an_absent_gpu_is_refused_and_the_output_is_kept(cli, model, monkeypatch):
    monkeypatch.setenv("JAX_PLATFORMS", "cpu")
    Path("r.csv").write_text("earlier")
    done = cli(f"run {model('m.json')} --device gpu --output r.csv")
    assert done.exit_code == 2 and "finds no GPU" in done.stderr
    assert Path("r.csv").read_text() == "earlier"


def test_check_solves_nothing(cli, model, monkeypatch):
    monkeypatch.setattr("jaxrel.analyses._table.Row.__call__", None)
    model("m/a.json"), model("m/b.json", q=2)
    assert cli("check m/a.json").exit_code == 0
    done = cli("check m")
    good, bad = done.stdout.splitlines()
    assert done.exit_code == 1
    assert good == "ok     m/a.json"
    assert bad.startswith("error  m/b.json: components")


def test_the_schema_describes_each_kind(cli):
    schema = json.loads(cli("schema").stdout)
    assert schema["properties"]["kind"]["enum"] == list(KINDS)
    for kind, branch in zip(KINDS, schema["allOf"], strict=True):
        keys = schema["$defs"][branch["then"]["$ref"].removeprefix("#/$defs/")]
        assert keys["title"].lower() == f"{kind}file"
        assert keys["additionalProperties"] is False
        assert {"analyses", "version", "$schema"} <= keys["properties"].keys()


@pytest.mark.parametrize("line", ["--help", "--version", "run --help"])
def test_help_imports_no_jax(line):
    command = [sys.executable, "-X", "importtime", "-m", "jaxrel", *line.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split()[-1] for line in done.stderr.splitlines()}
    assert "jaxrel" in done.stdout
    assert "typer" in imported and not imported & {"jax", "numpy"}


def test_an_ascii_terminal_gets_escapes_and_csv_stays_utf8(start, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    assert "K\\xfchler" in start("run Kühler.toml").stdout.read()
    assert "Kühler" in start("run Kühler.toml --format csv", encoding="utf-8").stdout.read()


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


def test_a_closed_pipe_ends_the_run_quietly(start, closed_pipe):
    run = start("run absent.toml", stdout=closed_pipe)
    assert (run.stderr.read(), run.wait()) == ("", 141)


def test_a_report_outlives_a_closed_pipe(start, closed_pipe):
    run = start("run first.toml last.toml --format csv --report r.html", stdout=closed_pipe)
    assert (run.stderr.read(), run.wait()) == ("", 141)
    assert "last.toml" in Path("r.html").read_text()


def test_progress_shows_on_a_terminal_only(start, stall):
    screen, terminal = pytest.importorskip("pty").openpty()
    stall("slow.toml")
    start("run absent.toml slow.toml", stderr=terminal, env={**os.environ, "TERM": "xterm"})
    os.close(terminal)
    seen = b""
    while b"1/2 models [########--------]" not in seen:
        seen += os.read(screen, 1000)
    os.close(screen)
    assert start("run absent.toml").stderr.read() == ""


@pytest.mark.parametrize("flag", ["--output", "--report"])
def test_a_models_data_is_not_replaced(cli, model, flag):
    model("m/a.json", scenarios={"file": "cases.csv", "values": "q"})
    Path("m/cases.csv").write_text("a\n0.5\n")
    done = cli(f"run m {flag} m/cases.csv")
    assert done.exit_code == 2 and "a.json names it" in done.stderr
    assert Path("m/cases.csv").read_text() == "a\n0.5\n"
    Path("m/other.csv").write_text("stale")
    assert cli(f"run m {flag} m/other.csv").exit_code == 0


def test_repeated_flags_add_up_and_other_kinds_ignore_times(cli, model, records):
    model("m/a.json")
    Path("m/b.json").write_text('{"kind": "voting", "prior": 1, "units": {"u": {"weight": 1}}}')
    flags = "--time 1 --time 2,3 --analyses reliability --analyses unreliability --format jsonl"
    system, panel = (record["results"] for record in records(cli(f"run m {flags}").stdout))
    assert system.keys() == {"times", "reliability", "unreliability"}
    assert system["times"] == [1, 2, 3]
    assert panel == {"reliability": 1, "unreliability": 0}


def test_set_and_top_in_a_batch_of_mixed_kinds(cli, model, records):
    rate = parameter("rate", 100, unit="fit")
    gates = gate("top", tag("or", events("inner b"))), gate("inner", tag("and", events("a on")))
    data = basic("a", tag("exponential", use("rate"), TIME)), basic("b", 0.5)
    Path("t.xml").write_text(mef(*gates, *data, rate, tag("define-house-event", name="on")))
    model("s.json", q="rate", parameters={"rate": 0.1, "on": 0.5}, structure={"formula": "a"})
    levels = {"a": {"levels": [0, 1], "probabilities": [0.5, 0.5]}}
    model("m.json", kind="multistate", structure={"formula": "a"}, components=levels)
    done = cli("run t.xml s.json m.json --set rate=.25 --set on=True --top inner --format jsonl")
    tree, system, other = records(done.stdout)
    # The tree declares its rate in FIT, so that is the unit of the new value.
    assert tree["results"]["unreliability"] == pytest.approx(-math.expm1(-0.25e-9 * 8760))
    assert system["results"]["unreliability"] == 0.25 and "'inner'" in system["notes"][0]
    assert other["results"]["mean"] == 0.5 and "'on', 'rate' is not set" in other["notes"][0]
    assert "did you mean 'rate'" in cli("run t.xml --set rat=1").stdout


def test_set_keeps_the_other_parameters_and_takes_deviates(cli, model, records):
    data = {"a": {"q": "x"}, "b": {"q": "y"}}
    model("m.json", components=data, parameters={"x": 0.1, "y": 0.5})
    (record,) = records(cli("run m.json --set x={uniform=[0.2,0.4]} --format jsonl").stdout)
    assert record["results"]["unreliability"] == pytest.approx(0.15)
    for wrong in ("x", "x=0,5", "=1", "x=nan", "x={", "x=1 --set x=2"):
        done = cli(f"run m.json --set {wrong}")
        assert done.exit_code == 2 and done.stderr.startswith("jaxrel: --set")
