"""Tables that people keep in spreadsheets. CSV files and workbooks follow the same rules."""

from jaxrel.formats._sheets._grid import folded, is_numeric
from jaxrel.formats._sheets._read import SheetFile, SheetName, read_sheet
from jaxrel.formats._sheets._sheet import Sheet

__all__ = ["Sheet", "SheetFile", "SheetName", "folded", "is_numeric", "read_sheet"]
