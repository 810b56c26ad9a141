"""Describing a table, a model or a recording."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from tmscli.arrays import Json
from tmscli.commands.shared import account
from tmscli.commands.shared.running import current
from tmscli.commands.shared.summary import Lines, Section, format_number, summaries
from tmscli.commands.shared.tables import input_name, is_pipe, read_input
from tmscli.commands.show.options import ShowOptions
from tmscli.errors import TmscliError, listing, printable, warn
from tmscli.recordings.description import describe
from tmscli.recordings.opening import is_recording
from tmscli.tables.metadata import HOW_TO_KEEP, to_plain
from tmscli.tables.models import ModelFile, is_model, read_model


def run(options: ShowOptions) -> None:
    if options.methods:
        _print_methods(options.inputs or [None])
        return
    source, table = None if is_pipe(options.input) else options.input, None
    if source and is_model(source):
        model = read_model(source)
        found, sections = model.meta, _model_sections(model, source)
    elif source and (options.reading.given() or is_recording(source)):
        found = describe(source, options.reading)
        if found["damage"]:
            warn(found["damage"])
        sections = iter([(f"{source}: {found['format']}", _recording_lines(found))])
    else:
        table = read_input(source)
        found = table.meta | {"n_rows": len(table), "columns": list(table)}
        sections = _stored_sections(table.meta)
    caller = current().caller
    if options.json:
        caller.stdout.write(json.dumps(to_plain(found), indent=2, allow_nan=False) + "\n")
    else:
        caller.display(sections, table)


def _print_methods(sources: Sequence[Path | None]) -> None:
    paragraph, references = account.methods(map(_with_history, sources))
    lines = [paragraph, *(["", "References", *references] if references else [])]
    current().caller.stdout.writelines(f"{printable(line)}\n" for line in lines)


def _with_history(source: Path | None) -> tuple[str, Json]:
    name, path = input_name(source), None if is_pipe(source) else source
    if path and is_model(path):
        meta = read_model(path).meta
    elif path and is_recording(path):
        raise TmscliError(
            f"{name} is a recording, which has no methods yet; give --methods a table or a model "
            "that tmscli made from it"
        )
    else:
        meta = read_input(source).meta
    if not meta["history"]:
        raise TmscliError(f"{name} has no history to write methods from. {HOW_TO_KEEP}")
    return name, meta


def _model_sections(model: ModelFile, path: Path) -> Iterator[Section]:
    common = ("format_version", "history", "recordings", "results", "model")
    settings = {name: value for name, value in model.meta.items() if name not in common}
    yield f"{path}: a {model.kind} model", _flatten(settings)
    yield from _stored_sections(model.meta)


def _stored_sections(meta: Json) -> Iterator[Section]:
    yield from summaries(meta["results"])
    if sources := meta["recordings"]:
        yield "recordings", [(role, listing(sources[role]["paths"])) for role in sources]
    if history := meta["history"]:
        warned = [
            ("warning", f"{text} ({whose})" if whose else text)
            for whose, text in account.warnings("", meta)
            if text != account.SIMULATED
        ]
        yield "history", [("stages", " | ".join(entry["command"] for entry in history)), *warned]


def _flatten(values: Json, depth: int = 2) -> Lines:
    """Nested settings as lines, down to a depth at which they are still of interest."""
    lines: Lines = []
    for name, value in values.items():
        if isinstance(value, dict):
            lines += _flatten(value, depth - 1) if depth else []
        elif value is not None and value != []:
            lines.append((name.replace("_", " "), _text(value)))
    return list(dict.fromkeys(lines))


def _text(value: Any) -> str:
    if isinstance(value, list):
        return listing(map(_text, value), 8)
    return format_number(value, ".5g") if isinstance(value, float) else str(value)


def _span(span: Json) -> str:
    return f"{span['name']} ({span['onset_s']:g} to {span['onset_s'] + span['duration_s']:g} s)"


def _counted(events: dict[str, int]) -> str:
    return listing((f"{name} ({count})" for name, count in events.items()), 40)


def _recording_lines(found: Json) -> Lines:
    details = found["channel_details"]
    rates = Counter(channel["sfreq"] for channel in details)
    lines = [("rate", listing(f"{format_number(rate, 'g')} Hz" for rate in rates))]
    if found["sfreq"] is None:
        lines = [("rate", "not stated; give --sfreq, and --tmin if these signals are sweeps")]
    else:
        parts = "sweeps" if found["epoched"] else "unbroken stretches"
        count = f" in {found['n_segments']} {parts}" if found["n_segments"] > 1 else ""
        lines.append(("duration", f"{found['duration_s']:g} s{count}"))
    for kind in dict.fromkeys(channel["kind"] for channel in details):
        names = [channel["name"] for channel in details if channel["kind"] == kind]
        note = "; commands that need EEG take these for it" if kind == "unknown" else ""
        lines.append((f"{kind} ({len(names)})", listing(names, 80) + note))
    lines.append(("units", listing({channel["unit"] or "not stated": 0 for channel in details})))
    if bad := [channel["name"] for channel in details if channel["bad"]]:
        lines.append(("marked bad", listing(bad, 80)))
    if found["mains_hz"]:
        lines.append(("mains", f"{found['mains_hz']:g} Hz"))
    if spans := found["bad_spans"]:
        lines.append(("bad spans", listing(map(_span, spans), 8)))
    why_none = None if found["events"] else found["why_no_markers"]
    lines.append(("markers", f"none: {why_none}" if why_none else _counted(found["events"])))
    if within := found["events_within_sweeps"]:
        lines.append(("within sweeps", _counted(within)))
    if pulses := found["pulses"]:
        gaps = [
            format_number(pulses[f"{end}_interval_s"], ".4g") for end in ("min", "median", "max")
        ]
        apart = f", {gaps[0]} to {gaps[2]} s apart (median {gaps[1]})" if "n/a" not in gaps else ""
        lines.append(("pulses", f"{pulses['count']}{apart}"))
    return lines
