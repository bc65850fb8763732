import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest

from jaxrel.batch._runtime import tune_process

pytestmark = pytest.mark.usefixtures("own_folder")


@pytest.fixture
def tuned(monkeypatch):
    """The environment that `tune_process` makes of another."""
    monkeypatch.setattr(gc, "set_threshold", lambda *_: None)

    def tune(**environment):
        monkeypatch.setattr(os, "environ", {"XDG_CACHE_HOME": "cache", **environment})
        tune_process()
        return os.environ

    return tune


def test_the_cache_is_a_private_folder(tuned):
    folder = Path(tuned()["JAX_COMPILATION_CACHE_DIR"])
    assert folder == Path("cache/jaxrel")
    assert folder.stat().st_mode & 0o077 == 0


def test_no_cache_is_kept_where_it_cannot_be_or_is_not_wanted(tuned):
    Path("file").touch()
    assert "JAX_COMPILATION_CACHE_DIR" not in tuned(XDG_CACHE_HOME="file")
    assert "JAX_COMPILATION_CACHE_DIR" not in tuned(JAX_ENABLE_COMPILATION_CACHE="false")
    assert not Path("cache").exists()


def test_the_users_settings_stay(tuned):
    assert tuned(JAX_COMPILATION_CACHE_DIR="mine")["JAX_COMPILATION_CACHE_DIR"] == "mine"
    assert tuned(XLA_FLAGS="--mine")["XLA_FLAGS"].startswith("--mine --xla_backend_extra_options=")
    own = "--xla_backend_extra_options=mine --xla_cpu_prefer_vector_width=128"
    flags = tuned(XLA_FLAGS=own)["XLA_FLAGS"]
    assert flags.startswith(own)
    assert flags.count("extra_options") == flags.count("vector_width") == 1


def test_a_damaged_cache_entry_is_replaced_in_silence(monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", "cache")
    script = """
from pathlib import Path
from jaxrel.batch._runtime import exit_now, tune_process
tune_process()
import jax
double = jax.jit(lambda x: 2 * x)
for damage in (True, False, False):
    jax.clear_caches()
    assert int(double(2)) == 4
    for entry in Path("cache/jaxrel").iterdir() if damage else ():
        entry.write_bytes(b"cut")
exit_now(0)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    (entry,) = Path("cache/jaxrel").iterdir()
    assert done.stderr == b"" and entry.read_bytes() != b"cut"
