"""XDF, as LabRecorder writes it: one stream of samples, and the markers of all the others."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from tmscli.arrays import Floats, Json
from tmscli.channels import stated_kind
from tmscli.errors import TmscliError, listing, warn
from tmscli.recordings.base import Marker, Recording
from tmscli.recordings.extras import import_extra
from tmscli.recordings.files import BinaryFile
from tmscli.recordings.limits import check_channel_count
from tmscli.recordings.mat_file import as_text
from tmscli.recordings.options import ReadOptions
from tmscli.recordings.stored_samples import loaded
from tmscli.tables.limits import check_unpacked


def read(path: Path, options: ReadOptions) -> Recording:
    """Open the stream that ``--variable`` names, or the only one with samples."""
    pyxdf = import_extra("pyxdf", "xdf", path)
    _check_chunks(path)
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    for header in pyxdf.resolve_streams(str(path)):
        check_channel_count(max(1, header["channel_count"]), path)
    streams = [own for own in pyxdf.load_xdf(str(path))[0] if len(own["time_stamps"])]
    stream = _choose([own for own in streams if _is_signal(own)], path, options)
    info, signals = stream["info"], stream["time_series"].T
    described = _child(_child(info, "desc"), "channels").get("channel", [])
    if len(described) != len(signals):
        described = [{}] * len(signals)
    names = [_text(own, "label") or str(n + 1) for n, own in enumerate(described)]
    sfreq, actual = float(_text(info, "nominal_srate")), info["effective_srate"]
    if actual and abs(actual / sfreq - 1) > 0.01:
        warn(f"{path} states {sfreq:g} Hz, which is used, but its clock gives {actual:.5g} Hz")
    recording = loaded(path, names, list(signals), sfreq, [_text(own, "unit") for own in described])
    recording.format = "XDF"
    for index, own in enumerate(described):
        kind = stated_kind(_text(own, "type") or _text(info, "type"))
        if kind not in (None, "eeg"):
            recording.revise(index, kind=kind)
    starts = [first for first, _ in info["segments"][1:]]
    recording.breaks_s = [start / sfreq for start in starts]
    for other in streams:
        if not _is_signal(other):
            recording.markers += _markers(other, stream["time_stamps"], sfreq)
    return recording


def _check_chunks(path: Path) -> None:
    """pyxdf reads on silently past the end of a file that is cut short."""
    file, offset = BinaryFile(path), 4
    if file.bytes_at(0, 4) != b"XDF:":
        raise TmscliError(f"{path} is not an XDF file, whatever its name")
    check_unpacked(file.size, file.size, path)
    while offset < file.size:
        width = file.bytes_at(offset, 1)[0]
        offset += 1 + width + int.from_bytes(file.bytes_at(offset + 1, width), "little")
        if width not in (1, 4, 8) or offset > file.size:
            raise TmscliError(f"{path} is cut short or damaged; copy it again")


def _child(element: Json, name: str) -> Json:
    return (element.get(name) or [None])[0] or {}


def _text(element: Any, name: str) -> str:
    return str(_child(element or {}, name) or "").strip()


def _is_signal(stream: Json) -> bool:
    info = stream["info"]
    return _text(info, "channel_format") != "string" and float(_text(info, "nominal_srate")) > 0


def _choose(streams: list[Json], path: Path, options: ReadOptions) -> Json:
    names = [_text(own["info"], "name") for own in streams]
    chosen = [
        own for own, name in zip(streams, names, strict=True) if options.variable in ((), (name,))
    ]
    if len(chosen) != 1:
        raise TmscliError(
            f"{path} has these streams of samples: {listing(names)}; choose one with --variable"
        )
    return chosen[0]


def _markers(stream: Json, stamps: Floats, sfreq: float) -> list[Marker]:
    """At the sample with the marker's time stamp, since the nominal rate drifts from the clock."""
    times = stream["time_stamps"]
    samples = np.interp(times, stamps, np.arange(len(stamps)))
    inside = (times > stamps[0] - 1 / sfreq) & (times < stamps[-1] + 1 / sfreq)
    rows = zip(np.rint(samples).tolist(), stream["time_series"], inside, strict=True)
    return [Marker(at / sfreq, as_text(np.ravel(row)[0].item())) for at, row, ok in rows if ok]
