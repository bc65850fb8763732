"""Dynamic fault trees beside Storm, from the file to the answer, with all kernels compiled."""

import math
import re
import statistics
import tempfile
from pathlib import Path

import numpy as np

import jaxrel as jr
from benchmarks import DATA, Row, at_most, figure, timed

TITLE = "Dynamic fault trees"
TREES = (
    *("vgs_1", "rc_15_15_hc", "cm4", "ftpp_standard", "mas", "hecs.false-3-2", "sf.4-2"),
    *("all_gates", "hecs_3_2_2_np"),
)
# Storm's reduction by symmetry changes this tree's value. Without it, Storm has jaxrel's.
ASYMMETRIC = "ftpp_standard"
CURVES = "cm4", "hecs_3_2_2_np"


def galileo(name):
    for path in (DATA / "galileo").resolve(strict=True).rglob(f"{name}.dft"):
        return path
    raise FileNotFoundError(f"{name}.dft")


def ours(path, *analyses, time=1.0, **keys):
    record = jr.run(path, analyses=analyses, time=time, **keys)
    assert record.status == "ok", record.error
    return [record.results[name] for name in analyses]


def storm(path, symmetry=True):
    """By its default settings, which lump like parts."""
    import stormpy
    import stormpy.dft

    tree = stormpy.dft.prepare_for_analysis(stormpy.dft.load_dft_galileo_file(str(path)))
    environment = stormpy.dft.DftEnvironment()
    environment.model_builder_environment.use_symmetry_reduction = symmetry
    asked = stormpy.parse_properties('Pmin=? [F<=1 "failed"]; Tmin=? [F "failed"]')
    return stormpy.dft.analyze_dft(tree, asked, environment=environment)


def with_parameters(path, folder):
    """The tree with a `param` in the place of each rate, and their values."""
    text = path.read_text()
    rates = sorted(set(re.findall(r"lambda=([^\s;]+)", text)))
    names = {rate: f"rate{k}" for k, rate in enumerate(rates)}
    text = re.sub(r"(?<=lambda=)[^\s;]+", lambda rate: names[rate[0]], text)
    (copy := Path(folder, path.name)).write_text(
        "".join(f"param {name};\n" for name in names.values()) + text
    )
    return copy, {name: float(rate) for rate, name in names.items()}


def rows():
    ratios = []
    for name in TREES:
        path = galileo(name)
        own = timed(lambda path=path: ours(path, "unreliability", "mttf"), 2)
        peer = timed(lambda path=path: storm(path), 1)
        wanted = storm(path, symmetry=False) if name == ASYMMETRIC else peer.result
        for found, value in zip(own.result, wanted, strict=True):
            found = found["lower"] if isinstance(found, dict) else float(found)
            assert math.isclose(found, value, rel_tol=1e-4, abs_tol=1e-10), (name, found, value)
        ratios.append(own.warm / peer.warm)
        yield at_most(name, own.warm, "Storm", peer.warm)._replace(jaxrel=str(own))
    mean = statistics.geometric_mean(ratios)
    yield Row("geometric mean", "", "", f"{figure(mean)} times as long", "at most 1", mean <= 1)

    times = np.linspace(0.001, 1, 1000).tolist()
    for name in CURVES:
        with tempfile.TemporaryDirectory() as folder:
            path, rates = with_parameters(galileo(name), folder)
            one, curve, slopes = (
                timed(lambda a=a, t=t, p=path, r=rates: ours(p, a, time=t, parameters=r), 3).warm
                for a, t in (("unreliability", 1), ("unreliability", times), ("sensitivity", 1))
            )
        yield at_most(f"{name}: a curve of 1,000 times", curve, "one time", one, 10)
        yield at_most(
            f"{name}: `sensitivity` to its {len(rates)} rates", slopes, "one time", one, 5
        )
