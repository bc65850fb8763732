"""Fixtures for running the command line, in this process or another."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from typer.testing import CliRunner

import jaxrel
from jaxrel.batch import _in_process
from jaxrel.cli import app


@pytest.fixture
def own_folder(tmp_path, tmp_path_factory, monkeypatch):
    """Each test runs in an empty folder, and its processes leave the user's cache alone."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / "cache"))
    monkeypatch.setenv("PYTHONPATH", str(Path(jaxrel.__file__).parents[1]))


@pytest.fixture
def model():
    """Write two components in parallel, each with the failure probability `q`."""

    def write(path, q=0.1, **keys):
        keys = {"structure": {"formula": "a | b"}, "components": {"*": {"q": q}}, **keys}
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        Path(path).unlink(missing_ok=True)
        Path(path).write_text(json.dumps(keys))
        return path

    return write


@pytest.fixture
def cli():
    """The command line, in this process."""
    return lambda line: CliRunner().invoke(app, line.split(), catch_exceptions=False)


@pytest.fixture
def records():
    """The whole lines of JSONL text, or of a file."""

    def parse(source):
        text = source.read_text() if isinstance(source, Path) else source
        return [json.loads(line) for line in text.split("\n")[:-1]]

    return parse


@pytest.fixture
def computed(monkeypatch):
    """The files that runs in this process have worked on."""
    files, prepare = [], _in_process.prepare

    def spy(file, *rest):
        files.append(file)
        return prepare(file, *rest)

    monkeypatch.setattr(_in_process, "prepare", spy)
    return files


@pytest.fixture
def start():
    """Start `python -m MODULE ...`. Whatever still runs at the end of the test is killed."""
    # A child inherits an ignored SIGINT, as when the tests are a shell's background job.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with ExitStack() as stack:

        def popen(line, module="jaxrel", **options):
            options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
            command = [sys.executable, "-m", module, *line.split()]
            process = stack.enter_context(subprocess.Popen(command, text=True, **options))
            stack.callback(process.kill)
            return process

        yield popen
    signal.signal(signal.SIGINT, previous)


@pytest.fixture
def until():
    """Wait for a condition and return its value."""

    def wait(condition):
        deadline = time.monotonic() + 90
        while not (value := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return value

    return wait


@pytest.fixture
def stall(until):
    """A model that never ends: a named pipe. `stall(path)()` waits until it is being read."""
    if not hasattr(os, "mkfifo"):
        pytest.skip("there are no named pipes")
    with ExitStack() as stack:

        def make(path):
            def is_read():
                try:
                    stack.callback(os.close, os.open(path, os.O_WRONLY | os.O_NONBLOCK))
                except OSError:
                    return False
                return True

            os.mkfifo(path)
            return lambda: until(is_read)

        yield make
