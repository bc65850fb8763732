"""A model's words and grids as HTML, for the report and for notebooks."""

from html import escape

from jaxrel._text import printable
from jaxrel.analyses._findings import Findings
from jaxrel.output import _sentences
from jaxrel.output._layout import Grid, layout

MOST_ROWS = 20


def for_notebook(found: Findings) -> str:
    heading = f"<p><b>{text(found.name)}</b> ({text(found.kind or 'error')})</p>"
    return f"<div>{heading}{words(found)}{grids(found)}</div>"


def words(found: Findings) -> str:
    """Warnings, the answer, what was assumed, and what matters most."""
    if found.error is not None:
        return f'<p class="error">{text(found.error)}</p>'
    answer, most = _sentences.answer(found), _sentences.matters_most(found)
    paragraphs = [
        *(("warning", f"Note: {warning}") for warning in _sentences.warnings(found)),
        *(("answer", sentence) for sentence in answer),
        ("assumed", " ".join(_sentences.assumed(found))),
        ("most", "" if most in answer else most),
    ]
    return "".join(f'<p class="{kind}">{escape(said)}</p>' for kind, said in paragraphs if said)


def grids(found: Findings) -> str:
    return "".join(map(_grid, layout(found, MOST_ROWS)))


def _grid(grid: Grid) -> str:
    title = f"<h4>{escape(grid.title)}</h4>" if grid.title else ""
    legend = grid.legend or [""] * len(grid.header)
    header = "".join(
        f'<th title="{escape(meaning)}">{escape(cell)}' if meaning else f"<th>{escape(cell)}"
        for cell, meaning in zip(grid.header, legend, strict=True)
    )
    head = f"<thead><tr>{header}</thead>" if header else ""
    rows = "".join("<tr>" + "".join(f"<td>{escape(cell)}" for cell in row) for row in grid.rows)
    note = f'<p class="note">{escape(grid.note)}</p>' if grid.note else ""
    return f"<div>{title}{f'<table>{head}{rows}</table>' if rows else ''}{note}</div>"


def text(raw: str) -> str:
    return escape(printable(raw))
