"""A progress bar on stderr, for terminals only.

A thread redraws it five times a second, so a model costs it no more than a count. rich's bar would
be drawn again after every record that goes to the same terminal.
"""

import os
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta

from jaxrel._numerics import progress

_PERIOD = 0.2
_CELLS = 16


class Progress:
    def __init__(self, total: int) -> None:
        self.total = total
        self.done = 0
        self._start = time.monotonic()
        self._drawn = 0
        self._lock = threading.Lock()
        self._ended = threading.Event()

    def __enter__(self) -> "Progress":
        if sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
            threading.Thread(target=self._redraw, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        with self.hidden():
            self._ended.set()

    @contextmanager
    def hidden(self) -> Iterator[None]:
        """Clear the line for other output."""
        with self._lock:
            if self._drawn:
                self._draw("")
            yield

    def _redraw(self) -> None:
        while not self._ended.wait(_PERIOD):
            elapsed = timedelta(seconds=int(time.monotonic() - self._start))
            text = f"{self.done:,}/{self.total:,} models {_bar(self.done, self.total)} {elapsed}"
            if slices := progress.slices:
                text += (
                    f", slice {slices.done:,}/{slices.total:,} {_bar(slices.done, slices.total)}"
                )
            with self._lock:
                if not self._ended.is_set():
                    self._draw(text[: shutil.get_terminal_size().columns - 1])

    def _draw(self, text: str) -> None:
        with suppress(OSError):  # the terminal may be gone
            print(f"\r{text:<{self._drawn}}\r", end="", file=sys.stderr, flush=True)
        self._drawn = len(text)


def _bar(done: int, total: int) -> str:
    return f"[{'#' * (_CELLS * done // max(total, 1)):-<{_CELLS}}]"
