"""What BIDS keeps beside a recording: its events, its channels and its mains frequency."""

import json
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from tmscli.channels import find_channel, stated_kind
from tmscli.errors import TmscliError, warn
from tmscli.recordings.base import Recording
from tmscli.recordings.event_tables import read_events, read_tab_separated, texts
from tmscli.recordings.files import first_bytes, header_text
from tmscli.recordings.units import is_unknown, voltage_unit

MODALITIES = ("eeg", "emg", "ieeg")
DEEPEST = 4  # folders from a recording up to its data set: eeg, session, subject, root


def apply_sidecars(recording: Recording) -> None:
    """Use the sidecars of a recording that is named as BIDS prescribes."""
    *entities, modality = recording.path.stem.split("_")
    if modality not in MODALITIES or not entities or not entities[0].startswith("sub-"):
        return
    for ending, apply in (
        (f"{modality}.json", _apply_json),
        ("channels.tsv", _apply_channels),
        ("events.tsv", _apply_events),
    ):
        found = _sidecars(recording.path, set(entities), ending)
        for path in found if ending.endswith("json") else found[-1:]:
            first_bytes(path)
            recording.files.append(path)
            apply(recording, path)


def _sidecars(path: Path, entities: set[str], ending: str) -> list[Path]:
    """Those that apply by the inheritance principle, the most specific last."""
    folders = list((path.parent.resolve() / path.name).parents)[:DEEPEST]
    roots = [
        n for n, folder in enumerate(folders) if (folder / "dataset_description.json").exists()
    ]
    found: list[Path] = []
    for folder in reversed(folders[: roots[0] + 1 if roots else 1]):
        for file in sorted(folder.glob(f"*{ending}"), key=lambda file: len(file.name)):
            *theirs, last = file.name.split("_")
            found += [file] if last == ending and set(theirs) <= entities else []
    return found


def _apply_json(recording: Recording, path: Path) -> None:
    try:
        stated = dict(json.loads(header_text(path)))
    except (ValueError, TypeError) as error:
        raise TmscliError(f"{path} is not a JSON object ({error}); mend it") from error
    mains_hz, sfreq = stated.get("PowerLineFrequency"), stated.get("SamplingFrequency")
    if isinstance(mains_hz, int | float) and mains_hz > 0:
        recording.mains_hz = float(mains_hz)
    rates = [channel.sfreq for channel in recording.channels]
    if isinstance(sfreq, int | float) and all(abs(sfreq / rate - 1) > 1e-3 for rate in rates):
        warn(f"{path.name} states {sfreq:g} Hz, but its recording {rates[0]:g} Hz, which is used")


def _apply_channels(recording: Recording, path: Path) -> None:
    table, names = read_tab_separated(path), recording.names()
    index_of = {name: index for index, name in enumerate(names)}
    columns = (texts(table, name) for name in ("name", "type", "units", "status"))
    for name, type, unit, status in zip(*columns, strict=True):
        index = index_of[name] if name in index_of else find_channel(name, names)
        if index is None:
            continue
        channel = recording.channels[index]
        recording.revise(index, bad=channel.bad or status.lower() == "bad")
        if type:
            recording.revise(index, kind=stated_kind(type) or "other")
        if is_unknown(channel.unit) and voltage_unit(unit):
            recording.revise(index, unit=unit)


def _apply_events(recording: Recording, path: Path) -> None:
    """They replace the file's own markers, whose names still select them."""
    if recording.epoched:
        return
    sfreq = recording.top_sfreq
    in_file, twins = recording.markers, defaultdict[int, list[str]](list)
    for marker in in_file:
        twins[round(marker.onset_s * sfreq)] += marker.spellings
    recording.markers = []
    recording.add_events(read_events(path, sfreq))
    recording.markers = [
        replace(marker, aliases=(*marker.aliases, *twins[round(marker.onset_s * sfreq)]))
        for marker in recording.markers
    ] or in_file
