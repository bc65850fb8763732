"""Event trees from the command line, beside SCRAM."""

import json
import math
import subprocess
import tempfile
import time
from pathlib import Path

from lxml import etree

from benchmarks import DATA, Row, at_most, duration, figure
from benchmarks._process import compile_bytecode, measure

TITLE = "Plants"
PATIENCE = 30  # seconds, for each tree with its flags folded


def for_scram(path, folder, fold=False):
    """Without `<frequency>`, which SCRAM refuses, and perhaps with house events for the flags."""
    root = etree.parse(path).getroot()
    etree.strip_elements(root, "frequency")
    flags = set()
    for event in root.iter("define-basic-event") if fold else ():
        if (number := event.find("float")) is not None and float(number.get("value")) in (0, 1):
            event.tag, number.tag = "define-house-event", "constant"
            number.set("value", "true" if float(number.get("value")) else "false")
            flags.add(event.get("name"))
    for use in root.iter("basic-event"):
        use.tag = "house-event" if use.get("name") in flags else use.tag
    (copy := Path(folder, f"{fold}-{path.name}")).write_bytes(etree.tostring(root))
    return copy


def scram(path, patience=None):
    """The seconds, and each sequence's probability unless that takes too long."""
    start = time.perf_counter()
    command = ["scram", "--bdd", "--probability", "1", "-l", "1", path]
    try:
        report = etree.fromstring(subprocess.check_output(command, timeout=patience))
    except subprocess.TimeoutExpired:
        return patience, None
    found = {end.get("name"): float(end.get("value")) for end in report.iter("sequence")}
    return time.perf_counter() - start, found


def check(record, sequences):
    (found,) = record["results"]["sequences"].values()
    for name, value in (sequences or {}).items():
        assert math.isclose(found[name], value, rel_tol=1e-5, abs_tol=1e-15), (name, found[name])


def rows():
    compile_bytecode()
    pwr, gas = ((DATA / "plant" / name).resolve(strict=True) for name in ("pwr_rebuilt", "mhtgr"))
    with tempfile.TemporaryDirectory() as scratch:
        output, model = Path(scratch, "results.jsonl"), Path(scratch, "plant.json")

        def run(path):
            command = ["-m", "jaxrel", "run", path, "--output", output]
            seconds, megabytes = measure(command, Path(scratch, "cache"))
            records = map(json.loads, output.read_text().splitlines())
            return seconds, megabytes, {Path(record["file"]).name: record for record in records}

        model.write_text(json.dumps({"structure": {"plant": [str(pwr)]}}))
        alone, sequences = scram(for_scram(pwr / "LLOCA.xml", scratch))
        for path, form in (model, "one plant"), (pwr, "8 models"):
            seconds, megabytes, records = run(path)
            assert all(record["results"]["criticality"] for record in records.values())
            row = at_most(f"8 PWR trees as {form}", seconds, "SCRAM, LLOCA alone", alone, 1)
            yield row._replace(jaxrel=f"{row.jaxrel}, {figure(megabytes)} MB")
        check(records["LLOCA.xml"], sequences)
        folded = {p.name: scram(for_scram(p, scratch, True), PATIENCE) for p in pwr.glob("*.xml")}
        for name, (_, sequences) in folded.items():
            check(records[name], sequences)
        total, stopped = (
            sum(s for s, _ in folded.values()),
            [x for _, x in folded.values()].count(None),
        )
        peer = f"SCRAM, all 8 with the flags folded ({stopped} stopped after {PATIENCE} s)"
        yield at_most("8 PWR trees as 8 models", seconds, peer, total)
        yield Row("", "", f"SCRAM, LLOCA with the flags folded: {duration(folded['LLOCA.xml'][0])}")

        seconds, _, records = run(gas)
        for fold in (False, True):
            found = {path.name: scram(for_scram(path, scratch, fold)) for path in gas.glob("*.xml")}
            for name, (_, sequences) in found.items():
                check(records[name], sequences)
            peer, total = "SCRAM" + ", flags folded" * fold, sum(s for s, _ in found.values())
            yield at_most("7 MHTGR files", seconds, peer, total, None if fold else 1)
