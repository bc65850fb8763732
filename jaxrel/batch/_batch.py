"""A whole batch: find the models, run those that are not yet done, and write the records."""

import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from jaxrel.batch._executors import Execute, in_process, in_workers
from jaxrel.batch._find import find_models
from jaxrel.batch._journal import Journal, journal_path, open_journal
from jaxrel.batch._progress import Progress
from jaxrel.output._errors import UsageError, writing
from jaxrel.output._record import Record
from jaxrel.output._writers import Write, open_output


@dataclass(frozen=True, kw_only=True)
class Options:
    """The flags of `jaxrel run`; those that replace a model's keys are in `overrides`."""

    overrides: Mapping[str, Any]
    format: str
    output: Path | None
    report: Path | None
    resume: bool
    jobs: int | None
    scheduler: str | None
    device: str | None
    timeout: float | None


def run_batch(paths: Sequence[str], options: Options) -> int:
    """Run the models, and return the number that failed."""
    outputs = [path for path in (options.output, options.report) if path]
    files = find_models(paths, outputs)
    _check(options, outputs)
    failed = 0
    with ExitStack() as stack:
        execute = stack.enter_context(_executor(options))
        journal = stack.enter_context(_journal(options))
        if options.resume and (count := journal.recover(options.output, files, options.overrides)):
            cause = "are from another version of jaxrel, and are made again"
            print(f"jaxrel: {count:,} of the records {cause}", file=sys.stderr)
        output = _Output(stack, options)
        writers: list[Write] = [output.write]
        if options.report:
            from jaxrel.batch._pictures import picture_of_record
            from jaxrel.output._report import open_report

            picture = partial(picture_of_record, overrides=options.overrides)
            writers.append(stack.enter_context(open_report(options.report, picture)))
        progress = stack.enter_context(Progress(len(files)))
        note_all = journal.lasts and options.format != "jsonl"  # which --resume can read back
        for record in _in_order(files, execute, journal, progress, note_all):
            failed += record.status != "ok"
            with ExitStack() if options.output else progress.hidden():
                for write in writers:
                    write(record)
    if output.closed:
        raise BrokenPipeError
    return failed


class _Output:
    """The main output. If its reader leaves, as `head` does, the report still gets all records."""

    def __init__(self, stack: ExitStack, options: Options) -> None:
        self.closed = False
        self._outlived = options.report is not None
        with self._unless_closed():
            self._write = stack.enter_context(open_output(options.format, options.output))

    def write(self, record: Record) -> None:
        if not self.closed:
            with self._unless_closed():
                self._write(record)

    @contextmanager
    def _unless_closed(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            if not self._outlived:
                raise
            self.closed = True


def _check(options: Options, outputs: Sequence[Path]) -> None:
    """Refuse what cannot work, before anything is run or replaced."""
    if options.jobs and options.scheduler:
        raise UsageError("give --jobs or --scheduler, not both")
    if options.resume and not journal_path(options.output):
        raise UsageError("--resume needs --output, with the file of the run to go on from")
    if options.format == "xlsx" and not options.output:
        raise UsageError("--format xlsx needs --output, with the workbook to write")
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise UsageError("--output and --report name the same file")
    for path in outputs:
        with writing(path, UsageError):
            if not path.is_fifo():  # closing one would end its reader
                path.open("ab").close()


def _executor(options: Options) -> AbstractContextManager[Execute]:
    settings = options.overrides, options.device, options.timeout
    if options.scheduler:
        from jaxrel.batch._dask import on_cluster

        return on_cluster(options.scheduler, *settings)
    if options.jobs or options.timeout:  # only another process can be stopped in mid-model
        return in_workers(options.jobs or 1, *settings)
    return in_process(options.overrides, options.device)


def _journal(options: Options) -> AbstractContextManager[Journal]:
    # A table or a CSV file cannot be read back, so the next --resume will need the journal.
    keep = options.resume and options.format != "jsonl"
    return open_journal(journal_path(options.output), resume=options.resume, keep=keep)


def _in_order(
    files: Sequence[str], execute: Execute, journal: Journal, progress: Progress, note_all: bool
) -> Iterator[Record]:
    """Each file's record, as soon as it and all before it are done.

    The journal gets those that have to wait, or with `note_all` every one.
    """
    mentions = Counter(files)
    missing = [file for file in mentions if file not in journal]
    progress.done = len(files) - sum(mentions[file] for file in missing)
    finished = execute(missing)
    for file in files:
        record = journal.get(file)
        while record is None or record.file != file:
            record = next(finished)
            progress.done += mentions[record.file]
            if note_all or record.file != file or mentions[file] > 1:
                journal.add(record)
        yield record
