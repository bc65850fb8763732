"""Timing whole processes."""

import compileall
import os
import subprocess
import sys
import time

from benchmarks import ROOT


def compile_bytecode():
    """An installed package has its bytecode, which a checkout may lack."""
    compileall.compile_dir(ROOT / "jaxrel", quiet=1)


def measure(arguments, cache):
    """The seconds and the peak megabytes of a new Python process, with this compilation cache."""
    start = time.perf_counter()
    environment = {**os.environ, "XDG_CACHE_HOME": str(cache)}
    command = [sys.executable, *map(str, arguments)]
    process = subprocess.Popen(command, env=environment)
    _, ending, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(ending)
    assert process.returncode == 0
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
