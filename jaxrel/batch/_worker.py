"""A process that analyzes one model after another, and can die or be killed without harm."""

import os
import pickle
import queue
import signal
import subprocess
import threading
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from jaxrel.batch._process import GONE, channels, send, spawn
from jaxrel.batch._run import analyze, prepare
from jaxrel.batch._runtime import dispatch_inline, select_device
from jaxrel.errors import JaxrelError
from jaxrel.formats._source import read_from_disk
from jaxrel.output._errors import UsageError
from jaxrel.output._record import Record, failure


class FileWanted(BaseException):
    """A job needs a file that it lacks. Not an `Exception`, as the model is not at fault."""


@dataclass(frozen=True)
class Job:
    """One model to run. `shipped` stands in for the disk where the worker does not share it."""

    file: str
    overrides: Mapping[str, Any]
    timeout: float | None = None
    shipped: Mapping[str, bytes | JaxrelError] | None = None

    def read(self, path: Path) -> bytes:
        if self.shipped is None:
            return read_from_disk(path)
        if str(path) not in self.shipped:
            raise FileWanted(str(path))
        if isinstance(content := self.shipped[str(path)], JaxrelError):
            raise content
        return content


_WARM_UP = Job(
    "m.json",
    {},
    shipped={"m.json": b'{"structure": {"formula": "a | b"}, "components": {"*": {"p": 0.5}}}'},
)


class Worker:
    """The parent's end. The process starts when it is needed, and again after it has died."""

    def __init__(self, device: str | None) -> None:
        self._device = device
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False

    def run(self, job: Job) -> Record | str:
        """The job's record, or the path of a file that has to be shipped with it."""
        late = threading.Event()
        try:
            self.start(warm=job.timeout is not None)
            return self._ask(job) if job.timeout is None else self._ask_in_time(job, late)
        except GONE:
            ending = self._stop()
        if late.is_set():
            return failure(job.file, f"{job.file}: passed the --timeout of {job.timeout:g} s")
        return failure(job.file, f"{job.file}: its worker died ({ending})")

    def start(self, warm: bool = False) -> None:
        """Return once the process has its device and, if `warm`, has been through a small model.

        Else a short timeout would catch each new worker in its imports, and so end every model.
        """
        if self._process is not None and self._process.poll() is None:
            return
        self._stop()
        self._process = spawn(serve)
        if self._closed:
            self._kill()
        if (refusal := self._ask(self._device)) is not None:
            self._stop()
            raise refusal
        if warm:
            self._ask(_WARM_UP)

    def close(self) -> None:
        """Stop for good. Any thread may call this, even while a job runs."""
        self._closed = True
        self._kill()
        self._stop()

    def _ask(self, message: object) -> Any:
        if not ((process := self._process) and process.stdin and process.stdout):
            raise EOFError
        send(message, process.stdin)
        return pickle.load(process.stdout)

    def _ask_in_time(self, job: Job, late: threading.Event) -> Any:
        def expire() -> None:
            late.set()
            self._kill()

        timer = threading.Timer(job.timeout or 0, expire)
        timer.start()
        try:
            return self._ask(job)
        finally:
            timer.cancel()
            timer.join()
            if late.is_set():  # even if the answer just made it, or the next job would pay
                self._stop()

    def _kill(self) -> None:
        if process := self._process:
            process.kill()

    def _stop(self) -> str:
        """Release the process, and say how it ended."""
        process, self._process = self._process, None
        if process is None:
            return "it could not be started"
        with suppress(OSError), process:  # closing its input ends it
            pass
        status = process.wait()
        if status >= 0:
            return f"exit status {status}"
        if -status == signal.SIGKILL:
            return "killed, perhaps for lack of memory"
        return signal.strsignal(-status) or f"signal {-status}"


def serve() -> None:
    """The child's end: answer the choice of device, and then each job."""
    messages, answers = channels()
    try:
        with suppress(BrokenPipeError):
            _answer(messages, answers)
    except UsageError as refusal:
        send(refusal, answers)
    os._exit(0)


def _answer(messages: queue.SimpleQueue[Any], answers: IO[bytes]) -> None:
    select_device(messages.get())
    dispatch_inline()
    send(None, answers)
    while True:
        job = messages.get()
        try:
            send(analyze(prepare(job.file, job.overrides, job.read)), answers)
        except FileWanted as wanted:
            send(wanted.args[0], answers)
