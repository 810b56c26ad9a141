"""``tmscli show``: describe a table, a model or a recording."""

from __future__ import annotations

import json
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tmscli.cli.base import Command, current
from tmscli.cli.options import INPUT_FILE
from tmscli.cli.piping import is_stdin, read_input
from tmscli.cli.reading import pulse_options
from tmscli.cli.summary import Lines, figure, print_results, print_section, print_summary
from tmscli.errors import listing, warn
from tmscli.recordings.options import ReadOptions

if TYPE_CHECKING:
    from tmscli.arrays import Json
    from tmscli.tables.models import ModelFile
    from tmscli.tables.table import Table


@click.command("show", cls=Command)
@click.argument("source", metavar="[FILE]", type=INPUT_FILE, required=False)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object, for scripts.")
@pulse_options
def command(source: Path | None, as_json: bool, reading: ReadOptions) -> None:
    """Describe a table, a model or a recording.

    A table or a model shows its results and its history. A recording shows its channels and
    markers and, given --event or another way to find them, its pulses.

    \b
    Examples:
      tmscli show sub-01.vhdr
      tmscli show sub-01.parquet
      tmscli show --json state.npz
    """
    from tmscli.recordings.opening import is_recording
    from tmscli.tables.models import is_model, read_model

    if source is None or is_stdin(source):
        _show_table(read_input(None), as_json)
    elif is_model(source):
        _show_model(read_model(source), source, as_json)
    elif reading.given() or is_recording(source):
        _show_recording(source, reading, as_json)
    else:
        _show_table(read_input(source), as_json)


def _print_json(value: Json) -> None:
    from tmscli.tables.metadata import to_plain

    current().stdout.write(json.dumps(to_plain(value), indent=2, allow_nan=False) + "\n")


def _show_table(table: Table, as_json: bool) -> None:
    if as_json:
        _print_json(table.meta | {"n_rows": len(table), "columns": list(table)})
        return
    print_summary(table)
    if sources := table.meta["recordings"]:
        print_section("recordings", [(role, listing(sources[role]["paths"])) for role in sources])
    _print_history(table.meta)


def _show_model(model: ModelFile, path: Path, as_json: bool) -> None:
    if as_json:
        _print_json(model.meta)
        return
    own = {
        name: value
        for name, value in model.meta.items()
        if name not in ("format_version", "history", "recordings", "results", "model")
    }
    print_section(f"{path}: a {model.kind} model", _flatten(own))
    print_results(model.meta["results"])
    _print_history(model.meta)


def _flatten(values: Json, depth: int = 2) -> Lines:
    """Nested settings as lines, down to a depth at which they are still of interest."""
    lines: Lines = []
    for name, value in values.items():
        if isinstance(value, dict):
            lines += _flatten(value, depth - 1) if depth else []
        elif value is not None and value != []:
            lines.append((name.replace("_", " "), _text(value)))
    return lines


def _text(value: Any) -> str:
    if isinstance(value, list):
        return listing(map(_text, value), 8)
    return figure(value, ".5g") if isinstance(value, float) else str(value)


def _print_history(meta: Json) -> None:
    if not meta["history"]:
        return
    lines = [("stages", " | ".join(entry["command"] for entry in meta["history"]))]
    lines += [
        ("warning", f"{entry['command']}: {text}")
        for entry in meta["history"]
        for text in entry.get("warnings", [])
    ]
    print_section("history", lines)


def _show_recording(path: Path, reading: ReadOptions, as_json: bool) -> None:
    from tmscli.recordings.description import describe

    found = describe(path, reading)
    if found["damage"]:
        warn(found["damage"])
    if as_json:
        _print_json(found)
    else:
        print_section(f"{path}: {found['format']}", _recording_lines(found))


def _recording_lines(found: Json) -> Lines:
    details = found["channel_details"]
    rates = Counter(own["sfreq"] for own in details)
    lines = [("rate", listing(f"{figure(rate, 'g')} Hz" for rate in rates))]
    if found["sfreq"] is None:
        lines = [("rate", "not stated; give --sfreq, and --tmin if these signals are sweeps")]
    else:
        parts = "sweeps" if found["epoched"] else "unbroken stretches"
        count = f" in {found['n_segments']} {parts}" if found["n_segments"] > 1 else ""
        lines.append(("duration", f"{found['duration_s']:g} s{count}"))
    for kind in dict.fromkeys(own["kind"] for own in details):
        names = [own["name"] for own in details if own["kind"] == kind]
        lines.append((f"{kind} ({len(names)})", listing(names, 80)))
    lines.append(("units", listing({own["unit"] or "not stated": 0 for own in details})))
    if bad := [own["name"] for own in details if own["bad"]]:
        lines.append(("marked bad", listing(bad, 80)))
    if found["mains_hz"]:
        lines.append(("mains", f"{found['mains_hz']:g} Hz"))
    events = (f"{name} ({count})" for name, count in found["events"].items())
    lines.append(("markers", listing(events, 40)))
    if pulses := found["pulses"]:
        gaps = [figure(pulses[f"{end}_interval_s"], ".4g") for end in ("min", "median", "max")]
        apart = f", {gaps[0]} to {gaps[2]} s apart (median {gaps[1]})" if "n/a" not in gaps else ""
        lines.append(("pulses", f"{pulses['count']}{apart}"))
    return lines
