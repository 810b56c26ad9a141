"""Reading a table by its content, and writing one by its file's extension."""

import os
import re
from pathlib import Path
from typing import IO

from tmscli.errors import TmscliError
from tmscli.tables import brainsight, delimited, npz
from tmscli.tables.atomic import whole_file
from tmscli.tables.moved_recordings import note_places
from tmscli.tables.signatures import reader_by_content
from tmscli.tables.table import Table

FORMATS = ("parquet", "npz", "csv", "tsv", "xlsx")
_WITH_SHEET = re.compile(r"(.*\.xls[xm]):([^:/\\]+)", re.IGNORECASE)  # no sheet's name has a colon


def split_sheet(path: str | os.PathLike[str]) -> tuple[Path, str | None]:
    """The file and the sheet that ``book.xlsx:Sheet`` names; any other path has no sheet."""
    found = _WITH_SHEET.fullmatch(os.fspath(path))
    return (Path(found[1]), found[2]) if found and not Path(path).exists() else (Path(path), None)


def parse_table(data: bytes, source: str, sheet: str | None = None) -> Table:
    """Parse a table of any format. ``source`` names it in errors."""
    # An archive ends with the list of its members.
    is_workbook = data.startswith(b"PK\x03\x04") and b"xl/workbook" in data[-(2**20) :]
    if is_workbook:
        from tmscli.tables import xlsx

        return xlsx.read(data, source, sheet)
    if sheet is not None:
        raise TmscliError(f"{source} is not a whole workbook, so it has no sheet {sheet!r}")
    if not data:
        raise TmscliError(f"{source} is empty; the command that wrote it probably failed")
    if (
        data.startswith((b"PAR1\x15", b"PAR1\x00"))
        or b"PAR1".startswith(data)
        or data.endswith(b"\0PAR1")
    ):
        from tmscli.tables import parquet

        return parquet.read(data, source)
    if b"PK\x03\x04".startswith(data[:4]):
        return npz.read(data, source)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise TmscliError(f"{source} is an old or encrypted Excel file; save it as .xlsx or CSV")
    if (reader := reader_by_content(data)) == "brainsight":
        return brainsight.read(delimited.decode_text(data, source), source)
    if reader or re.match(rb"\W{0,3}Brain ?Vision", data):
        raise TmscliError(f"{source} is a recording, not a table; make one with mep or features")
    return delimited.read(data, source)


def dump_table(table: Table, file: IO[bytes], format: str) -> None:
    """Write a table to an open binary file in one of ``FORMATS``."""
    if format == "parquet":
        from tmscli.tables import parquet

        parquet.write(table, file)
    elif format == "npz":
        npz.write(table, file)
    elif format == "xlsx":
        from tmscli.tables import xlsx_writing

        xlsx_writing.write(table, file)
    else:
        delimited.write(table, file, {"csv": ",", "tsv": "\t"}[format])


def read_table(path: str | os.PathLike[str]) -> Table:
    """Read a table from a file, whatever its name. ``book.xlsx:Sheet`` chooses a sheet."""
    file, sheet = split_sheet(path)
    table = parse_table(file.read_bytes(), os.fspath(file if sheet else path), sheet)
    note_places(table.meta, file)
    return table


def write_table(table: Table, path: str | os.PathLike[str]) -> None:
    """Write a table, whole or not at all, in the format that the extension names."""
    format = Path(path).suffix[1:].lower()
    if format not in FORMATS:
        raise TmscliError(f"{path} must end in one of .{', .'.join(FORMATS)}")
    with whole_file(Path(path)) as file:
        dump_table(table, file, format)
