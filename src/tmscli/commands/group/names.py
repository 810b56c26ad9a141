"""Whose file is whose, and in which condition, from its path."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tmscli.errors import TmscliError, warn

BIDS_PERSON = re.compile(r"(?<![A-Za-z0-9])sub-[A-Za-z0-9]+")
TABLE_PATH = re.compile(r"(?:([^/\s]*)/)*([^/\s]*)\.(?:parquet|npz|csv|tsv)\b")
FIELDS = {"{person}": "(?P<person>[^/]+?)", "{condition}": "(?P<condition>[^/]+?)", "*": "[^/]*?"}


@dataclass(frozen=True)
class Source:
    """A file and its person. ``condition`` is None unless the user's template gave one."""

    path: str
    person: str
    condition: str | None = None


def name_sources(paths: Sequence[Path], template: str | None) -> list[Source]:
    """By the template; else the path's ``sub-…``; else the file's name, or its folder's."""
    if template:
        return [_by_template(path, template) for path in paths]
    stems = [path.stem for path in paths]
    by_folder = len(paths) > 1 and len(set(stems)) == 1
    sources = []
    for path in paths:
        found = BIDS_PERSON.findall(path.as_posix())
        plain = path.absolute().parent.name if by_folder else path.stem
        sources.append(Source(str(path), found[-1] if found else plain))
    plain_stems = [own.person for own in sources if not BIDS_PERSON.fullmatch(own.person)]
    if not by_folder and len(set(plain_stems)) < len(plain_stems):
        warn("took files' names for people and their folders for conditions; --names can say so")
    return sources


def differences(sources: Sequence[Source]) -> list[str]:
    """What is left of each path without its person, and without what all the paths share."""
    shared = os.path.commonpath([Path(source.path).absolute().parent for source in sources])
    words = [_words(source, shared) for source in sources]
    for end in (0, -1):
        while all(words) and len({own[end] for own in words}) == 1:
            for own in words:
                del own[end]
    return ["_".join(own) or "plain" for own in words]


def without_person(text: str, person: str) -> str:
    """A name such as ``sub-01_lcmv.csv`` as it would be for anyone: ``lcmv.csv``."""
    return re.sub(rf"(?<![^\W_]){re.escape(person)}(?![^\W_])[-_/]?", "", text) or text


def without_folders(names: list[str]) -> list[str]:
    """Names that are paths of tables as their stems, unless that would confuse two of them."""
    short = [TABLE_PATH.sub(lambda found: found[2] or found[1] or "own", name) for name in names]
    return short if len(set(short)) == len(set(names)) else names


def natural(text: str) -> tuple[object, ...]:
    """A key that sorts numbers within names by their value."""
    parts = re.split(r"((?:^-)?\d+(?:\.\d+)?)", text)
    return tuple(float(part) if index % 2 else part for index, part in enumerate(parts))


def _words(source: Source, shared: str) -> list[str]:
    path = Path(source.path).absolute().relative_to(shared)
    folders, name = (
        [word for word in re.split(r"[/_]", without_person(f"/{text}", source.person)) if word]
        for text in ("/".join(path.parts[:-1]), path.stem)
    )
    return folders + [word for word in name if word not in folders]  # BIDS names repeat folders


def _by_template(path: Path, template: str) -> Source:
    parts = re.split(r"(\{person\}|\{condition\}|\*)", template)
    if parts.count("{person}") != 1 or parts.count("{condition}") > 1:
        raise TmscliError(
            f"--names {template!r} must hold {{person}} once and {{condition}} at most once, "
            "as in '{person}_{condition}'"
        )
    pattern = "".join(FIELDS.get(part) or re.escape(part) for part in parts)
    found = re.search(rf"/{pattern}(?:{re.escape(path.suffix)})?$", path.absolute().as_posix())
    if not found:
        raise TmscliError(f"{path} does not match --names {template!r}; rename it, or change that")
    return Source(str(path), found["person"], found.groupdict().get("condition"))
