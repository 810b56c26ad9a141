"""Tables as Excel workbooks of one sheet: scalar columns only, and no metadata."""

import io
import math
import re
from typing import IO, Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils import get_column_letter

from tmscli.errors import TmscliError, warn
from tmscli.tables.cells import guard, guard_column
from tmscli.tables.delimited import scalar_columns
from tmscli.tables.table import Table, nullable
from tmscli.tables.xlsx import CREATOR, MAX_CELLS

MAX_ROWS, MAX_COLUMNS, MAX_CHARACTERS = 1_048_575, 16_384, 32_767  # Excel's, under a header
LARGEST_INTEGER = 10**15 - 1  # Excel rounds away any further digits
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def write(table: Table, file: IO[bytes]) -> None:
    """Write a table to an open binary file, which need not be seekable."""
    names = scalar_columns(table, "a workbook")
    if len(table) > MAX_ROWS or len(names) > MAX_COLUMNS or len(table) * len(names) > MAX_CELLS:
        raise TmscliError(
            f"{len(table)} rows of {len(names)} columns are too many for a workbook, which takes "
            f"{MAX_ROWS} rows, {MAX_COLUMNS} columns and {MAX_CELLS} cells; write CSV or Parquet"
        )
    columns = [_values(table, name) for name in names]
    headings = [_storable(name, name) for name in names]
    book = openpyxl.Workbook(write_only=True)
    book.properties.creator = CREATOR
    sheet = book.create_sheet("table")
    sheet.freeze_panes = "A2"
    for number, name in enumerate(names, start=1):
        sheet.column_dimensions[get_column_letter(number)].width = min(max(len(name) + 2, 11), 40)
    sheet.append([_cell(sheet, name, guard(name) != name) for name in headings])
    for row in zip(*columns, strict=True):
        sheet.append([_cell(sheet, *value) for value in row])
    book.save(buffer := io.BytesIO())
    file.write(buffer.getbuffer())


def _values(table: Table, name: str) -> list[tuple[Any, bool]]:
    """Each cell's value, and whether it is text that could pass for a formula or a number."""
    values = nullable(table[name], table.is_null(name)).tolist()
    kind = table[name].dtype.kind
    if kind in "bf" or (kind in "iu" and all(abs(v or 0) <= LARGEST_INTEGER for v in values)):
        return [(value, False) for value in values]
    texts = ["" if value is None else _storable(str(value), name) for value in values]
    guarded = guard_column(texts)
    return [(text or None, text != safe) for text, safe in zip(texts, guarded, strict=True)]


def _storable(text: str, column: str) -> str:
    if len(text) > MAX_CHARACTERS:
        raise TmscliError(
            f"column {column[:40]!r} has text of {len(text)} characters, but a workbook's cell "
            f"takes {MAX_CHARACTERS}; write CSV or Parquet"
        )
    storable = _NOT_IN_XML.sub("?", text.replace("\r\n", "\n"))
    if storable != text:
        warn(f"a workbook cannot hold the control characters in column {column!r}; wrote ? instead")
    return storable


def _cell(sheet: Any, value: Any, is_doubtful: bool) -> Any:
    if not isinstance(value, str | float):
        return value
    # openpyxl would round a float to 16 digits, and take text that starts with = for a formula.
    cell = WriteOnlyCell(sheet, str(value))
    cell.data_type = "n" if isinstance(value, float) and math.isfinite(value) else "s"
    if is_doubtful:
        cell.quotePrefix = True  # so that it stays text when someone edits the cell
    return cell
