import os
import shutil
import signal
from pathlib import Path

import jax
import pytest

import jaxrel as jr

OUT = Path("out.jsonl")
JOURNAL = Path("out.jsonl.journal")
SAVED = Path(__file__).parent / "saved"
pytestmark = pytest.mark.usefixtures("own_folder")


def test_only_new_and_changed_models_are_run(cli, model, computed):
    model("m/a.json"), model("m/c.json"), model("m/d.json", q=2), model("m/gone.json")
    cli("run m --output out.jsonl --resume")
    model("m/b.json", q=0.2), model("m/c.json", q=0.3), Path("m/gone.json").unlink()
    os.utime("m/a.json")
    computed.clear()
    assert cli("run m --output out.jsonl --resume").exit_code == 1  # d is still bad
    assert computed == ["m/b.json", "m/c.json"]
    assert OUT.read_text() == cli("run m --format jsonl").stdout
    assert not JOURNAL.exists()


def test_named_files_and_flags_are_inputs_too(cli, model, records, computed):
    model("m.json", structure={"file": "tree.dft"}, components={})

    def resume(flags=""):
        computed.clear()
        cli(f"run m.json --output out.jsonl --resume {flags}")
        return bool(computed), records(OUT)[0].get("results", {}).get("unreliability")

    assert resume() == (True, None)
    assert resume() == (False, None)
    for q in (0.5, 0.25):
        Path("tree.dft").write_text(f"toplevel t; t and a b; a prob={q}; b prob=0.5;")
        assert resume() == (True, q / 2)
    assert resume() == (False, 0.125)
    assert resume("--time 5") == (True, 0.125)
    assert resume("--time 5.0") == (False, 0.125)


def test_csv_resumes_from_its_journal(cli, model, computed):
    model("m/a.json")
    cli("run m --output out.csv --resume")
    model("m/b.json")
    cli("run m --output out.csv --resume")
    assert computed == ["m/a.json", "m/b.json"]
    assert Path("out.csv").read_text() == cli("run m --format csv").stdout


def test_damaged_lines_are_passed_over(cli, model, computed):
    model("m/a.json"), model("m/b.json")
    first, second = cli("run m --format jsonl").stdout.splitlines(keepends=True)
    OUT.write_bytes(b'[]\n\xff\x00\n{"file": 1}\n' + first.encode() + second[:50].encode())
    JOURNAL.write_text(second[:70])
    computed.clear()
    cli("run m --output out.jsonl --resume")
    assert computed == ["m/b.json"]
    assert OUT.read_text() == first + second


def test_records_of_a_later_format_are_left_alone(cli, model):
    line = cli(f"run {model('m.json')} --format jsonl").stdout
    OUT.write_text(later := line.replace('"format_version": 1', '"format_version": 2'))
    done = cli("run m.json --output out.jsonl --resume")
    assert done.exit_code == 2 and "later jaxrel" in done.stderr
    assert OUT.read_text() == later


def test_records_of_an_older_version_open_and_are_made_again(cli, records, computed):
    """Never regenerate these files: every later release has to read them as they are."""
    shutil.copytree(SAVED, ".", dirs_exist_ok=True)
    saved = records(Path("version-1.jsonl"))
    done = cli("run version-1.toml absent.toml --output version-1.jsonl --resume")
    assert "2 of the records are from another version" in done.stderr
    assert computed == ["version-1.toml", "absent.toml"]
    again = records(Path("version-1.jsonl"))
    assert [record["digest"] for record in again] == [record["digest"] for record in saved]
    assert (again[0]["jaxrel_version"], again[0]["jax_version"]) == (
        jr.__version__,
        jax.__version__,
    )
    for analysis, result in saved[0]["results"].items():
        assert again[0]["results"][analysis] == pytest.approx(result, rel=1e-12)


def test_ctrl_c_ends_a_run_in_mid_model_and_keeps_the_rest(cli, model, start, stall, computed):
    model("m/a.json"), model("m/c.json")
    reached = stall("m/b.json")
    run = start("run m --output out.jsonl")
    reached()
    run.send_signal(signal.SIGINT)
    assert run.wait(10) == 130
    assert run.stderr.read().strip().startswith("jaxrel: interrupted")
    first = OUT.read_text()
    model("m/b.json")
    assert cli("run m --output out.jsonl --resume").exit_code == 0
    assert computed == ["m/b.json", "m/c.json"]
    assert first.count("\n") == 1 and OUT.read_text().startswith(first)


def test_a_kill_loses_nothing_that_waited_behind_a_slow_model(
    cli, model, start, stall, until, records, computed
):
    psutil = pytest.importorskip("psutil")
    model("m/b.json"), model("m/c.json")
    reached = stall("m/a.json")
    run = start("run m --output out.jsonl --jobs 2")
    reached()
    until(lambda: len(records(JOURNAL)) == 2)
    workers = psutil.Process(run.pid).children()
    run.kill()
    assert run.stderr.read() == ""  # which ends only when the workers, who share it, have too
    assert len(workers) == 2 and OUT.read_text() == ""
    model("m/a.json")
    cli("run m --output out.jsonl --resume")
    assert computed == ["m/a.json"]
    assert [record["name"] for record in records(OUT)] == ["a", "b", "c"]


def test_a_full_disk_stops_the_run_and_keeps_what_fitted(cli, model, start, records, computed):
    resource = pytest.importorskip("resource")
    if not hasattr(resource, "prlimit"):
        pytest.skip("another process's file size cannot be limited")
    files = [model(f"m/{i}.json", q=i / 10) for i in range(1, 10)]
    run = start("run m --output out.jsonl")
    resource.prlimit(run.pid, resource.RLIMIT_FSIZE, (2000, 2000))
    assert run.stderr.read() == "jaxrel: out.jsonl: cannot be written: File too large\n"
    assert run.wait() == 3
    kept = len(records(OUT))
    assert cli("run m --output out.jsonl --resume").exit_code == 0
    assert 0 < kept < 9 and computed == files[kept:]
    assert [record["file"] for record in records(OUT)] == files
