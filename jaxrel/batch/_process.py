"""Child processes that talk in pickles.

Each is a new interpreter, as a fork would inherit JAX's locks but not its threads.
`multiprocessing` will not do, because Dask's workers are daemons, to which it denies children.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import IO, Any, Generic, Self, TypeVar

from jaxrel.batch._runtime import tune_process

GONE = (EOFError, OSError, ValueError, pickle.UnpicklingError)
_WAITING = 16  # messages at each end of a helper's pipe

Item = TypeVar("Item")


def spawn(main: Callable[[], None]) -> subprocess.Popen[bytes]:
    """A process that runs `main`, which should start with `channels`."""
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {main.__module__} import {main.__name__} as f; f()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={
            "XLA_PYTHON_CLIENT_PREALLOCATE": "false",  # or the first child takes the whole GPU
            **os.environ,
            "PYTHONPATH": os.pathsep.join(sys.path),
        },
        start_new_session=True,  # Ctrl-C is for the parent, whose end ends its children
    )


def channels() -> tuple[queue.SimpleQueue[Any], IO[bytes]]:
    """In a child: its parent's messages, and the stream for its answers."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not get among the answers
    messages: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        """In a thread of its own, so that the child ends with its parent even in mid-model."""
        try:
            with suppress(*GONE), os.fdopen(os.dup(0), "rb") as questions:
                while True:
                    messages.put(pickle.load(questions))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    tune_process()
    return messages, answers


def send(message: object, stream: IO[bytes]) -> None:
    stream.write(pickle.dumps(message))
    stream.flush()


class Helper(Generic[Item]):
    """The items of a generator that runs ahead in another process.

    It only saves time. If it dies, its items end early, and the caller does the rest itself.
    """

    def __init__(self, generator: Callable[..., Iterable[Item]], *arguments: object) -> None:
        self._items: queue.Queue[bytes] = queue.Queue(_WAITING)
        self._process: subprocess.Popen[bytes] | None = None
        with suppress(OSError):
            self._process = spawn(_help)
        self._ended = False
        self._reader = threading.Thread(target=self._read, args=(generator, arguments), daemon=True)
        self._reader.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._process:
            self._process.kill()
            while not self._ended:
                self._ended = not self._items.get()
            with suppress(OSError), self._process:
                pass

    def is_ready(self) -> bool:
        """Whether `next` would not have to wait."""
        return self._ended or not self._items.empty()

    def next(self) -> Item | None:
        """None after the last item."""
        if not self._ended and (data := self._items.get()):
            return pickle.loads(data)
        self._ended = True
        return None

    def _read(self, *task: object) -> None:
        """Items stay pickled, as unpickling in this thread could race the main one's imports."""
        with suppress(*GONE):
            if (process := self._process) and process.stdin and process.stdout:
                send(pickle.dumps(task), process.stdin)
                while True:
                    self._items.put(pickle.load(process.stdout))
        self._items.put(b"")


def _help() -> None:
    """A helper's end. A thread sends, so that a parent that is slow to read holds nothing up."""
    messages, answers = channels()
    done: queue.Queue[bytes] = queue.Queue(_WAITING)

    def deliver() -> None:
        with suppress(*GONE):
            while data := done.get():
                send(data, answers)
        os._exit(0)

    sender = threading.Thread(target=deliver, daemon=True)
    sender.start()
    with suppress(Exception):  # the parent will meet it again, and report it
        generator, arguments = pickle.loads(messages.get())
        for item in generator(*arguments):
            done.put(pickle.dumps(item))
    done.put(b"")
    sender.join()
