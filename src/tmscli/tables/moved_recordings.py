"""Where a table's recordings may be, after the folder that holds both has moved."""

import os
import re
from pathlib import Path

from tmscli.arrays import Json

DEEPEST = 6  # folders from a table up to the one that it shares with its recordings


def places_near(path: str, folder: Path) -> list[str]:
    """The files at some ending of ``path`` under ``folder`` or its parents; longest ending first.

    These are only candidates: a digest of the samples says which is the recording.
    """
    parts = re.split(r"[\\/]" if re.match(r"\w:\\|\\\\", path) else "/", path)[1:]
    roots = [folder, *folder.parents][: DEEPEST + 1]
    places = (str(root.joinpath(*parts[n:])) for n in range(len(parts)) for root in roots)
    # os.path.exists, unlike Path.exists, is False in a folder that may not be entered.
    return [place for place in dict.fromkeys(places) if place != path and os.path.exists(place)]  # noqa: PTH110


def note_places(meta: Json, table_file: Path) -> None:
    """Note the candidates near a table's file, which later stages of a pipe will not know."""
    if not table_file.is_file():
        return
    folder = table_file.resolve().parent
    for origin in meta["recordings"].values():
        if "digests" in origin:
            near = [places_near(path, folder) for path in origin.get("paths", [])]
            if any(near):
                origin["also_at"] = near
