"""Where models run on this machine: in this process, or in several workers.

An executor is a context that gives a function from files to their records, in any order.
"""

import itertools
import queue
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from jaxrel.batch._run import Prepared, analyze, prepare
from jaxrel.batch._runtime import dispatch_inline, select_device
from jaxrel.batch._worker import Job, Worker
from jaxrel.output._record import Record

Execute = Callable[[Sequence[str]], Iterator[Record]]

_AHEAD_SECONDS = 0.03
_SMALL_BYTES = 2**14


@contextmanager
def in_process(overrides: Mapping[str, Any], device: str | None) -> Iterator[Execute]:
    select_device(device)
    yield lambda files: map(analyze, _prepared(files, overrides))


def _prepared(files: Sequence[str], overrides: Mapping[str, Any]) -> Iterator[Prepared | Record]:
    """Small models are prepared a few at a time, ahead of their analyses.

    Staying with one step keeps its code in the processor's caches, which saves up to a quarter of a
    small model's time.
    """
    dispatch_inline()  # only now, as a run with nothing left to do need not import JAX
    ready: deque[Prepared | Record] = deque()
    until = 0.0
    for file in files:
        if time.monotonic() > until or not _is_small(file):
            while ready:
                yield ready.popleft()
            until = time.monotonic() + _AHEAD_SECONDS
        ready.append(prepare(file, overrides))
    while ready:
        yield ready.popleft()


def _is_small(file: str) -> bool:
    try:
        return 0 < Path(file).stat().st_size < _SMALL_BYTES  # a pipe, which may block, has no size
    except (OSError, ValueError):
        return False


@contextmanager
def in_workers(
    count: int, overrides: Mapping[str, Any], device: str | None, timeout: float | None
) -> Iterator[Execute]:
    idle: queue.LifoQueue[Worker] = queue.LifoQueue()

    def run(file: str) -> Any:
        worker = idle.get()
        try:
            return worker.run(Job(file, overrides, timeout))
        finally:
            idle.put(worker)

    def execute(files: Sequence[str]) -> Iterator[Record]:
        futures = (threads.submit(run, file) for file in files)
        running = set(itertools.islice(futures, 2 * count))  # a few at a time keep memory flat
        while running:
            done, running = wait(running, return_when=FIRST_COMPLETED)
            running.update(itertools.islice(futures, len(done)))
            yield from (future.result() for future in done)

    with ExitStack() as stack:
        threads = ThreadPoolExecutor(count)  # each thread only waits for one worker
        stack.callback(threads.shutdown, cancel_futures=True)
        for _ in range(count):
            worker = Worker(device)
            stack.callback(worker.close)
            idle.put(worker)
        if device == "gpu":
            with suppress(EOFError, OSError):  # a crash will be the first model's record
                worker.start(warm=timeout is not None)  # to refuse before any output is replaced
        yield execute
