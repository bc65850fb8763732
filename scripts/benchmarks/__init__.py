"""What the sections of the benchmark share. Each section is a module with a generator `rows`."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("JAXREL_DATA", ROOT.parent / "shared" / "data"))


class Row(NamedTuple):
    """One line of the table. `met` is None where there is no target."""

    task: str
    jaxrel: str
    peer: str = ""
    ratio: str = ""
    target: str = ""
    met: bool | None = None


class Timing(NamedTuple):
    result: object
    first: float
    warm: float

    def __str__(self) -> str:
        return f"{duration(self.warm)} (first call {duration(self.first)})"


def aralia(name: str) -> Path:
    """A tree's file, or a `FileNotFoundError`, which skips the rest of the section."""
    return (DATA / "aralia" / f"{name}.xml").resolve(strict=True)


def timed(call: Callable[[], object], repeats: int = 5) -> Timing:
    """The time of the first call, and the best of `repeats` later ones (the first, if none)."""
    import jax

    times = []
    for _ in range(1 + repeats):
        start = time.perf_counter()
        result = jax.block_until_ready(call())
        times.append(time.perf_counter() - start)
    return Timing(result, times[0], min(times[1:] or times))


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{figure(seconds / size)} {unit}"
    return f"{figure(seconds * 1e9)} ns"


def figure(value: float) -> str:
    """Three significant digits, with no exponent for large numbers."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if rounded >= 100 else f"{rounded:g}"


def faster(task: str, ours: Timing, peer_name: str, peer: Timing, at_least: float) -> Row:
    """A row for a target of the form "at least so many times as fast as the peer"."""
    ratio = peer.warm / ours.warm
    return Row(
        task,
        str(ours),
        f"{peer_name}: {duration(peer.warm)}",
        f"{figure(ratio)} times as fast",
        f"at least {at_least:g}",
        ratio >= at_least,
    )


def at_most(task, ours, peer_name, peer, target=None):
    """A row for a target of the form "at most so many times as long as the peer", in seconds."""
    return Row(
        task,
        duration(ours),
        f"{peer_name}: {duration(peer)}",
        f"{figure(ours / peer)} times as long",
        f"at most {target:g}" if target else "",
        ours / peer <= target if target else None,
    )
