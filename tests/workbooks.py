"""Workbooks of each kind, written from rows of values."""

import io
import zipfile
from typing import NamedTuple
from xml.sax.saxutils import escape

import xlsxwriter
import xlwt


class Percent(float):
    """A number that is shown as a percentage."""


class Formula(NamedTuple):
    """A formula's saved value: a number, an error such as "#N/A", or None."""

    value: float | str | None


class Merged(NamedTuple):
    value: object
    rows: int = 1
    columns: int = 1


def _cells(rows):
    for r, row in enumerate(rows):
        yield from ((r, c, value) for c, value in enumerate(row) if value is not None)


def xlsx(sheets):
    with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
        percent = book.add_format({"num_format": "0.000%"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for r, c, value in _cells(rows):
                if isinstance(value, Merged):
                    sheet.merge_range(r, c, r + value.rows - 1, c + value.columns - 1, value.value)
                elif isinstance(value, Formula):
                    sheet.write_formula(r, c, "=Z1", None, value.value or 0)
                else:
                    sheet.write(r, c, value, percent if isinstance(value, Percent) else None)
    return stream.getvalue()


def xls(sheets):
    """xlwt saves no value with a formula, so one that has a value is written as that."""
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for r, c, value in _cells(rows):
            if isinstance(value, Merged):
                sheet.write_merge(r, r + value.rows - 1, c, c + value.columns - 1, value.value)
            elif isinstance(value, Formula) and isinstance(value.value, str):
                sheet.row(r).set_cell_error(c, value.value)
            elif isinstance(value, Formula):
                sheet.write(r, c, value.value or xlwt.Formula("Z1"))
            elif isinstance(value, Percent):
                sheet.write(r, c, float(value), xlwt.easyxf(num_format_str="0.000%"))
            else:
                sheet.write(r, c, value)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def _ods_cell(value, keys=""):
    if isinstance(value, Merged):
        spans = f'table:number-rows-spanned="{value.rows}" table:number-columns-spanned='
        return _ods_cell(value.value, f'{spans}"{value.columns}"')
    if isinstance(value, Formula):
        return _ods_cell(value.value, 'table:formula="of:=[.Z1]"')
    if value is None:
        return f"<table:table-cell {keys}/>"
    if isinstance(value, bool):
        keys += f' office:value-type="boolean" office:boolean-value="{str(value).lower()}"'
    elif isinstance(value, str):
        keys += ' office:value-type="string"'
    else:
        kind = "percentage" if isinstance(value, Percent) else "float"
        keys += f' office:value-type="{kind}" office:value="{value}"'
    return f"<table:table-cell {keys}><text:p>{escape(str(value))}</text:p></table:table-cell>"


def ods(sheets):
    tables = ""
    for name, rows in sheets.items():
        lines = (f"<table:table-row>{''.join(map(_ods_cell, r))}</table:table-row>" for r in rows)
        tables += f'<table:table table:name="{name}">{"".join(lines)}</table:table>'
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        content = f"<office:document-content {spaces}>{body}</office:document-content>"
        archive.writestr("content.xml", content)
    return stream.getvalue()
