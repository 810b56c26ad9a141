"""The samples of a Brainsight text export: a row for each pulse, with the coil's position."""

import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from tmscli.errors import TmscliError, warn
from tmscli.tables.cells import trim, typed_columns
from tmscli.tables.table import Table

NULL = "(null)"
COLUMNS = {
    "Sample Name": "sample_name",
    "Session Name": "session",
    "Index": "sample_index",
    "Assoc. Target": "coil_target",
    "Loc. X": "coil_x_mm",
    "Loc. Y": "coil_y_mm",
    "Loc. Z": "coil_z_mm",
    "Dist. to Target": "target_distance_mm",
    "Target Error": "target_error_mm",
    "Angular Error": "angular_error_deg",
    "Twist Error": "twist_error_deg",
    "Stim. Power A": "intensity_pct",
    "Stim. Pulse Interval": "pulse_interval_ms",
    "Stim. Power B": "intensity_b_pct",
    "Creation Cause": "creation_cause",
}
COLUMNS |= {f"m{row}n{column}": f"coil_m{row}n{column}" for row in "012" for column in "012"}
for _n in "12345678":
    COLUMNS[f"EMG Peak-to-peak {_n}"] = f"brainsight_EMG{_n}_uv"
    COLUMNS[f"EMG Latency {_n}"] = f"brainsight_EMG{_n}_latency_ms"
TEXT_COLUMNS = ("sample_name", "session", "coil_target", "creation_cause")
Samples = dict[str, Sequence[str]]


def read(text: str, source: str) -> Table:
    """The export as a table, whose ``mep_uv`` is Brainsight's own amplitude of the first muscle."""
    samples = read_samples(text, source)
    described = describe(samples, source)
    table = Table({"trial": np.arange(1, len(samples["Sample Name"]) + 1)})
    if "clock_s" in described:
        table["onset_s"] = described["clock_s"]
        del described["clock_s"]
    for name in described:
        if muscle := re.fullmatch(r"brainsight_(EMG\d)_uv", name):
            if "mep_uv" not in table:
                table["mep_uv"] = described[name]
            table[f"mep_{muscle[1]}_uv"] = described[name]
        else:
            table[name] = described[name]
    if waveform_columns(samples):
        warn(
            f"taking Brainsight's own amplitudes from {source}, which include the artefact's "
            "rebound; mep measures its waveforms"
        )
    return table


def read_samples(text: str, source: object) -> Samples:
    """The cells of the export's samples by column, with empty text for null."""
    units = re.search(r"# Units:([^\r\n]*)", text)
    if units and not {"millimetres", "milliseconds", "microvolts"} <= set(
        re.findall(r"\w+", units[1].replace("meters", "metres"))
    ):
        raise TmscliError(f"{source} is in{units[1]}; only exports in mm, ms and µV are read")
    header: list[str] = []
    rows, inside = [], False
    lines = re.split(r"\r\n?|\n", text)
    for number, line in enumerate(lines, start=1):
        cells = [trim(cell).strip('"') for cell in line.split("\t")]
        if re.match(r"# (Version:|[\w ]*Name$)", cells[0]):
            inside = cells[0] == "# Sample Name"
            if inside:
                if header and header[1:] != cells[1:]:
                    raise TmscliError(f"{source} joins exports with different columns; split it")
                header = ["Sample Name", *cells[1:]]
        elif inside and any(cells):
            if len(cells) < len(header) or any(cells[len(header) :]):
                raise TmscliError(
                    f"{source} line {number} has {len(cells)} fields, but its header has "
                    f"{len(header)}; it is cut short or damaged, so export it again"
                )
            if number == len(lines):
                warn(f"{source} ends inside its last sample's line, and may be cut short")
            rows.append(["" if cell == NULL else cell for cell in cells[: len(header)]])
    if not rows:
        raise TmscliError(f"{source} is a Brainsight export without samples; export those too")
    return dict(zip(header, zip(*rows, strict=True), strict=True))


def waveform_columns(samples: Samples) -> list[str]:
    """The columns that hold sweeps."""
    return [name for name, cells in samples.items() if name.startswith("EMG Data") and any(cells)]


def describe(samples: Samples, source: object) -> Table:
    """What Brainsight knows of each sample. ``clock_s`` counts from the first."""
    table = Table()
    for heading, name in COLUMNS.items():
        if not any(cells := samples.get(heading, ())):
            continue
        if name in TEXT_COLUMNS:
            table[name] = np.array(cells, str)
            continue
        plain = [cell.replace(",", ".") for cell in cells]
        table[name] = typed_columns({name: plain}, str(source), ".")[name]
        table.numbers(name)  # refuses any cell that is not a number
    if "Date" in samples and "Time" in samples:
        moments = list(map(_moment, samples["Date"], samples["Time"]))
        if first := next(filter(None, moments), None):
            table["clock_s"] = [(at - first).total_seconds() if at else np.nan for at in moments]
    return table


def _moment(date: str, time: str) -> datetime | None:
    try:
        return datetime.fromisoformat(f"{date}T{time}").replace(tzinfo=None)
    except ValueError:  # as after a spreadsheet has rewritten it
        return None
