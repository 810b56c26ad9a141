"""What BIDS keeps beside a recording: its events, its channels and its mains frequency."""

import json
from dataclasses import replace
from pathlib import Path

from tmscli.channels import find_channel, stated_kind
from tmscli.errors import TmscliError, warn
from tmscli.recordings.base import BREAK_NAMES, Recording
from tmscli.recordings.event_tables import read_events, texts
from tmscli.recordings.files import first_bytes, header_text
from tmscli.recordings.units import is_unknown, voltage_unit
from tmscli.tables.formats import read_table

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
    roots = [n for n, own in enumerate(folders) if (own / "dataset_description.json").exists()]
    found: list[Path] = []
    for folder in reversed(folders[: roots[0] + 1 if roots else 1]):
        for own in sorted(folder.glob(f"*{ending}"), key=lambda own: len(own.name)):
            *theirs, last = own.name.split("_")
            found += [own] if last == ending and set(theirs) <= entities else []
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
    table, names = read_table(path), recording.names()
    index_of = {name: index for index, name in enumerate(names)}
    columns = (texts(table, name) for name in ("name", "type", "units", "status"))
    for name, type, unit, status in zip(*columns, strict=True):
        index = index_of[name] if name in index_of else find_channel(name, names)
        if index is None:
            continue
        own = recording.channels[index]
        kind = stated_kind(type) or ("other" if type else own.kind)
        recording.revise(index, kind=kind, bad=own.bad or status.lower() == "bad")
        if is_unknown(own.unit) and voltage_unit(unit):
            recording.revise(index, unit=unit)


def _apply_events(recording: Recording, path: Path) -> None:
    """They replace the file's own markers, whose names still select them."""
    if recording.epoched:
        return
    sfreq = recording.channels[0].sfreq
    own = {round(marker.onset_s * sfreq): marker for marker in recording.markers}
    markers = []
    for event in read_events(path, sfreq):
        if event.name.lower().strip("/") in BREAK_NAMES:
            recording.breaks_s.append(event.onset_s)
        else:
            twin = own.get(round(event.onset_s * sfreq), event)
            markers.append(replace(event, aliases=(*event.aliases, twin.name, *twin.aliases)))
    recording.markers = markers or recording.markers
