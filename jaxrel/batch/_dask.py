"""Models on a Dask cluster that need not share this machine's disk.

A job takes along the files that its model names. Should it ask for another, it goes out again with
that one and those that it names. Each Dask thread hands its job to a `Worker`, so timeouts, crashes
and the set-up of JAX are as they are for local jobs.
"""

import itertools
import logging
import sys
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from jaxrel.batch._executors import Execute
from jaxrel.batch._worker import Job, Worker
from jaxrel.errors import JaxrelError
from jaxrel.formats._named_files import read_named_files
from jaxrel.formats._source import Source, read_from_disk
from jaxrel.output._errors import StoppedError, UsageError
from jaxrel.output._record import Record, failure

CONNECT_SECONDS = 10
# The least number of jobs that are out at once: enough for workers that join later.
WINDOW = 128

_idle: defaultdict[str | None, list[Worker]] = defaultdict(list)  # on a Dask worker, by device


@contextmanager
def on_cluster(
    address: str, overrides: Mapping[str, Any], device: str | None, timeout: float | None
) -> Iterator[Execute]:
    try:
        from distributed import Client
    except ImportError:
        raise UsageError("--scheduler needs Dask: install jaxrel with the extra dask") from None
    for logger in ("distributed", "distributed.client"):  # their faults reach us as errors too
        logging.getLogger(logger).setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", "Sending large graph")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UsageError(f"--scheduler: no Dask scheduler answers at {address}: {error}") from None

    def execute(files: Sequence[str]) -> Iterator[Record]:
        jobs = (_with_files(Job(file, overrides, timeout), str(Path(file))) for file in files)
        try:
            yield from _records(client, jobs, device)
        except JaxrelError:
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {error}".splitlines()[0]
            raise StoppedError(f"the cluster at {address} failed: {cause}") from None

    with client:
        yield execute
        with suppress(Exception):  # the batch is complete, whatever has become of the cluster
            client.run(_release_workers)


def _records(client: Any, jobs: Iterator[Job], device: str | None) -> Iterator[Record]:
    from distributed import KilledWorker, as_completed

    threads = sum(client.nthreads().values())
    if not threads:
        print("jaxrel: waiting for a Dask worker to join", file=sys.stderr)
    running: dict[Any, Job] = {}
    finished = as_completed(loop=client.loop, with_results=True, raise_errors=False)

    def submit(job: Job) -> None:
        # Bound, so that Dask does not search the job for the names of other tasks.
        future = client.submit(partial(_run, job, device), pure=False)
        running[future] = job
        finished.add(future)

    for job in itertools.islice(jobs, max(WINDOW, 2 * threads)):
        submit(job)
    for future, answer in finished:
        job = running.pop(future)
        if isinstance(answer, str):
            submit(_with_files(job, answer))
            continue
        if isinstance(answer, Record):
            yield answer
        elif isinstance(error := answer if future.cancelled() else answer[1], KilledWorker):
            yield failure(job.file, f"{job.file}: each Dask worker that tried it died")
        else:
            raise error
        for job in itertools.islice(jobs, 1):
            submit(job)


def _with_files(job: Job, path: str) -> Job:
    shipped = dict(job.shipped or {})

    def read(file: Path) -> bytes:
        if (name := str(file)) not in shipped:
            try:
                shipped[name] = read_from_disk(file)
            except JaxrelError as error:
                shipped[name] = error
        return replace(job, shipped=shipped).read(file)

    read_named_files(Source(Path(path), read))
    return replace(job, shipped=shipped)


def _run(job: Job, device: str | None) -> Record | str:
    """On a Dask worker."""
    try:
        worker = _idle[device].pop()
    except IndexError:
        worker = Worker(device)
    try:
        return worker.run(job)
    finally:
        _idle[device].append(worker)


def _release_workers() -> None:
    """On a Dask worker: give back the memory, and the GPU, that the batch held."""
    for workers in list(_idle.values()):
        with suppress(IndexError):
            while True:
                workers.pop().close()
