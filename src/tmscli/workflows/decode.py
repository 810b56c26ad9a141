"""Cross-validating a decoder on a table: its held-out columns, its result and its model."""

import numpy as np

from tmscli.arrays import Array, Floats, Ints, Json
from tmscli.decoding import scoring
from tmscli.decoding.folds import assign_folds, has_both_classes
from tmscli.decoding.methods import make_procedure
from tmscli.decoding.procedure import Fold, Procedure, Validation
from tmscli.decoding.state import StateModel, fingerprints, finite_rows
from tmscli.errors import TmscliError, warn
from tmscli.tables.table import Table, nullable
from tmscli.workflows import decoder_inputs as inputs
from tmscli.workflows.decoder_inputs import Trials
from tmscli.workflows.stale import drop_decoded

VALIDATION_KEYS = ("auc", "auc_interval", "accuracy", "nested", "n_trials", "mep_modulation_pct")
TRIALS_PER_CLASS_AND_FOLD = 2


def decode(table: Table, description: Json) -> tuple[Json, StateModel]:
    """Add ``fold``, ``score`` and ``predicted``; return the result and the refitted model."""
    trials = inputs.labelled_trials(table, description)
    _check_classes(trials, description["settings"])
    _check_features(table, trials, description)
    procedure = make_procedure(description, trials.features)
    validation = procedure.validate(trials.outcomes, np.random.default_rng(description["seed"]))
    folds, labels = validation.folds, trials.outcomes.labels
    scores = [fold.decoder.scores(trials.features[fold.test]) for fold in folds]
    truths = [labels[fold.test] for fold in folds]
    n_folds = description["settings"]["folds"]
    drop_decoded(table)
    result = {
        "method": description["method"],
        "metric": procedure.metric,
        "n_trials": len(labels),
        "n_high": int(labels.sum()),
        **scoring.score_folds(scores, truths, len(folds) // n_folds),
        **_add_columns(table, trials, folds[:n_folds], description),
        **validation.details,
        "fold_choices": [dict(fold.choices) for fold in folds],
        "procedure": description,
        "fingerprint": trials.fingerprint(),
    }
    if description["method"] in ("acsp", "csp"):
        result["patterns"] = _patterns(table, description, procedure, trials, validation)
    if "bands" in result and (spec := inputs.signal_spec(table, description["columns"])):
        for choice in (result, *result["fold_choices"]):
            choice["bands"] = [[*spec["bands"]][index] for index in choice["bands"]]
    if "chosen" in result:
        names = inputs.feature_names(table, description["columns"])
        result["features"] = [names[index] for index in result.pop("chosen")]
    if not result["nested"]:
        result["auc_interval"] = None  # the best of a search has no honest interval
    return result, StateModel(
        method=description["method"],
        decoder=validation.decoder,
        columns=description["columns"],
        cell_shape=list(trials.features.shape[1:]),
        spec=table.results.get("features", {}).get("spec"),
        validation={key: result[key] for key in VALIDATION_KEYS},
        log_odds_slope=scoring.log_odds_slope(np.concatenate(scores), np.concatenate(truths)),
        trained_on=fingerprints(trials.features),
    )


def store_scores(table: Table, scores: Floats) -> None:
    """Write ``score`` and ``predicted``, both null where the score is NaN."""
    table["score"] = scores
    table["predicted"] = nullable((scores >= 0).astype(np.int64), np.isnan(scores))


def _patterns(
    table: Table, description: Json, procedure: Procedure, trials: Trials, validation: Validation
) -> Json:
    from tmscli.decoding.csp_procedure import CspProcedure
    from tmscli.workflows.patterns import describe_patterns

    assert isinstance(procedure, CspProcedure)
    return describe_patterns(table, description, procedure, trials.outcomes, validation)


def _check_classes(trials: Trials, settings: Json) -> None:
    labels, n_folds = trials.outcomes.labels, settings["folds"]
    counts = f"{labels.sum()} high and {(~labels).sum()} low"
    if len(labels) and not has_both_classes(labels):
        raise TmscliError(f"the kept trials are of one class only ({counts}); a decoder needs two")
    if min(labels.sum(), (~labels).sum()) < (least := TRIALS_PER_CLASS_AND_FOLD * n_folds):
        raise TmscliError(
            f"too few trials: {counts} are kept and labelled, but {n_folds} folds need {least} "
            "of each; add trials, or lower --folds"
        )
    folds = assign_folds(labels, settings["cv"], n_folds, np.random.default_rng(0))
    mixed = sum(has_both_classes(labels[folds == index]) for index in range(n_folds))
    remedy = "use label --method moving-median, or --cv shuffled if the rows are not in time order"
    if mixed < 2:
        raise TmscliError(f"the classes come one after the other, so folds lack one; {remedy}")
    if mixed < n_folds:
        warn(f"{n_folds - mixed} of {n_folds} folds hold one class only and have no AUC; {remedy}")


def _check_features(table: Table, trials: Trials, description: Json) -> None:
    if (trials.features == trials.features[0]).all():
        raise TmscliError("the features are the same in every trial; choose other --features")
    if trials.features.ndim > 2:
        _check_signals(trials, description)
    logged = description["settings"].get("logged")
    if logged and (bad := np.argwhere((trials.features <= 0) & logged)).size:
        row, column = bad[0]
        raise TmscliError(
            f"{inputs.feature_names(table, description['columns'])[column]} is "
            f"{trials.features[row, column]:g} in row {trials.rows[row] + 1}, which has no "
            "logarithm; use --no-log, or choose other --features"
        )


def _check_signals(trials: Trials, description: Json) -> None:
    start, stop = description["settings"]["samples"] or (0, None)
    used = trials.features[..., start:stop]
    varies = (used != used[..., :1]).any(axis=(-2, -1)).reshape(len(used), -1).all(axis=1)
    if (flat := np.flatnonzero(~varies)).size:
        raise TmscliError(
            f"{description['columns'][0]} is flat in row {trials.rows[flat[0]] + 1} ({len(flat)} "
            f"of {len(used)} rows are); set keep to false there"
        )


def _add_columns(table: Table, trials: Trials, folds: list[Fold], description: Json) -> Json:
    """Score every trial by the fold that held it out, and say what that did to the MEPs."""
    rows, nearest = _with_unlabelled(table, trials, description)
    features = inputs.read_features(table, description["columns"], rows)
    fold_numbers, scores = np.zeros(len(table), dtype=np.int64), np.full(len(table), np.nan)
    for number, fold in enumerate(folds, start=1):
        held_out = fold.test[nearest] & finite_rows(features)
        fold_numbers[rows[held_out]] = number
        scores[rows[held_out]] = fold.decoder.scores(features[held_out])
    table["fold"] = nullable(fold_numbers, fold_numbers == 0)
    store_scores(table, scores)
    result: Json = {"mep_modulation_pct": None}
    if (meps := trials.outcomes.mep_uv) is not None:
        result = scoring.mep_modulation(meps, scores[trials.rows] >= 0)
        best = scoring.mep_modulation(meps, trials.outcomes.labels)
        result["true_mep_modulation_pct"] = best["mep_modulation_pct"]
    if "label_all" in table:
        result["all_trials"] = _on_all_trials(table, fold_numbers, scores)
    return result


def _with_unlabelled(table: Table, trials: Trials, description: Json) -> tuple[Ints, Ints]:
    """The kept rows, labelled or not, and for each the labelled trial whose fold it joins."""
    rows = inputs.kept_in_time_order(table)
    positions = np.flatnonzero(np.isin(rows, trials.rows))
    if description["first"]:
        rows = rows[: positions[-1] + 1]
    return rows, np.minimum(np.searchsorted(positions, np.arange(len(rows))), len(positions) - 1)


def _on_all_trials(table: Table, fold_numbers: Array, scores: Floats) -> Json:
    """How a decoder trained on extreme trials fares on every trial, as it would meet them live."""
    labels = inputs.read_labels(table, "label_all")
    known = ~np.isnan(labels + scores)
    folds = [known & (fold_numbers == number) for number in np.unique(fold_numbers[known])]
    result = scoring.score_folds([scores[f] for f in folds], [labels[f] == 1 for f in folds])
    if (meps := inputs.read_meps(table)) is not None:
        result |= scoring.mep_modulation(meps[known], scores[known] >= 0)
    return result | {"n_trials": int(known.sum())}
