"""Reading: its time and memory at a large but usual size, and at ten times that."""

import gc
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import DATA, ROOT, Row, duration, figure
from benchmarks._memory import peak_megabytes

TITLE = "Reading files"
EVENTS = 5_000
COLUMNS = [f"c{i}" for i in range(100)]


def mef(size):
    gates = "".join(
        f'<define-gate name="g{i}"><or><event name="e{i}"/><event name="g{i + 1}"/></or>'
        f'</define-gate>\n<define-basic-event name="e{i}"><float value="1e-6"/>'
        "</define-basic-event>\n"
        for i in range(size)
    )
    last = f'<define-house-event name="g{size}"/>'
    return f'<opsa-mef><define-fault-tree name="t">{gates}{last}</define-fault-tree></opsa-mef>'


def galileo(size):
    gates = "".join(f'"g{i}" or "e{i}" "g{i + 1}";\n"e{i}" prob=1e-6;\n' for i in range(size))
    return f'toplevel "g0";\n{gates}"g{size}" prob=0;\n'


def toml(size):
    return "[components]\n" + "".join(f"e{i} = {{ q = 1e-6 }}\n" for i in range(size))


def json_model(size):
    return json.dumps({"components": {f"e{i}": {"q": 1e-6} for i in range(size)}})


def scenarios(cells):
    row = ";".join(f"0,0{i}7" for i in range(len(COLUMNS))) + "\n"
    return ";".join(COLUMNS) + "\n" + row * (cells // len(COLUMNS))


FORMATS = {
    "a.xml": (mef, EVENTS, "MEF, {:,} gates and events"),
    "a.dft": (galileo, EVENTS, "Galileo, {:,} gates and events"),
    "a.toml": (toml, EVENTS, "TOML, {:,} components"),
    "a.json": (json_model, EVENTS, "JSON, {:,} components"),
    "a.csv": (scenarios, 100_000, "CSV, {:,} cells with decimal commas"),
}


def read(paths):
    """In a new process: print the least time of three, and the megabytes added to the peak."""
    from jaxrel.diagrams._circuit import Circuit
    from jaxrel.formats import _document, _fault_tree, _galileo, _mef, _sheets, _source  # noqa: F401

    def one(source):
        if source.suffix == ".csv":
            return _sheets.read_sheet(source, COLUMNS).floats(COLUMNS)
        if source.suffix in (".toml", ".json"):
            return _document.read_document(source)
        return _fault_tree.read_fault_tree([source], None, Circuit())

    before, times = peak_megabytes(), []
    gc.set_threshold(100_000, 10, 10)  # as on the command line
    for _ in range(3):
        gc.collect()
        start = time.perf_counter()
        for path in paths:
            one(_source.Source(Path(path)))
        times.append(time.perf_counter() - start)
    print(min(times), peak_megabytes() - before)


def measure(*paths):
    script = "import sys; from benchmarks.files import read; read(sys.argv[1:])"
    output = subprocess.check_output([sys.executable, "-c", script, *paths], cwd=ROOT / "scripts")
    return tuple(map(float, output.split()))


def rows():
    if trees := sorted(DATA.glob("aralia/*.xml")):
        trees = [tree for tree in trees if tree.stem not in ("das9701", "nus9601")]
        yield Row(f"{len(trees)} Aralia trees", duration(measure(*trees)[0]))
    with tempfile.TemporaryDirectory() as scratch:
        for name, (write, size, task) in FORMATS.items():
            path, results = Path(scratch, name), []
            for scale in (1, 10):
                path.write_text(write(scale * size))
                results.append(measure(path))
            (usual_time, usual_memory), (seconds, memory) = results
            yield Row(
                task.format(10 * size),
                f"{duration(seconds)}, {figure(memory)} MB",
                f"a tenth of that: {duration(usual_time)}, {figure(usual_memory)} MB",
                f"{figure(seconds / usual_time)} times as long",
            )
