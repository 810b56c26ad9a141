"""Tables from Excel workbooks."""

import io
import re
import zipfile
from typing import Any

import openpyxl

from tmscli.errors import TmscliError, listing, warn
from tmscli.tables.cells import trim
from tmscli.tables.limits import ANY_RATIO_BYTES, check_unpacked
from tmscli.tables.sheets import Row, table_from_rows
from tmscli.tables.table import Table

MAX_CELLS = 10**7
_MERGED_ROWS = re.compile(rb'mergeCell ref="([A-Z]+(\d+):[A-Z]+(?!\2")\d+)"')


def read(data: bytes, source: str) -> Table:
    """The first visible sheet that holds a table."""
    try:
        _check_archive(data, source)
        title, rows = _first_sheet(data, source)
    except TmscliError:
        raise
    except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise
        raise TmscliError(f"{source} is a damaged workbook ({error}); save it again") from error
    width = max((len(row.cells) for row in rows), default=0)
    _check_cells(width * len(rows), source)
    padded = [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows]
    return table_from_rows(padded, f"{source} (sheet {title})")


def _check_archive(data: bytes, source: str) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        check_unpacked(len(data), unpacked, source, limit=2 * ANY_RATIO_BYTES)
        for name in archive.namelist():
            if "worksheets/" in name and (merged := _MERGED_ROWS.search(archive.read(name))):
                warn(f"{source} merges rows ({merged[1].decode()}); only the first has the value")


def _check_cells(count: int, source: str) -> None:
    if count > MAX_CELLS:
        raise TmscliError(f"{source} spans over the limit of {MAX_CELLS} cells; save it as CSV")


def _first_sheet(data: bytes, source: str) -> tuple[str, list[Row]]:
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
        for computed in (True, False)
    )
    titles = [sheet.title for sheet in values.worksheets if sheet.sheet_state == "visible"]
    sheets = {}
    for title in titles:
        sheets[title] = _rows(values[title], formulas[title], source)
        if sum(row.extent > 1 for row in sheets[title]) > 1:
            break  # a table, rather than a cover sheet
    else:
        title = max(sheets, key=lambda own: len(sheets[own]))
    if others := [own for own in titles if own != title and next(values[own].values, None)]:
        warn(f"{source}: reading the sheet {title}, and not {listing(others)}")
    return title, sheets[title]


def _rows(values: Any, formulas: Any, source: str) -> list[Row]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # the stated ones are often wrong
    rows, n_cells = [], 0
    for line, (row, typed) in enumerate(zip(values.rows, formulas.rows, strict=True), start=1):
        _check_cells(n_cells := n_cells + max(1, len(row)), source)
        for cell, formula in zip(row, typed, strict=True):
            if formula.data_type == "f" and cell.value is None and cell.data_type == "n":
                raise TmscliError(
                    f"{source} has a formula without a value in {formula.coordinate}; "
                    "open it in a spreadsheet and save it"
                )
        cells = [_text(cell.value) for cell in row]
        if any(cells):
            rows.append(Row(line, cells))
    return rows


def _text(value: object) -> str:
    if isinstance(value, float) and re.search(r"\.\d{3}$", str(value)):
        return f"{value}0"  # so that 1.234 cannot be taken for a thousand
    return "" if value is None else trim(str(value))
