"""The set-up of a process that jaxrel has to itself: the command line's, or a worker's.

Library calls never come here, as their process belongs to the caller. JAX reads its settings from
the environment when it is imported, so this module is used before that, and yields to the user's.
"""

import gc
import glob
import os
import re
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from jaxrel.output._errors import UsageError

_XLA_FLAGS = {
    # A loop over a diagram's nodes becomes one function, instead of one call for each step. LLVM
    # would unroll the copy of a short row into scalar moves before it could vectorize it.
    "--xla_backend_extra_options": (
        "xla_cpu_small_while_loop_byte_threshold=1000000000000,xla_cpu_disable_loop_unrolling"
    ),
    "--xla_cpu_prefer_vector_width": "512",
    # The default schedule spreads even a small kernel's operations over threads, and waking those
    # takes several times as long as the kernel.
    "--xla_cpu_scheduler_type": "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED",
}
_CACHE_FAULT = re.compile("Error (reading|writing) persistent compilation cache entry for '(.*?)'")


def tune_process() -> None:
    """Trade generality for speed."""
    flags = os.environ.get("XLA_FLAGS", "")
    ours = [f"{flag}={value}" for flag, value in _XLA_FLAGS.items() if flag not in flags]
    os.environ["XLA_FLAGS"] = " ".join([flags, *ours]).strip()
    _keep_compilations()
    # Imports and parsers make objects by the million and few cycles; collecting often finds none.
    gc.set_threshold(100_000, 10, 10)


def dispatch_inline() -> None:
    """Every result is wanted at once, so handing a kernel to another thread only adds a wait.

    JAX does not read this setting from the environment. It holds if no device is in use yet.
    """
    import jax

    jax.config.update("jax_cpu_enable_async_dispatch", False)


def _keep_compilations() -> None:
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    _excuse_cache_faults()
    enabled = os.environ.get("JAX_ENABLE_COMPILATION_CACHE", "1").lower()
    if "JAX_COMPILATION_CACHE_DIR" in os.environ or enabled in ("0", "false", "no", "off"):
        return
    with suppress(OSError, RuntimeError):  # no home, or a read-only one
        home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        folder = Path(home or Path.home() / ".cache", "jaxrel")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # private, as it holds machine code
        os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)


def _excuse_cache_faults() -> None:
    """A full disk, or an entry that a kill cut short, costs a compilation and nothing else."""
    show = warnings.showwarning

    def show_others(message: Warning | str, *place: Any, **keywords: Any) -> None:
        if not (fault := _CACHE_FAULT.match(str(message))):
            show(message, *place, **keywords)
        elif fault[1] == "reading" and (folder := os.environ.get("JAX_COMPILATION_CACHE_DIR")):
            with suppress(OSError):  # JAX would never write over it
                for entry in Path(folder).glob(f"{glob.escape(fault[2])}-*-cache"):
                    entry.unlink()

    warnings.filterwarnings("always", _CACHE_FAULT.pattern)
    warnings.showwarning = show_others


def select_device(device: str | None) -> None:
    """Make JAX use "cpu" or "gpu". None leaves the choice to JAX, which prefers a GPU."""
    if device == "cpu":
        os.environ["JAX_PLATFORMS"] = "cpu"
    elif device == "gpu":
        os.environ.pop("JAX_PLATFORMS", None)
        import jax

        try:
            jax.devices("gpu")
        except RuntimeError:
            raise UsageError(
                "--device gpu: JAX finds no GPU. It needs an NVIDIA driver, "
                "and jaxrel installed with the extra cuda12 or cuda13"
            ) from None


def exit_now(status: int) -> NoReturn:
    """End the process without taking JAX apart, which lasts longer than most models do."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    os._exit(status)
