"""Version 0.1.0 as a peer, taken from the repository's history."""

import atexit
import compileall
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from functools import cache
from pathlib import Path

from benchmarks import ROOT

COMMIT = "c14dd53"
RELEASE = "jaxrel 0.1.0"


@cache
def release_folder():
    """A temporary folder with its package. Without the history, a `FileNotFoundError`."""
    archive = subprocess.run(["git", "archive", COMMIT, "jaxrel"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise FileNotFoundError(f"the commit {COMMIT} is not in this copy")
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    compileall.compile_dir(folder, quiet=1)
    return folder


def in_new_process(function, *arguments, release=False):
    """`function(*arguments)` in a new process, which imports the release or else this checkout.

    The function belongs to a section, and imports jaxrel in its body. Its arguments and its result
    travel as JSON, with paths as strings.
    """
    script = (
        f"import json, sys; from {function.__module__} import {function.__name__} as function; "
        "print(json.dumps(function(*json.loads(sys.argv[1]))))"
    )
    folders = release_folder() if release else ROOT, ROOT / "scripts"
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, folders))}
    command = [sys.executable, "-P", "-c", script, json.dumps(arguments, default=str)]
    return json.loads(subprocess.check_output(command, env=environment).splitlines()[-1])
