"""Tables from Excel workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

import openpyxl

from tmscli.errors import TmscliError, listing, warn
from tmscli.tables.cells import is_guarded, trim
from tmscli.tables.limits import ANY_RATIO_BYTES, check_unpacked
from tmscli.tables.sheets import LONGEST_PREAMBLE, Row, table_from_rows
from tmscli.tables.table import Table

MAX_CELLS = 10**7
CREATOR = "tmscli"
_MERGED_ROWS = re.compile(rb'mergeCell ref="([A-Z]+(\d+):[A-Z]+(?!\2")\d+)"')


def read(data: bytes, source: str, sheet: str | None = None) -> Table:
    """The sheet of this name, or else the first visible one that holds a table."""
    try:
        _check_size(data, source)
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
            for computed in (True, False)
        )
        title = _first_table(values, source) if sheet is None else _named(values, sheet, source)
        _warn_of_merged_rows(values[title], source)
        rows = _rows(values[title], formulas[title], source)
    except TmscliError:
        raise
    except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise
        raise TmscliError(f"{source} is a damaged workbook ({error}); save it again") from error
    width = max((len(row.cells) for row in rows), default=0)
    _check_cells(width * len(rows), source)
    padded = [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows]
    return table_from_rows(padded, f"{source} (sheet {title})")


def _check_size(data: bytes, source: str) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        check_unpacked(len(data), unpacked, source, limit=2 * ANY_RATIO_BYTES)


def _warn_of_merged_rows(sheet: Any, source: str) -> None:
    with sheet._get_source() as xml:  # openpyxl lists merged cells only when it loads every cell
        if merged := _MERGED_ROWS.search(xml.read()):
            warn(f"{source} merges rows ({merged[1].decode()}); only the first has the value")


def _check_cells(count: int, source: str) -> None:
    if count > MAX_CELLS:
        raise TmscliError(f"{source} spans over the limit of {MAX_CELLS} cells; save it as CSV")


def _named(book: Any, name: str, source: str) -> str:
    titles: list[str] = [sheet.title for sheet in book.worksheets]
    found = [title for title in titles if title.strip().casefold() == name.strip().casefold()]
    if name not in titles and len(found) != 1:
        raise TmscliError(f"{source} has no sheet {name!r}; choose from {listing(titles, 40)}")
    return name if name in titles else found[0]


def _first_table(book: Any, source: str) -> str:
    """The first sheet with a table rather than a cover note; with a warning if others have data."""
    extents = {
        sheet.title: list(islice(filter(None, _extents(sheet, source)), LONGEST_PREAMBLE))
        for sheet in book.worksheets
        if sheet.sheet_state == "visible"
    }
    tables = (name for name, rows in extents.items() if sum(extent > 1 for extent in rows) > 1)
    title: str = next(tables, None) or max(extents, key=lambda name: len(extents[name]))
    if others := [name for name, rows in extents.items() if rows and name != title]:
        book_name = "FILE.xlsx" if source == "stdin" else source
        warn(
            f"{source}: reading the sheet {title}, and not {listing(others)}; "
            f"choose one by its name, as in '{book_name}:{others[0]}'"
        )
    return title


def _extents(sheet: Any, source: str) -> Iterator[int]:
    """How far the filled cells of each row reach."""
    sheet.reset_dimensions()
    n_cells = 0
    for row in sheet.values:
        _check_cells(n_cells := n_cells + max(1, len(row)), source)
        yield Row(0, list(map(_text, row))).extent


def _rows(values: Any, formulas: Any, source: str) -> list[Row]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # the stated ones are often wrong
    rows, n_cells, is_ours = [], 0, values.parent.properties.creator == CREATOR
    for line, (row, typed) in enumerate(zip(values.rows, formulas.rows, strict=True), start=1):
        _check_cells(n_cells := n_cells + max(1, len(row)), source)
        for cell, formula in zip(row, typed, strict=True):
            if formula.data_type == "f" and cell.value is None and cell.data_type == "n":
                raise TmscliError(
                    f"{source} has a formula without a value in {formula.coordinate}; "
                    "open it in a spreadsheet and save it"
                )
        cells = [_our_text(cell) if is_ours else _text(cell.value) for cell in row]
        if any(cells):
            rows.append(Row(line, cells))
    return rows


def _our_text(cell: Any) -> str:
    """What we marked as text stays text, as behind the apostrophe of our CSV files."""
    if isinstance(cell.value, str) and cell.style_array.quotePrefix:
        return f"'{cell.value}" if is_guarded(f"'{cell.value}") else cell.value
    return _text(cell.value)


def _text(value: object) -> str:
    if isinstance(value, float) and re.search(r"\.\d{3}$", str(value)):
        return f"{value}0"  # so that 1.234 cannot be taken for a thousand
    return "" if value is None else trim(str(value))
