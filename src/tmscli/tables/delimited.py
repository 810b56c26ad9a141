"""Tables as CSV and TSV: scalar columns only, and no metadata."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import IO

from tmscli.errors import TmscliError, listing, warn
from tmscli.tables.cells import guard, guard_column, trim
from tmscli.tables.sheets import Row, table_from_rows
from tmscli.tables.table import Table, nullable

DELIMITERS = "\t;|,"  # where two fit alike, commas are decimal commas
SAMPLE_ROWS = 200
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_STRAY_BYTES = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")


def read(data: bytes, source: str) -> Table:
    """Parse text with a header row, in whichever encoding and dialect it was saved."""
    return table_from_rows(split_rows(decode_text(data, source), source), source)


def decode_text(data: bytes, source: str) -> str:
    """Unicode by its byte-order mark or its content; else Windows-1252, with a warning."""
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark))
    start = data[:200]
    wide = {"utf-16-le": start[1::2], "utf-16-be": start[::2]}
    unmarked = (name for name, high in wide.items() if high.count(0) > 0.6 * len(high))
    encoding = next(marked, None) or next(unmarked, "utf-8")
    try:
        text, guessed = data.decode(encoding), False
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise TmscliError(f"{source} is damaged {encoding} text, or is not a table") from None
        # Byte by byte, so that one stray byte does not garble text that is otherwise UTF-8.
        text, guessed = data.decode(errors="surrogateescape").translate(_STRAY_BYTES), True
    if _BINARY.search(text):
        raise TmscliError(f"{source} is not a table (Parquet, NPZ, CSV, TSV or xlsx)")
    if guessed and (word := re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)):
        warn(
            f"{source} is not UTF-8; reading it as Windows-1252, which gives {word[0]!r}. "
            "If that is wrong, save it as UTF-8"
        )
    return text.replace("\ufeff", "").rstrip("\x1a")


def split_rows(text: str, source: str) -> list[Row]:
    """The rows that are not blank, split at the separator that fits them best."""
    if declared := re.match(r'"?sep=(.)"?[ \t]*(?=[\r\n])', text):  # as Excel understands
        text, delimiter = text[declared.end() :], declared[1]
    else:
        fits = {delimiter: _fit(text[: 2**20], delimiter) for delimiter in DELIMITERS}
        delimiter = max(fits, key=fits.__getitem__) if any(fits.values()) else ","
    rows: list[Row] = []
    try:
        rows.extend(_rows(text, delimiter, strict=True))
    except csv.Error as error:
        if "expected after" in str(error):  # a space after a closing quote does no harm
            return list(_rows(text, delimiter, strict=False))
        raise TmscliError(
            f"{source} cannot be read after line {rows[-1].line if rows else 0} ({error}); "
            "it is cut short, or a quote is not closed"
        ) from error
    return rows


def _rows(text: str, delimiter: str, strict: bool) -> Iterator[Row]:
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    for cells in reader:
        trimmed = list(map(trim, cells))
        if any(trimmed):
            yield Row(reader.line_num, trimmed)


def _fit(text: str, delimiter: str) -> float:
    """The share of rows that this separator splits into the same number of fields, above one."""
    if delimiter not in text:
        return 0
    try:
        widths = [len(row.cells) for row in islice(_rows(text, delimiter, False), SAMPLE_ROWS)]
    except csv.Error:
        return 0
    counts = Counter(width for width in widths if width > 1)
    share = max(counts.values(), default=0) / max(1, len(widths))
    return share if share >= 0.5 or delimiter in ",\t" or widths[0] > 1 else 0


def write(table: Table, file: IO[bytes], delimiter: str) -> None:
    """Write the scalar columns as UTF-8 text."""
    names = scalar_columns(table, "text")
    columns = [_cells(table, name) for name in names]
    # Spreadsheets of other locales split at other separators, which could start a formula.
    needs_quotes = re.compile(f'[{DELIMITERS}"\r\n]')
    lines = []
    for row in (list(map(guard, names)), *zip(*columns, strict=True)):
        cells = ['"' + c.replace('"', '""') + '"' if needs_quotes.search(c) else c for c in row]
        lines.append(delimiter.join(cells if any(cells) else ["NA"] * len(cells)))  # not blank
    file.write(("\n".join(lines) + "\n").encode(errors="replace"))


def scalar_columns(table: Table, holder: str) -> list[str]:
    """The columns that a sheet can hold, with a warning of any others."""
    if arrays := [name for name in table if table[name].ndim > 1]:
        warn(f"{holder} cannot hold the array columns {listing(arrays)}; Parquet and NPZ keep them")
    return [name for name in table if name not in arrays]


def _cells(table: Table, name: str) -> list[str]:
    values = nullable(table[name], table.is_null(name)).tolist()
    cells = ["" if value is None else str(value) for value in values]
    return guard_column(cells) if table[name].dtype.kind in "US" else cells
