import json
import subprocess
from pathlib import Path

import pytest

from jaxrel.batch._dask import _with_files
from jaxrel.batch._run import prepare
from jaxrel.batch._worker import Job

psutil = pytest.importorskip("psutil")

TREE = """<opsa-mef xmlns:xi="http://www.w3.org/2001/XInclude"><define-fault-tree name="t">
<define-gate name="top"><and><event name="a"/><event name="b"/></and></define-gate>
</define-fault-tree><xi:include href="parts/.data.xml"/></opsa-mef>"""
DATA = """<model-data><define-basic-event name="a"><float value="0.5"/></define-basic-event>
<define-basic-event name="b"><uniform-deviate><float value="0"/><float value="0.1"/>
</uniform-deviate></define-basic-event></model-data>"""

pytestmark = pytest.mark.usefixtures("own_folder")


def test_a_dead_worker_and_a_timeout_cost_one_record_each(model, start, stall, records):
    model("m/b.json")
    reached = stall("m/a.json")
    stall("m/c.json")
    run = start("run m/a.json m/c.json m/b.json --format jsonl --timeout 2 --device cpu")
    reached()
    (worker,) = psutil.Process(run.pid).children()
    worker.kill()
    killed, late, after = records(run.stdout.read())
    assert run.wait() == 1
    assert killed["error"].startswith("m/a.json: its worker died (killed")
    assert late["error"] == "m/c.json: passed the --timeout of 2 s"
    assert killed["digest"] is late["digest"] is None
    assert after["status"] == "ok"


def test_a_job_takes_along_all_that_its_model_names(model):
    Path("m/parts").mkdir(parents=True)
    Path("m/tree.xml").write_text(f'{TREE}<!-- <xi:include href="old.xml"/> -->')
    Path("m/parts/.data.xml").write_text(DATA)
    Path("m/data.csv").write_text("name,q\na,0.25\n")
    model(
        "m/a.json",
        structure={"blocks": {"t": {"file": "tree.xml"}}, "formula": "t"},
        components="data.csv",
    )
    job = _with_files(Job("m/a.json", {}), "m/a.json")
    assert set(job.shipped) == {"m/a.json", "m/tree.xml", "m/parts/.data.xml", "m/data.csv"}
    assert prepare(job.file, {}, job.read).model.q.tolist() == [0.25, 0.05]


@pytest.fixture
def cluster(start, until, tmp_path):
    """A scheduler and two workers on loopback, which cannot find the models by their paths."""
    pytest.importorskip("distributed")
    (elsewhere := tmp_path / "elsewhere").mkdir()
    options = {"cwd": elsewhere, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0 --scheduler-file at"
    scheduler = start(f"scheduler --port 0 {local}", "dask", **options)
    alone = f"--nthreads 1 --no-nanny --local-directory . {local}"
    workers = [start(f"worker {alone}", "dask", **options) for _ in range(2)]
    notice = elsewhere / "at"
    until(lambda: notice.exists() and notice.read_text().strip().endswith("}"))
    return json.loads(notice.read_text())["address"], scheduler, workers


def test_records_are_the_same_wherever_they_are_computed(model, start, cluster, until, records):
    address, scheduler, workers = cluster
    model("m/absent.json", structure={"file": "absent.xml"})
    Path("m/parts").mkdir()
    Path("m/tree.xml").write_text(TREE)
    Path("m/parts/.data.xml").write_text(DATA)
    for seed in range(6):
        keys = {"analyses": ["uncertainty"], "seed": seed, "trials": 100, "components": {}}
        model(f"m/seed{seed}.json", structure={"file": "tree.xml"}, **keys)
    line = "run m --format jsonl"
    alone = start(line).stdout.read()
    assert [record["status"] for record in records(alone)] == ["error"] + ["ok"] * 7
    assert len({r["results"]["uncertainty"]["mean"] for r in records(alone)[1:7]}) == 6
    assert start(f"{line} --jobs 2").stdout.read() == alone

    # The scheduler gives a dead worker's models to another.
    run = start(f"{line} --scheduler {address}")
    until(lambda: [w for w in workers if psutil.Process(w.pid).children()])[0].kill()
    assert run.communicate() == (alone, "")

    run = start(f"{line} --scheduler {address}")
    until(lambda: [w for w in workers if w.poll() is None and psutil.Process(w.pid).children()])
    scheduler.kill()
    assert run.wait(60) == 3
    assert run.stderr.read().startswith(f"jaxrel: the cluster at {address} failed")
