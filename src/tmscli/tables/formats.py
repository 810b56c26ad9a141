"""Reading a table by its content, and writing one by its file's extension."""

import os
from pathlib import Path
from typing import IO

from tmscli.errors import TmscliError
from tmscli.tables import delimited, npz
from tmscli.tables.atomic import whole_file
from tmscli.tables.table import Table

FORMATS = ("parquet", "npz", "csv", "tsv")


def parse_table(data: bytes, source: str) -> Table:
    """Parse a table of any format. ``source`` names it in errors."""
    if not data:
        raise TmscliError(f"{source} is empty; the command that wrote it probably failed")
    if b"PAR1".startswith(data[:4]):
        from tmscli.tables import parquet

        return parquet.read(data, source)
    if b"PK\x03\x04".startswith(data[:4]):
        return npz.read(data, source)
    return delimited.read(data, source)


def dump_table(table: Table, file: IO[bytes], format: str) -> None:
    """Write a table to an open binary file in one of ``FORMATS``."""
    if format == "parquet":
        from tmscli.tables import parquet

        parquet.write(table, file)
    elif format == "npz":
        npz.write(table, file)
    else:
        delimited.write(table, file, {"csv": ",", "tsv": "\t"}[format])


def read_table(path: str | os.PathLike[str]) -> Table:
    """Read a table from a file, whatever its name."""
    return parse_table(Path(path).read_bytes(), os.fspath(path))


def write_table(table: Table, path: str | os.PathLike[str]) -> None:
    """Write a table, whole or not at all, in the format that the extension names."""
    format = Path(path).suffix[1:].lower()
    if format not in FORMATS:
        raise TmscliError(f"{path} must end in one of .{', .'.join(FORMATS)}")
    with whole_file(Path(path)) as file:
        dump_table(table, file, format)
