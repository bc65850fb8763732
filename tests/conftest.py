import gc
import json
import os
from importlib.metadata import version
from pathlib import Path

import jax
import pytest
from hypothesis import settings

import jaxrel as jr

pytest_plugins = ["tests.commands"]

ROOT = Path(__file__).resolve().parents[1]

# Most of the suite's time is compilation, at which XLA's older emitters are a quarter quicker. A
# flag that XLA does not know ends the process, hence the version.
QUICK = "--xla_cpu_use_fusion_emitters=false" if version("jaxlib").startswith("0.10.") else ""
os.environ.setdefault("XLA_FLAGS", QUICK)
jax.config.update("jax_traceback_in_locations_limit", 0)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    # Tracing makes many short-lived objects, and each collection would walk all that is imported.
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def configs():
    return ROOT / "configs"


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets, which are not part of the repository."""
    folder = Path(os.environ.get("JAXREL_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data sets are absent")
    return folder


@pytest.fixture
def run_model(tmp_path):
    """Write the keywords as a JSON model file, run it and return the record."""

    def run(**keys):
        path = tmp_path / "model.json"
        path.write_text(json.dumps(keys))
        return jr.run(path)

    return run
