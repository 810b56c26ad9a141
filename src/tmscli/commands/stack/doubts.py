"""Signs that tables do not belong in one stack."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from tmscli.arrays import Json
from tmscli.commands.shared.declaring import flag_of
from tmscli.commands.shared.readings import text_of
from tmscli.commands.shared.stages import pick
from tmscli.commands.stack.result import Stacked
from tmscli.errors import UsageError, listing, warn
from tmscli.tables.joining import Named
from tmscli.tables.table import Table

# The parts of each result that say how its columns were measured.
SETTINGS = {"mep": ("settings",), "label": ("method", "extremes", "width")}
FEWEST_TELLING_ROWS = 5  # shorter tables may agree by chance


def refuse_repeats(paths: Sequence[Path]) -> None:
    """A file that is named twice would count each of its trials twice."""
    seen = set()
    for path in paths:
        if path.resolve() in seen:
            raise UsageError(f"{path} is given twice; give each table once")
        seen.add(path.resolve())


def warn_of_copies(parts: Sequence[Named]) -> None:
    """Warn of tables whose measurements are the same, as when a file was saved under two names."""
    first_with: dict[bytes, str] = {}
    for part in parts:
        table = part.table
        measured = sorted(name for name in table if table[name].dtype.kind == "f")
        if measured and len(table) >= FEWEST_TELLING_ROWS:
            digest = hashlib.sha256(b"".join(table[name].tobytes() for name in measured)).digest()
            if (first := first_with.setdefault(digest, part.name)) != part.name:
                warn(f"{part.name} has the same measurements as {first}; if it is a copy, drop it")


def warn_of_unsplit_names(from_files: Sequence[str], people: Sequence[str]) -> None:
    """Warn if names such as ``ann_T0``, ``ann_T1`` and ``bob_T0`` were taken for three people."""
    parts = [name.rpartition("_") for name in set(from_files) & set(people) if "_" in name]
    if parts and all(len({split[end] for split in parts}) < len(parts) for end in (0, 2)):
        warn(
            f"took {listing(people, 3)} for different people; if the names hold conditions too, "
            "say where, as in --names '{person}_{condition}'"
        )


def warn_of_lone_conditions(tables: Sequence[Stacked]) -> None:
    """Warn of a person who shares no condition, as when a folder's name has got into theirs."""
    pairs = {(who, name) for t in tables for who in t["people"] for name in t["conditions"]}
    n_people = Counter(name for _, name in pairs)
    sharing = {who for who, name in pairs if n_people[name] > 1}
    lone = sorted(f"{name} of {who}" for who, name in pairs if who not in sharing)
    if lone and len({who for who, _ in pairs}) > 1:
        warn(
            f"no one else has the conditions {listing(lone, 3)}; if the paths were misread, say "
            "how they end, as in --names '{person}_{condition}'"
        )


def warn_of_settings(parts: Sequence[Named]) -> None:
    """Warn of each setting, and of the muscle, in which the tables that state it differ."""
    stated: dict[str, dict[str, str]] = {}
    for part in parts:
        for setting, value in _settings(part.table):
            stated.setdefault(setting, {}).setdefault(value, part.name)
    for setting, found in stated.items():
        if len(found) > 1:
            examples = listing((f"{value} in {name}" for value, name in found.items()), 3)
            warn(f"the tables differ in {setting} ({examples}); unless meant, measure them alike")


def _settings(table: Table) -> Iterator[tuple[str, str]]:
    if "muscle" in table:
        yield "their muscle", " and ".join(sorted(set(map(str, table["muscle"].tolist()))))
    for command, keys in SETTINGS.items():
        flags = dict(_flags(pick(table.results.get(command, {}), *keys)))
        asked = {entry["command"]: entry.get("arguments", {}) for entry in table.meta["history"]}
        if "--window" in flags and asked.get(command, {}).get("find_window"):
            flags["--window"] = "--find-window"  # which is meant to differ between recordings
        yield from ((f"{command} {flag}", text) for flag, text in flags.items())


def _flags(settings: Json) -> Iterator[tuple[str, str]]:
    """Each setting's flag, which is its key without the unit, and its value in words."""
    for key, value in settings.items():
        flag = flag_of(re.sub("_(s|hz|uv)$", "", key))
        if isinstance(value, dict):
            yield from _flags(value)
        elif value in (None, []) or isinstance(value, bool):
            yield flag, "on" if value else "off"
        else:
            yield flag, " ".join(map(text_of, value if isinstance(value, list) else [value]))
