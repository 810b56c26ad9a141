"""Applying a saved state model to a table."""

import numpy as np

from tmscli.arrays import Json
from tmscli.decoding import scoring
from tmscli.decoding.state import StateModel, fingerprints
from tmscli.errors import TmscliError, listing, warn
from tmscli.tables.table import Table
from tmscli.workflows import decoder_inputs as inputs
from tmscli.workflows.decode import store_scores
from tmscli.workflows.stale import drop_decoded

# What a feature means; the rate and the input channels of the recording do not change that.
MEANING = (
    *("kind", "window_s", "bands", "output_sfreq", "psd", "mains_hz", "filter", "phase_model"),
    *("reference", "projection", "weights"),
)


def predict(table: Table, model: StateModel) -> Json:
    """Add ``score`` and ``predicted`` to the kept rows, and score them where there are labels."""
    _check_meaning(table, model)
    rows = np.flatnonzero(table.kept())
    features = inputs.read_features(table, model.columns, rows)
    if list(features.shape[1:]) != model.cell_shape:
        raise TmscliError(
            f"the model takes features of shape {model.cell_shape}, but the table's are "
            f"{list(features.shape[1:])}; give predict the recording with --eeg instead"
        )
    scores = np.full(len(table), np.nan)
    scores[rows] = model.scores(features)
    scored = ~np.isnan(scores)
    if not scored.any():
        raise TmscliError(f"none of the {len(rows)} kept rows has usable features")
    if unscored := len(rows) - int(scored.sum()):
        warn(f"{unscored} kept rows have a missing or unusable feature, and get no score")
    if n_seen := int(np.isin(fingerprints(features), model.trained_on).sum()):
        warn(f"the model was trained on {n_seen} of these rows, so their scores are optimistic")
    drop_decoded(table)
    store_scores(table, scores)
    result: Json = {
        "method": model.method,
        "n_trials": int(scored.sum()),
        "n_predicted_high": int((scores >= 0).sum()),
        "n_seen_in_training": n_seen,
        "validation": model.validation,
    }
    if "label" in table:
        labels = inputs.read_labels(table)
        if (known := scored & ~np.isnan(labels)).any():
            result |= scoring.score_folds([scores[known]], [labels[known] == 1])
            del result["fold_aucs"]
    if (meps := inputs.read_meps(table)) is not None:
        result |= scoring.mep_modulation(meps[scored], scores[scored] >= 0)
    return result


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
