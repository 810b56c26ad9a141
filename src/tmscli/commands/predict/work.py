"""Applying a saved state model to a table."""

from itertools import compress

import numpy as np

from tmscli.arrays import Floats, add_to
from tmscli.commands.predict.centring import recorded_centres
from tmscli.commands.predict.options import PredictOptions
from tmscli.commands.predict.result import PredictResult
from tmscli.commands.shared import decoder_inputs as inputs
from tmscli.commands.shared.circumstances import read_confounds
from tmscli.commands.shared.decoder_results import store_scores
from tmscli.commands.shared.eeg_windows import trials_and_pulses
from tmscli.commands.shared.feature_columns import add_features
from tmscli.commands.shared.models import load_model
from tmscli.commands.shared.outdated_results import make_room
from tmscli.commands.shared.running import progress
from tmscli.commands.shared.tables import finish, is_pipe, read_input
from tmscli.decoding import scoring
from tmscli.decoding.state import StateModel, fingerprints
from tmscli.errors import TmscliError, listing, warn
from tmscli.recordings.matching import match_pulses
from tmscli.recordings.opening import is_recording
from tmscli.recordings.pulses import Pulses
from tmscli.tables.metadata import to_plain
from tmscli.tables.table import Table

# What a feature means; the rate and the input channels of the recording do not change that.
MEANING = (
    *("kind", "window_s", "bands", "output_sfreq", "psd", "mains_hz", "filter", "phase_model"),
    *("reference", "projection", "weights"),
)


def run(options: PredictOptions) -> Table:
    model, source = load_model(options.model, "state"), options.input
    centres = None
    if (
        options.eeg
        or options.inputs[1:]
        or (source and not is_pipe(source) and is_recording(source))
    ):
        table, pulses = trials_and_pulses(options)
        centres = _add_features(table, pulses, model)
    else:
        table = read_input(source)
        if missing := [name for name in model.columns if name not in table]:
            _ = model.extractor  # which refuses first, if a recording would not help
            if not table.meta["recordings"]:
                raise TmscliError(
                    f"the table lacks the model's features {listing(missing, 4)}; "
                    "give the recording with --eeg"
                )
            centres = _add_features(table, match_pulses(table, (), options.reading), model)
    result = predict(table, model, centres)
    if model.doubt_of_validation:
        warn(model.doubt_of_validation)
    return finish(options, table, result)


def _add_features(table: Table, pulses: Pulses, model: StateModel) -> Floats | None:
    """Return each row's running centre, if the model needs one and the EEG is continuous."""
    with pulses, progress("reading windows", len(table)) as advance:
        extractor, recording = model.extractor, pulses.recordings[0]
        if (sfreq := recording.sfreq(recording.pick(extractor.channels))) != extractor.sfreq:
            raise TmscliError(
                f"the model was made at {extractor.sfreq:g} Hz, but {recording.path} is at "
                f"{sfreq:g} Hz; run tmscli features on it first"
            )
        table.results["features"] = to_plain(add_features(table, pulses, extractor, advance))
        pulses.remember(table, "eeg")
        return (
            recorded_centres(pulses, model) if model.is_centred and not recording.epoched else None
        )


def predict(table: Table, model: StateModel, centres: Floats | None = None) -> PredictResult:
    """Add ``score`` and ``predicted`` to the kept rows, and score them where there are labels."""
    _check_meaning(table, model)
    rows = inputs.kept_in_time_order(table)
    features = inputs.read_features(table, model.columns, rows)
    if list(features.shape[1:]) != model.cell_shape:
        raise TmscliError(
            f"the model takes features of shape {model.cell_shape}, but the table's are "
            f"{list(features.shape[1:])}; give predict the recording with --eeg instead"
        )
    scores = np.full(len(table), np.nan)
    confounds = _confounds(table, model)[rows]
    if centres is None:
        scores[rows] = model.scores(features, confounds)
    else:
        scores[rows] = model.uncentred().scores(features, confounds) - centres[rows]
    scored = ~np.isnan(scores)
    if not scored.any():
        raise TmscliError(f"none of the {len(rows)} kept rows has usable features")
    if unscored := len(rows) - int(scored.sum()):
        warn(f"{unscored} kept rows have a missing or unusable feature, and get no score")
    if n_seen := int(np.isin(fingerprints(features), model.trained_on).sum()):
        warn(f"the model was trained on {n_seen} of these rows, so their scores are optimistic")
    make_room(table, "predict")
    store_scores(table, scores)
    result: PredictResult = {  # type: ignore[typeddict-item]  # scores need labels
        "method": model.method,
        "n_trials": int(scored.sum()),
        "n_predicted_high": int((scores >= 0).sum()),
        "n_seen_in_training": n_seen,
        "validation": model.validation,
    }
    if model.is_centred:
        result["centred_on"] = "trials" if centres is None else "recording"
    if "label" in table:
        labels = inputs.read_labels(table)
        if (known := scored & ~np.isnan(labels)).any():
            add_to(result, scoring.score_folds([scores[known]], [labels[known] == 1]))
            del result["fold_aucs"]
    if (meps := inputs.read_meps(table)) is not None:
        add_to(result, scoring.mep_modulation(meps[scored], scores[scored] >= 0))
    return result


def _confounds(table: Table, model: StateModel) -> Floats:
    """The confounds that the model adjusts for, shape (n_rows, n_confounds); NaN if unknown."""
    found = read_confounds(table, model.adjusted_for, inputs.read_meps(table))
    values = np.full((len(table), len(model.adjusted_for)), np.nan)
    for index, name in enumerate(model.adjusted_for):
        values[:, index] = found.get(name, np.nan)
    lacking = np.isnan(values[table.kept()]).sum(axis=0) > inputs.MOST_UNKNOWN * table.kept().sum()
    if doubt := model.doubt_without(list(compress(model.adjusted_for, lacking))):
        warn(doubt)
    return values


def _check_meaning(table: Table, model: StateModel) -> None:
    spec = table.results.get("features", {}).get("spec")
    if not spec or not model.spec:
        return
    remedy = "give predict the recording with --eeg, and it computes the model's own"
    # A signal's channels and bands are known by their position alone.
    for key in ("output_channels", "bands") if inputs.is_signal(table, model.columns) else ():
        if list(spec[key]) != list(model.spec[key]):
            raise TmscliError(
                f"the table's features are of other {key.removeprefix('output_')} than the "
                f"model's, or in another order; {remedy}"
            )
    if differing := [key for key in MEANING if spec.get(key) != model.spec.get(key)]:
        warn(f"the table's features differ from the model's in {listing(differing)}; {remedy}")
