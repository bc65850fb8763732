"""The page: a summary, the errors, and a fold for each model."""

import base64
import hashlib
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from html import escape
from importlib import resources
from pathlib import Path

from jaxrel import __version__
from jaxrel._text import counted, printable, shortened
from jaxrel.analyses._record import Record
from jaxrel.output._errors import writing
from jaxrel.output._layout import Grid, layout
from jaxrel.output._report._figures import figures
from jaxrel.output._writers import open_text

OPEN_MODELS = 20
LISTED_ERRORS = 50


class _Summary:
    """What the top of the page says, which is known only at the end."""

    def __init__(self) -> None:
        self.kinds: Counter[str | None] = Counter()
        self.devices: set[str] = set()
        self.errors: list[str] = []

    def add(self, record: Record) -> None:
        if record.error is not None and len(self.errors) < LISTED_ERRORS:
            link = f'<a href="#m{self.kinds.total()}">{_text(record.name)}</a>'
            self.errors.append(f"<tr><td>{link}<td>{_text(record.error)}")
        self.kinds[record.kind] += 1
        self.devices.update([record.device] if record.device else [])

    def html(self) -> str:
        total, failed = self.kinds.total(), self.kinds[None]
        kinds = ", ".join(f"{count:,} {kind}" for kind, count in self.kinds.most_common() if kind)
        on = f" on {' and '.join(sorted(self.devices)).upper()}" if self.devices else ""
        html = (
            f'<h1>jaxrel report</h1><p id="summary"><b>{counted(total, "model")}</b>: '
            f"{total - failed:,} done{_text(f' ({kinds})') if kinds else ''}, {failed:,} failed."
            f'<p class="note">jaxrel {__version__}{_text(on)}'
        )
        if self.errors:
            html += f'<h2>Errors</h2><table id="errors">{"".join(self.errors)}</table>'
        if failed > LISTED_ERRORS:
            html += f'<p class="note">The first {LISTED_ERRORS}. Filter by "error" for all.'
        return html


@contextmanager
def open_report(path: Path) -> Iterator[Callable[[Record], None]]:
    """Collect records, and write the page once the batch is complete."""
    summary = _Summary()
    with writing(path):
        models = tempfile.TemporaryFile("w+", encoding="utf-8")  # noqa: SIM115

    def add(record: Record) -> None:
        with writing(path):
            models.write(_model(record, summary.kinds.total()))
            models.flush()
        summary.add(record)

    try:
        yield add
        models.seek(0)
        script = _asset("page.js")
        with open_text(path) as write:
            write(_head(script) + summary.html())
            write('<h2>Models</h2><input type="search" placeholder="Filter by name, file or kind" ')
            write('aria-label="Filter the models"> <span id="matches" class="note"></span><main>\n')
            while chunk := models.read(2**20):
                write(chunk)
            write(f"</main><script>{script}</script></html>\n")
    finally:
        with suppress(OSError):
            models.close()


def _head(script: str) -> str:
    # The policy lets the page load nothing, and run no script but its own.
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    return (
        '<!doctype html>\n<html lang="en"><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>jaxrel report</title><style>{_asset('page.css')}</style>\n"
    )


def _model(record: Record, index: int) -> str:
    grids = layout(record.results)
    if record.error is not None:
        headline, body = shortened(record.error, 100), f"<p>{_text(record.error)}</p>"
    else:
        facts = (g for g in grids if g.rows and not g.header and len(g.rows[0]) == 2)
        headline = next((shortened(" ".join([g.title, *g.rows[0]]), 100) for g in facts), "")
        body = (
            f'<div class="row">{"".join(figures(record.results))}</div>'
            f'<div class="row">{"".join(map(_grid, grids))}</div>'
            f'<p class="note">Seed {record.seed}</p>'
        )
    # A browser keeps what is in <noscript> as mere text until the page's script unfolds it,
    # so that ten thousand models cost it little more than their ten thousand lines.
    unfolded = index < OPEN_MODELS
    return (
        f'<details id="m{index}"{" open" * unfolded}><summary><b>{_text(record.name)}</b> '
        f'<i class="{"kind" if record.kind else "error"}">{_text(record.kind or "error")}</i> '
        f"<span>{_text(record.file)}</span> <span>{_text(headline)}</span></summary>"
        f"{body if unfolded else f'<noscript>{body}</noscript>'}</details>\n"
    )


def _grid(grid: Grid) -> str:
    title = f"<h3>{escape(grid.title)}</h3>" if grid.title else ""
    rows = "".join(
        "<tr>" + "".join(f"<{tag}>{escape(cell)}" for cell in row)
        for tag, row in [("th", grid.header), *(("td", row) for row in grid.rows)]
        if row
    )
    note = f'<p class="note">{escape(grid.note)}</p>' if grid.note else ""
    return f"<div>{title}{f'<table>{rows}</table>' if rows else ''}{note}</div>"


def _text(text: str) -> str:
    return escape(printable(text))


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")
