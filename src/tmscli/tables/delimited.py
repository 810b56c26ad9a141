"""Tables as CSV and TSV: scalar columns only, and no metadata."""

import csv
import io
from typing import IO

import numpy as np

from tmscli.arrays import Array
from tmscli.errors import TmscliError, listing, warn
from tmscli.tables.table import Table, nullable


def read(data: bytes, source: str) -> Table:
    """Parse UTF-8 text with a header row."""
    try:
        text = data.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise TmscliError(f"{source} is not a Parquet, NPZ, CSV or TSV table") from None
    delimiter = "\t" if "\t" in text.partition("\n")[0] else ","
    header, *rows = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    for line, row in enumerate(rows, start=2):
        if len(row) != len(header):
            raise TmscliError(f"{source} line {line} has {len(row)} fields, not {len(header)}")
    return Table({name: _typed([row[i] for row in rows]) for i, name in enumerate(header)})


def write(table: Table, file: IO[bytes], delimiter: str) -> None:
    """Write the scalar columns as UTF-8 text."""
    names = [name for name in table if table[name].ndim == 1]
    if arrays := [name for name in table if name not in names]:
        warn(f"text cannot hold the array columns {listing(arrays)}; Parquet and NPZ keep them")
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(names)
    columns = [nullable(table[name], table.is_null(name)).tolist() for name in names]
    writer.writerows(zip(*columns, strict=True))
    file.write(text.getvalue().encode())


def _typed(cells: list[str]) -> Array:
    text = np.array(cells, dtype=str)
    null = text == ""
    if not null.all():
        if set(np.char.lower(text[~null])) <= {"true", "false"}:
            return nullable(np.char.lower(text) == "true", null)
        for dtype in (np.int64, np.float64):
            try:
                return nullable(np.where(null, "0", text).astype(dtype), null)
            except (ValueError, OverflowError):
                continue
    return text
