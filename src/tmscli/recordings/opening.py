"""Opening a recording of any format."""

import importlib
import os
from pathlib import Path

from tmscli.errors import TmscliError, TmscliWarning, warn
from tmscli.recordings import bids, brainsight, in_memory
from tmscli.recordings.base import Recording
from tmscli.recordings.extras import refuse_missing_module
from tmscli.recordings.files import first_bytes, sibling
from tmscli.recordings.limits import check_rate
from tmscli.recordings.options import ReadOptions, file_watcher
from tmscli.tables import npz
from tmscli.tables.signatures import reader_by_content

# Each reader is a module with ``read(path, options)``, imported only when it is needed.
_MNE_SUFFIXES = ".fif .fif.gz .cnt .gdf .nxe .mff .cdt .dap .dat .eeg .nedf .lay .egi .raw .ns3"
BY_SUFFIX = {
    ".vhdr": "brainvision",
    ".ahdr": "brainvision",
    ".acq": "biopac",
    ".cfs": "cfs",
    ".edf": "edf",
    ".bdf": "edf",
    ".mat": "matlab",
    ".set": "matlab",
}
BY_SUFFIX |= dict.fromkeys(_MNE_SUFFIXES.split(), "through_mne")
BY_SUFFIX |= dict.fromkeys([".csv", ".tsv", ".txt"], "text_samples") | {".npz": "numpy_files"}
BY_SUFFIX |= {".npy": "numpy_files", ".xdf": "xdf", ".smr": "spike2"}
HEADERS_OF = {".eeg": (".vhdr", ".ahdr"), ".dat": (".vhdr",), ".vmrk": (".vhdr",)}
HEADERS_OF |= {".amrk": (".ahdr",), ".fdt": (".set",), ".evt": (".cnt",)}
EXPORT_FIRST = {".adicht": "LabChart", ".smrx": "Spike2"}


def is_recording(path: str | os.PathLike[str], options: ReadOptions | None = None) -> bool:
    """Whether a file is a recording, rather than a table or a model.

    Plain columns of numbers could be either, and are a recording if ``options`` describe one.
    """
    path = Path(path)
    if in_memory.named(path) is not None:
        return True
    if not path.is_file():  # a pipe, which must not be read twice, or a file that is not there
        return _by_suffix(path) not in (None, "text_samples", "numpy_files")
    if path.suffix.lower() in (HEADERS_OF | EXPORT_FIRST) and path.suffix.lower() != ".dat":
        return True
    reader = _reader(path)
    if reader == "brainsight":
        return brainsight.has_sweeps(path)
    described = options is not None and (options.sfreq or options.tmin) is not None
    if reader == "numpy_files" and (shapes := npz.peek_shapes(path)):
        sizes = list(shapes.values())
        is_columns = len({shape[:1] for shape in sizes}) == 1 < len(sizes) and 1 in map(len, sizes)
        return "tmscli" not in shapes and (described or not is_columns)
    return described if reader == "text_samples" else reader is not None


def open_recording(path: str | os.PathLike[str], options: ReadOptions | None = None) -> Recording:
    """Open a recording, to be closed by the caller or a ``with`` block."""
    recording = inspect_recording(path, options)
    if recording.damage:
        recording.close()
        raise TmscliError(recording.damage)
    return recording


def inspect_recording(
    path: str | os.PathLike[str], options: ReadOptions | None = None
) -> Recording:
    """Like ``open_recording``, but a recording with ``damage`` is returned too."""
    path, options = Path(path), options or ReadOptions()
    recording = _read(path, options)
    for channel in recording.channels:
        check_rate(channel.sfreq, path)
    bids.apply_sidecars(recording)
    recording.settle(ignore_bad_spans=options.ignore_bad_spans)
    _check_against(recording, options)
    if options.unit:
        recording.assume_unit(options.unit)
    if watcher := file_watcher.get():
        for file in recording.files:
            watcher(file)
    return recording


def _read(path: Path, options: ReadOptions) -> Recording:
    if (source := in_memory.named(path)) is not None:
        from tmscli.recordings.through_mne import wrap

        return wrap(path, source, options)
    suffix = path.suffix.lower()
    if str(path) == "-" or path.is_fifo():
        raise TmscliError("a recording cannot come through a pipe; name its file")
    if not path.is_dir() and not first_bytes(path):
        raise TmscliError(f"{path} is empty")
    for ending in HEADERS_OF.get(suffix, ()):
        if header := sibling(path, path.stem + ending):
            raise TmscliError(f"{path} is only part of a recording; name its header, {header}")
    if suffix in EXPORT_FIRST:
        raise TmscliError(
            f"{path} is {EXPORT_FIRST[suffix]}'s own format; export it as .mat or EDF"
        )
    reader = _reader(path)
    if reader is None:
        raise TmscliError(
            f"{path} is not a recording in a format that is read, such as BrainVision (.vhdr), "
            "EDF, BDF, EEGLAB, FIF, XDF, .mat or .npz"
        )
    module = importlib.import_module(f"tmscli.recordings.{reader}")
    try:
        recording: Recording = module.read(path, options)
    except (TmscliError, TmscliWarning, MemoryError, PermissionError):
        raise
    except Exception as error:  # the libraries behind the readers have no error type in common
        refuse_missing_module(error, path)
        detail = " ".join(str(error).split())[:200] or type(error).__name__
        if isinstance(error, NotImplementedError):
            raise TmscliError(
                f"{path} uses a part of its format that is not read ({detail}); export it as EDF"
            ) from error
        raise TmscliError(
            f"{path} is cut short, damaged or not the kind of file that its name says ({detail})"
        ) from error
    return recording


def _reader(path: Path) -> str | None:
    start = b"" if path.is_dir() else first_bytes(path)
    if start.startswith(b"PAR1") or start[30:].startswith(
        (b"[Content_Types]", b"docProps", b"xl/")
    ):
        return None  # Parquet or a workbook, whatever its name
    return reader_by_content(start) or _by_suffix(path)


def _by_suffix(path: Path) -> str | None:
    name = path.name.lower()
    return next((reader for suffix, reader in BY_SUFFIX.items() if name.endswith(suffix)), None)


def _check_against(recording: Recording, options: ReadOptions) -> None:
    """Options that the file contradicts must not be ignored silently."""
    path, rates = recording.path, [channel.sfreq for channel in recording.channels]
    if options.sfreq and all(abs(rate / options.sfreq - 1) > 1e-4 for rate in rates):
        raise TmscliError(f"{path} states {rates[0]:g} Hz, not --sfreq {options.sfreq:g}; drop it")
    if options.tmin is not None and not recording.epoched:
        raise TmscliError(f"{path} is continuous, and --tmin is for sweeps; see --marker-offset")
    end_s = recording.duration_s
    if late := sum(marker.onset_s > end_s for marker in recording.markers):
        warn(f"{path} ends at {end_s:g} s, before {late} of its markers; it may be cut short")
