"""Short names for conditions that are paths of tables."""

import re

from tmscli.commands.shared.file_names import Source as Source
from tmscli.commands.shared.file_names import differences as differences
from tmscli.commands.shared.file_names import name_sources as name_sources
from tmscli.commands.shared.file_names import without_person as without_person

TABLE_PATH = re.compile(r"(?:([^/\s]*)/)*([^/\s]*)\.(?:parquet|npz|csv|tsv)\b")


def without_folders(names: list[str]) -> list[str]:
    """Names that are paths of tables as their stems, unless that would confuse two of them."""
    short = [TABLE_PATH.sub(lambda found: found[2] or found[1] or "own", name) for name in names]
    return short if len(set(short)) == len(set(names)) else names


def natural(text: str) -> tuple[object, ...]:
    """A key that sorts numbers within names by their value."""
    parts = re.split(r"((?:^-)?\d+(?:\.\d+)?)", text)
    return tuple(float(part) if index % 2 else part for index, part in enumerate(parts))
