"""Short names for conditions that are paths of tables."""

import re

TABLE_PATH = re.compile(r"(?:([^/\s]*)/)*([^/\s]*)\.(?:parquet|npz|csv|tsv)\b")


def without_folders(names: list[str]) -> list[str]:
    """Names that are paths of tables as their stems, unless that would confuse two of them."""
    short = [TABLE_PATH.sub(lambda found: found[2] or found[1] or "own", name) for name in names]
    return short if len(set(short)) == len(set(names)) else names
