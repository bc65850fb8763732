"""Where models run on this machine: in this process, or in several workers.

An executor is a context that gives a function from files to their records, in any order.
"""

import itertools
import queue
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from jaxrel.batch._in_process import run_here
from jaxrel.batch._runtime import select_device
from jaxrel.batch._worker import Job, Worker
from jaxrel.output._record import Record

Execute = Callable[[Sequence[str]], Iterator[Record]]


@contextmanager
def in_process(overrides: Mapping[str, Any], device: str | None) -> Iterator[Execute]:
    select_device(device)
    yield lambda files: run_here(files, overrides)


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
