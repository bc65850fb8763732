"""The peak memory of this process."""

import re
import resource
import sys
from pathlib import Path


def peak_megabytes():
    """On Linux, `getrusage` would count the memory of the parent that started this process."""
    if (status := Path("/proc/self/status")).exists():
        return int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) * 1024 / 1e6
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
