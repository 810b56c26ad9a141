"""``tmscli predict``: apply a saved decoder to other trials."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tmscli.cli.base import Command
from tmscli.cli.decoder_summary import auc_text, outcome_lines
from tmscli.cli.eeg_options import eeg_sources
from tmscli.cli.options import INPUT_FILE
from tmscli.cli.piping import Output, is_stdin, output_options, read_input
from tmscli.cli.progress import progress
from tmscli.cli.reading import pulse_options, pulses_for_table, trials_and_pulses
from tmscli.cli.summary import Lines
from tmscli.errors import TmscliError, listing, warn

if TYPE_CHECKING:
    from tmscli.decoding.state import StateModel
    from tmscli.recordings.options import ReadOptions
    from tmscli.recordings.pulses import Pulses
    from tmscli.tables.table import Table


@click.command("predict", cls=Command)
@eeg_sources
@click.option(
    "--model",
    "model_path",
    type=INPUT_FILE,
    required=True,
    metavar="FILE",
    help="A state model, from decode --save-model.",
)
@pulse_options
@output_options
def command(
    sources: tuple[Path, ...],
    eeg: tuple[Path, ...],
    model_path: Path,
    reading: ReadOptions,
    output: Output,
) -> None:
    """Score trials with a saved decoder.

    Adds score and predicted, and reports the AUC where the table has labels. Given a recording,
    --eeg, or a table without the model's features, it first computes them as the model says.

    \b
    Examples:
      tmscli predict trials.parquet --model state.npz -o predicted.csv
      tmscli predict sub-01.vhdr --model state.npz | tmscli show
    """
    from tmscli.decoding.state import StateModel
    from tmscli.recordings.opening import is_recording
    from tmscli.tables.models import read_model
    from tmscli.workflows.predict import predict

    stored = read_model(model_path, "state")
    model = StateModel.from_stored(stored.meta, stored.arrays)
    source = sources[0] if sources else None
    if eeg or len(sources) > 1 or (source and not is_stdin(source) and is_recording(source)):
        table, pulses = trials_and_pulses(sources, eeg, reading)
        _add_features(table, pulses, model)
    else:
        table = read_input(source)
        if missing := [name for name in model.columns if name not in table]:
            if not table.meta["recordings"]:
                raise TmscliError(
                    f"the table lacks the model's features {listing(missing, 4)}; "
                    "give the recording with --eeg"
                )
            _add_features(table, pulses_for_table(table, (), reading), model)
    result = predict(table, model)
    if model.doubt:
        warn(model.doubt)
    output.write(table, result)


def _add_features(table: Table, pulses: Pulses, model: StateModel) -> None:
    from tmscli.tables.metadata import to_plain
    from tmscli.workflows.features import add_features

    with pulses, progress("reading windows", len(table)) as advance:
        extractor, recording = model.extractor, pulses.recordings[0]
        if (sfreq := recording.sfreq(recording.pick(extractor.channels))) != extractor.sfreq:
            raise TmscliError(
                f"the model was made at {extractor.sfreq:g} Hz, but {recording.path} is at "
                f"{sfreq:g} Hz; run tmscli features on it first"
            )
        table.results["features"] = to_plain(add_features(table, pulses, extractor, advance))
        pulses.remember(table, "eeg")


def summarize(result: dict[str, Any]) -> Lines:
    validation, seen = result["validation"], result["n_seen_in_training"]
    caution = "" if validation["nested"] else ", optimistic"
    validated = f"AUC {auc_text(validation)} on {validation['n_trials']} trials{caution}"
    counts = f"{result['n_predicted_high']} of {result['n_trials']} predicted high"
    lines = [
        ("model", f"{result['method']}, validated at {validated}"),
        ("trials", counts + (f"; optimistic: the model was trained on {seen}" if seen else "")),
    ]
    if "auc" in result:
        lines.append(("AUC", auc_text(result)))
    return lines + outcome_lines(result)
