"""Whose file is whose, and in which condition, from its path."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tmscli.commands.shared.conditions import CONTROL_NAMES
from tmscli.commands.shared.running import current
from tmscli.commands.shared.tables import input_name, is_pipe
from tmscli.errors import TmscliError, warn
from tmscli.tables.formats import split_sheet
from tmscli.tables.table import Table

BIDS_PERSON = re.compile(r"(?<![A-Za-z0-9])sub-[A-Za-z0-9]+")
FIELDS = {"{person}": "(?P<person>[^/]+?)", "{condition}": "(?P<condition>[^/]+?)", "*": "[^/]*?"}


@dataclass(frozen=True)
class Source:
    """A file and its person. ``condition`` is None unless the user's template gave one."""

    path: str
    person: str
    condition: str | None = None


def name_inputs(inputs: Sequence[Path], template: str | None) -> list[tuple[Source, Path | None]]:
    """Each input with its person. The table in the pipe, if there is one, comes last as None."""
    in_memory = current().tables if inputs[1:] else {}
    paths = [path for path in inputs if not is_pipe(path) or str(path) in in_memory]
    names = [_recording_of(in_memory.get(str(path))) or path for path in paths]
    named: list[tuple[Source, Path | None]] = [
        *zip(name_sources(names, template), paths, strict=True)
    ]
    return named + [(Source(input_name(None), "stdin"), None)] * (len(paths) < max(len(inputs), 1))


def name_sources(paths: Sequence[Path], template: str | None) -> list[Source]:
    """By the template; else the path's ``sub-…``; else the file's name, or its folder's."""
    places = [_place(path) for path in paths]
    if template:
        return [_by_template(path, template) for path in paths]
    in_bids = [BIDS_PERSON.findall(place.as_posix()) for place in places]
    if not any(in_bids) and (people := _people_beside_conditions(places)):
        return [Source(str(path), person) for path, person in zip(paths, people, strict=True)]
    by_folder = len(paths) > 1 and len({place.stem for place in places}) == 1
    sources = []
    for path, place, found in zip(paths, places, in_bids, strict=True):
        plain = place.absolute().parent.name if by_folder else place.stem
        sources.append(Source(str(path), found[-1] if found else plain))
    stems = [source.person for source in sources if not BIDS_PERSON.fullmatch(source.person)]
    if not by_folder and len(set(stems)) < len(stems):
        warn("took files' names for people and their folders for conditions; --names can say so")
    return sources


def differences(sources: Sequence[Source]) -> list[str]:
    """What is left of each path without its person, and without what all the paths share."""
    shared = os.path.commonpath([_place(source.path).absolute().parent for source in sources])
    words = [_words(source, shared) for source in sources]
    for end in (0, -1):
        while all(words) and len({left[end] for left in words}) == 1:
            for left in words:
                del left[end]
    return ["_".join(left).strip("- ") or "plain" for left in words]


def without_person(text: str, person: str) -> str:
    """A name such as ``sub-01_lcmv.csv`` as it would be for anyone: ``lcmv.csv``."""
    return re.sub(rf"(?<![^\W_]){re.escape(person)}(?![^\W_])[-_/]?", "", text) or text


def _recording_of(table: Table | None) -> Path | None:
    """A table in memory has no name, so its recording's tells whose it is."""
    entries = table.meta["recordings"].values() if table else ()
    return next((Path(entry["paths"][0]) for entry in entries), None)


def _place(path: Path | str) -> Path:
    """A path as it is named: a sheet counts as a file in a folder that is named as its workbook."""
    file, sheet = split_sheet(path)
    return file if sheet is None else file.with_suffix("") / f"{sheet}{file.suffix}"


def _people_beside_conditions(places: Sequence[Path]) -> list[str] | None:
    """The people of ``ann_pre``, ``pre_ann`` or ``ann/pre``: a control's name shows the form."""
    words = [re.split(r"([-_ ])", place.stem) for place in places]
    controls = (
        (name, at)
        for name in words
        for at, word in enumerate(name)
        if word.lower() in CONTROL_NAMES
    )
    name, at = next(controls, ([], 0))
    if not name:
        return None
    folders = [place.absolute().parent.name for place in places]
    readings = [[("".join(name[: at - 1]), "".join(name[at:])) for name in words]] * (at > 0)
    readings += [[("".join(name[2:]), name[0]) for name in words]] * (at == 0)
    readings += [[(folder, place.stem) for folder, place in zip(folders, places, strict=True)]]
    for pairs in readings:
        people, conditions = map(set, zip(*pairs, strict=True))
        is_crossed = len(people) < len(set(pairs)) == len(pairs)
        shares_names = len(conditions) < len(pairs) or len(people) == 1
        if is_crossed and shares_names and "" not in people | conditions:
            return [person for person, _ in pairs]
    return None


def _words(source: Source, shared: str) -> list[str]:
    path = _place(source.path).absolute().relative_to(shared)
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
    place = _place(path).absolute()
    found = re.search(rf"/{pattern}(?:{re.escape(place.suffix)})?$", place.as_posix())
    if not found:
        raise TmscliError(f"{path} does not match --names {template!r}; rename it, or change that")
    return Source(str(path), found["person"], found.groupdict().get("condition"))
