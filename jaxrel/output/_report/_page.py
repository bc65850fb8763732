"""The page: one table across the batch, and a section for each model."""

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
from jaxrel._text import counted, shortened
from jaxrel.analyses._findings import Findings
from jaxrel.output import _html, _sentences
from jaxrel.output._errors import writing
from jaxrel.output._html import text
from jaxrel.output._record import Record, findings
from jaxrel.output._report._figures import figures
from jaxrel.output._values import is_number
from jaxrel.output._writers import open_text

OPEN_MODELS = 20  # the first ones, which also get a picture
_COLUMNS = ("model", "kind", "figure", "value", "precision", "matters most", "notes")


class _Overview:
    """What the top of the page says, which is known only at the end."""

    def __init__(self) -> None:
        self._kinds: Counter[str | None] = Counter()
        self._made_by: set[str] = set()
        self._rows: tuple[list[str], list[str]] = [], []  # errors, and the rest
        self._noted = 0

    def add(self, record: Record, found: Findings, index: int) -> None:
        self._kinds[record.kind] += 1
        self._noted += bool(found.notes)
        self._rows[record.error is None].append(_row(found, index))
        if record.device:
            jax = f" and JAX {record.jax_version}" if record.jax_version else ""
            self._made_by.add(f"jaxrel {record.jaxrel_version}{jax} on {record.device.upper()}")

    def html(self) -> str:
        total, failed = self._kinds.total(), self._kinds[None]
        kinds = ", ".join(f"{count:,} {kind}" for kind, count in self._kinds.most_common() if kind)
        noted = f", {self._noted:,} of them with notes" if self._noted else ""
        header = "".join(f"<th><button>{column}</button>" for column in _COLUMNS)
        rows = "".join(self._rows[0] + self._rows[1])
        return (
            f'<h1>jaxrel report</h1><p id="summary"><b>{counted(total, "model")}</b>: '
            f"{total - failed:,} done{text(f' ({kinds})') if kinds else ''}{noted}; "
            f'<span class="{"error" * bool(failed)}">{failed:,} failed</span>.'
            f'<p class="note">{text("; ".join(sorted(self._made_by)) or f"jaxrel {__version__}")}'
            '<p class="controls"><input type="search" placeholder="Filter by any word of a row" '
            'aria-label="Filter the models"> <button id="open">Open the listed models</button>'
            f'<table id="batch"><thead><tr>{header}</thead><tbody></tbody></table>'
            f'<noscript id="rows"><table>{rows}</table></noscript>'
            '<p><span id="matches" class="note"></span> <button id="more">List more</button>'
        )


@contextmanager
def open_report(
    path: Path, picture: Callable[[Record], str] = lambda record: ""
) -> Iterator[Callable[[Record], None]]:
    """Collect records, and write the page once the batch is complete."""
    overview, count = _Overview(), 0
    with writing(path):
        models = tempfile.TemporaryFile("w+", encoding="utf-8")  # noqa: SIM115

    def add(record: Record) -> None:
        nonlocal count
        found, is_open = findings(record), count < OPEN_MODELS
        body = _body(
            found, picture(record) if is_open and record.error is None else "", record.seed
        )
        with writing(path):
            models.write(_section(body, count, is_open))
            models.flush()
        overview.add(record, found, count)
        count += 1

    try:
        yield add
        models.seek(0)
        script = _asset("page.js")
        with open_text(path) as write:
            write(f"{_head(script)}{overview.html()}<main>\n")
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


def _row(found: Findings, index: int) -> str:
    link = f'<a href="#m{index}">{escape(_sentences.name(found.name))}</a>'
    start = f'<tr title="{text(found.file)}"><td>{link}<td>{text(found.kind or "error")}'
    if found.error is not None:
        return f'{start}<td colspan="5" class="error">{text(shortened(found.error, 300))}'
    lead = _sentences.lead(found)
    key = f' data-value="{lead.value}"' if lead.value is not None and is_number(lead.value) else ""
    most = ", ".join(map(_sentences.name, _sentences.leaders(found)[1]))
    return (
        f"{start}<td>{escape(lead.title)}<td{key}>{escape(lead.text)}<td>{lead.precision}"
        f"<td>{escape(most)}<td>{counted(len(found.notes), 'note') if found.notes else ''}"
    )


def _body(found: Findings, picture: str, seed: int | None) -> str:
    estimated = any(_sentences.precision(x) == "estimated" for x in found.results.values())
    source = [found.kind or "error", found.file, *[f"seed {seed}"] * estimated]
    return (
        f'<h2>{text(found.name)}</h2><p class="note">{text(" · ".join(filter(None, source)))}</p>'
        f"{_html.words(found)}{picture and f'<div class=picture>{picture}</div>'}"
        f'<div class="row">{"".join(figures(found))}</div>'
        f'<div class="row">{_html.grids(found)}</div>'
    )


def _section(body: str, index: int, is_open: bool) -> str:
    # A browser keeps what is in <noscript> as mere text until the page's script unfolds it,
    # so that ten thousand models cost it little more than their ten thousand lines.
    if is_open:
        return f'<section id="m{index}">{body}</section>\n'
    return f'<noscript id="m{index}">{body}</noscript>\n'


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")
