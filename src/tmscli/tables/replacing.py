"""Which files an output may replace: never a protected one, nor a recording that is not ours.

``simulate``'s recordings are known by their headers, which no amplifier writes. That holds for
those of every release, so the writers must keep to the patterns here.
"""

import os
import re
import stat
import zipfile
from contextlib import suppress
from pathlib import Path

from tmscli.errors import TmscliError
from tmscli.tables import npz
from tmscli.tables.cells import NULLS, is_number
from tmscli.tables.metadata import KEY
from tmscli.tables.signatures import reader_by_content
from tmscli.tables.table import loose_spelling

BRAINVISION_SUFFIXES = (".vhdr", ".vmrk", ".eeg")
RESULT_SUFFIXES = (".parquet", ".npz", ".csv", ".tsv", ".json", ".png", ".svg", ".pdf", ".html")
FEWEST_SAMPLES = 32  # along one axis; fewer numbers are no signal
START_BYTES = 2**20  # enough for any header, and for a few rows of sweeps
# Columns that tables have, and samples do not.
TABLE_COLUMN = re.compile(
    r"trial|run|keep|label|score|fold|person|weight|ratio|n|(onset|clock)_s"
    r"|(n|p|mep|power|true|pre|mean|median|threshold|intensity|latency)(_[a-z].*)?|.*_(pct|deg|db)"
)
TIME_COLUMN = re.compile(r"(t|times?|samples?)(_m?s)?")
TIMED_TABLE_COLUMN = re.compile(r"keep|score|fold|(onset|clock)_s|.*_deg")  # fewer, beside a time
SIMULATED_HEADER = re.compile(
    r"Brain Vision Data Exchange Header File Version 1\.0\n\n\[Common Infos]\nCodepage=UTF-8\n"
    r"DataFile=.*\nMarkerFile=.*\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
    r"NumberOfChannels=(\d+)\nDataPoints=(\d+)\nSamplingInterval=.*\n\n"
    r"\[Binary Infos]\nBinaryFormat=INT_16\n\n\[Channel Infos]\n(Ch\d+=.*,,0\.[15],µV\n)+"
    r"Ch\d+=FDI,,0\.5,µV\nCh\d+=APB,,0\.5,µV\n"
)
SIMULATED_MARKERS = re.compile(
    r"(?s:.*?)\[Marker Infos]\n(Mk\d+=(New Segment,|Stimulus,TMS),\d+,1,0\n)+"
)
SIMULATED_EDF = re.compile(
    r"(?s).{8}X X X X {73}Startdate (X|01-JAN-1985) X X X +01\.01\.8500\.00\.00.{72}(.{16})+?"
    r"FDI {13}APB {13}([EB]DF Annotations )+ +(uV {6})+ +(-3200 {3}|-16000 {2})+-16000  -16000  -1 "
)


def check_replaceable(path: Path, *, over_recording: bool = False) -> None:
    """Refuse an output that would replace a recording, a part of one, or a protected file."""
    is_header = path.suffix.lower() == ".vhdr"
    for part in [path, *(path.with_suffix(end) for end in BRAINVISION_SUFFIXES[1:] if is_header)]:
        target = part.resolve()
        if not target.is_file():
            continue
        # By the mode too, because root may write to anything.
        if not (target.stat().st_mode & stat.S_IWUSR and os.access(target, os.W_OK)):
            raise TmscliError(
                f"{part} is write-protected; write to another file, or allow it with chmod u+w"
            )
        if len(sheets := _sheets_in(target)) > 1:
            raise TmscliError(
                f"{part} is a workbook of {len(sheets)} sheets, which would all be lost; "
                "write to another file, or move that one away"
            )
        if not over_recording and target.stat().st_size and (what := _recording_in(target)):
            raise TmscliError(
                f"{part} {what} that simulate did not write, and a recording is never replaced; "
                "write to another file, or move that one away"
            )


def _sheets_in(path: Path) -> list[str]:
    """The members of a workbook that are its sheets; none for any other file."""
    with suppress(*npz.DAMAGE), zipfile.ZipFile(path) as archive:
        return [name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+", name)]
    return []


def is_simulated(path: Path) -> bool:
    """Whether a file is a recording that ``simulate`` wrote."""
    is_candidate = path.suffix.lower() in (".vhdr", ".edf", ".bdf") and path.is_file()
    return is_candidate and _recording_in(path) is None


def _recording_in(path: Path) -> str | None:
    """What makes a file too precious to replace, if anything does."""
    suffix, start = path.suffix.lower(), _start(path)
    if suffix in BRAINVISION_SUFFIXES:
        return None if _is_simulated_brainvision(path) else "belongs to a recording"
    if suffix in (".edf", ".bdf"):
        return None if SIMULATED_EDF.match(start.decode("latin-1")) else "is a recording"
    if start.startswith(b"PK"):
        shapes = npz.peek_shapes(path)
        is_columns = all(len(shape) == 1 for shape in shapes.values())
        is_table = KEY in shapes or (is_columns and _names_a_table(list(shapes)))
        longest = max((max(shape, default=0) for shape in shapes.values()), default=0)
        return "looks like a recording" if longest >= FEWEST_SAMPLES and not is_table else None
    if reader_by_content(start) or suffix not in RESULT_SUFFIXES:  # as behind a symbolic link
        return "looks like a recording"
    if _is_bids_sidecar(path, start):
        return "describes a recording"
    return "looks like a recording" if suffix in (".csv", ".tsv") and _is_samples(start) else None


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(START_BYTES)


def _is_simulated_brainvision(part: Path) -> bool:
    header, markers, data = (part.with_suffix(suffix) for suffix in BRAINVISION_SUFFIXES)
    header = part if part.suffix.lower() == ".vhdr" else header
    if not header.is_file():  # on a file system that tells cases apart, a.VHDR goes with a.eeg
        header = part.with_suffix(".VHDR")
    found = header.is_file() and SIMULATED_HEADER.fullmatch(_start(header).decode(errors="replace"))
    if not found or part == header:
        return bool(found)
    if part == data:
        return data.stat().st_size == 2 * int(found[1]) * int(found[2])
    return part == markers and bool(SIMULATED_MARKERS.fullmatch(part.read_text("latin-1")))


def _is_bids_sidecar(path: Path, start: bytes) -> bool:
    if path.name.endswith(("_eeg.json", "_emg.json")):
        return b"SamplingFrequency" in start
    is_named = path.name.endswith(("_events.tsv", "_channels.tsv", "_electrodes.tsv"))
    return is_named and bool(re.match(rb"\W{0,3}(onset\tduration|name\t)", start))


def _is_samples(start: bytes) -> bool:
    """Whether text is many numbers and nothing else, under a header that is not a table's."""
    text = start.decode("utf-16" if start[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8", "replace")
    lines = text.replace('"', "").lstrip("\ufeff").splitlines()[: 4 * FEWEST_SAMPLES]
    rows = [
        [cell for cell in re.split(r"[\t;,]|\s(?=[-\d])", line) if cell.strip()] for line in lines
    ]
    numeric = [
        row for row in rows if row and all(is_number(c.strip()) or c.lower() in NULLS for c in row)
    ]
    if not numeric or max(len(numeric), len(numeric[0])) < FEWEST_SAMPLES:
        return False
    names = [cell for cell in re.split(r"[\t;,]", lines[0]) if not is_number(cell)]
    in_rows = len(rows[0]) - len(names) >= FEWEST_SAMPLES  # a header of times, after "trial"
    return in_rows or not _names_a_table(names)


def _names_a_table(names: list[str]) -> bool:
    spelt = [loose_spelling(name.lstrip("#")) for name in names]
    rule = TIMED_TABLE_COLUMN if any(map(TIME_COLUMN.fullmatch, spelt)) else TABLE_COLUMN
    return any(map(rule.fullmatch, spelt))
