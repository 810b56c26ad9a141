"""Cross-validating a decoder on a table: its held-out columns, its result and its model."""

from typing import cast

import numpy as np

from tmscli.arrays import Array, Floats, Ints, Json, add_to, count
from tmscli.commands.clean.result import noise_limit
from tmscli.commands.decode.confounds import check_confounds
from tmscli.commands.decode.description import choose_method, describe
from tmscli.commands.decode.options import DecodeOptions
from tmscli.commands.decode.result import DecodeResult, Particulars
from tmscli.commands.shared import decoder_inputs as inputs
from tmscli.commands.shared.decoder_inputs import Trials
from tmscli.commands.shared.decoder_results import Outcome, store_scores
from tmscli.commands.shared.outdated_results import make_room
from tmscli.commands.shared.tables import finish, read_input
from tmscli.decoding import scoring
from tmscli.decoding.folds import TRIALS_PER_CLASS_AND_FOLD, assign_folds, has_both_classes
from tmscli.decoding.methods import make_procedure
from tmscli.decoding.procedure import SMALLEST_MEP_UV, Fold, Procedure, Validation
from tmscli.decoding.state import StateModel, fingerprints, finite_rows
from tmscli.errors import TmscliError, listing, warn
from tmscli.presets import PRESETS
from tmscli.tables.models import ModelFile
from tmscli.tables.table import Table, nullable

VALIDATION_KEYS = ("auc", "auc_interval", "accuracy", "nested", "n_trials", "mep_modulation_pct")


def run(options: DecodeOptions) -> Table:
    table = read_input(options.input)
    options.method = options.method or choose_method(table, options)
    options.check()
    _check_labels(table.results.get("label", {}), options.preset)
    description = describe(table, options)
    if options.save_model:
        _check_recipe(table, description["columns"])
    result, model = decode(table, description)
    stored = ModelFile("state", *model.to_stored())
    return finish(
        options, table, result, (options.save_model, stored) if options.save_model else None
    )


def _check_recipe(table: Table, columns: list[str]) -> None:
    """Say before the work what a model cannot do, if nothing tells how its features are made."""
    made = table.results.get("features", {}).get("columns", ())
    if foreign := [name for name in columns if name not in made]:
        warn(
            f"the table does not say how {listing(foreign, 3)} are made from EEG, so the model "
            "will serve predict on tables with those columns, but not on recordings, nor trigger; "
            "for those, decode the output of 'tmscli features --eeg RECORDING'"
        )


def _check_labels(labelled: Json, preset: str | None) -> None:
    """A score on all trials is much lower than one on extremes, and would pass for the paper's."""
    wanted = preset and PRESETS[preset]["label"].get("extremes")
    if wanted and labelled.get("amplitude") and not labelled.get("extremes"):
        warn(
            f"the paper decodes {wanted} + {wanted} extreme trials, but all are labelled here; "
            f"run label --preset {preset} for that"
        )


def decode(table: Table, description: Json) -> tuple[DecodeResult, StateModel]:
    """Add ``fold``, ``score`` and ``predicted``; return the result and the refitted model."""
    trials = inputs.labelled_trials(table, description)
    _check_classes(trials, description["settings"])
    _check_features(table, trials, description)
    procedure = make_procedure(description, trials.features, trials.stretches)
    validation = procedure.validate(trials.outcomes, np.random.default_rng(description["seed"]))
    folds, labels = validation.folds, trials.outcomes.labels
    scores = [fold.decoder.scores(trials.features[fold.test]) for fold in folds]
    truths = [labels[fold.test] for fold in folds]
    n_folds = description["settings"]["folds"]
    make_room(table, "decode")
    details = dict(validation.details)
    result = DecodeResult(
        **scoring.score_folds(scores, truths, len(folds) // n_folds),
        **Particulars(mep_modulation_pct=None),
        method=description["method"],
        metric=procedure.metric,
        n_trials=len(labels),
        n_high=count(labels),
        nested=details["nested"],
        n_features=details["n_features"],
        shrinkage=details["shrinkage"],
        fold_choices=[dict(fold.choices) for fold in folds],
        procedure=description,
        fingerprint=trials.fingerprint(),
    )
    _add_columns(table, result, trials, folds[:n_folds])
    result["confounds"] = check_confounds(table, trials, description)
    chosen = details.pop("chosen", None)
    add_to(result, details)  # whatever else the method has to say
    if description["method"] in ("acsp", "csp"):
        result["patterns"] = _patterns(table, description, procedure, trials, validation)
    if description["method"] == "bayes":
        from tmscli.commands.decode.findings import describe_findings

        add_to(result, describe_findings(table, result, procedure, trials))
    if "bands" in result and (spec := inputs.signal_spec(table, description["columns"])):
        for choice in (cast(Json, result), *result["fold_choices"]):
            choice["bands"] = [[*spec["bands"]][index] for index in choice["bands"]]
    if chosen is not None:
        names = inputs.feature_names(table, description["columns"])
        result["features"] = [names[index] for index in chosen]
    if not result["nested"]:
        result["auc_interval"] = None  # the best of a search has no honest interval
    return result, StateModel(
        method=description["method"],
        decoder=validation.decoder,
        columns=description["columns"],
        cell_shape=list(trials.eeg_features.shape[1:]),
        spec=table.results.get("features", {}).get("spec"),
        validation={key: value for key, value in result.items() if key in VALIDATION_KEYS},
        log_odds_slope=scoring.log_odds_slope(np.concatenate(scores), np.concatenate(truths)),
        trained_on=fingerprints(trials.eeg_features),
        adjusted_for=description["adjust"],
        noise_limit=noise_limit(table.results),
    )


def _patterns(
    table: Table, description: Json, procedure: Procedure, trials: Trials, validation: Validation
) -> Json:
    from tmscli.commands.decode.patterns import describe_patterns
    from tmscli.decoding.csp_procedure import CspProcedure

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
    if settings.get("train_on") == "mep" and not np.ptp(trials.outcomes.log_sizes()):
        raise TmscliError(
            f"the MEPs are all of one size, or all under {SMALLEST_MEP_UV:g} µV; check their unit, "
            "or use --train-on label"
        )
    folds = assign_folds(labels, settings["cv"], n_folds, np.random.default_rng(0))
    mixed = sum(has_both_classes(labels[folds == index]) for index in range(n_folds))
    remedy = "use label --method moving-median, or --cv shuffled if the rows are not in time order"
    if mixed < 2:
        raise TmscliError(f"the classes come one after the other, so folds lack one; {remedy}")
    if mixed < n_folds:
        warn(f"{n_folds - mixed} of {n_folds} folds hold one class only and have no AUC; {remedy}")


def _check_features(table: Table, trials: Trials, description: Json) -> None:
    features = trials.eeg_features
    if (features == features[0]).all():
        raise TmscliError("the features are the same in every trial; choose other --features")
    if features.ndim > 2:
        _check_signals(trials, description)
    logged = description["settings"].get("logged")
    if logged and (bad := np.argwhere((features <= 0) & logged)).size:
        row, column = bad[0]
        raise TmscliError(
            f"{inputs.feature_names(table, description['columns'])[column]} is "
            f"{features[row, column]:g} in row {trials.rows[row] + 1}, which has no "
            "logarithm; use --no-log, or choose other --features"
        )


def _check_signals(trials: Trials, description: Json) -> None:
    start, stop = description["settings"].get("samples") or (0, None)
    used = trials.eeg_features[..., start:stop]
    level = 0 if description["method"] == "bayes" else used[..., :1]  # coefficients have none
    varies = (used != level).any(axis=(-2, -1)).reshape(len(used), -1).all(axis=1)
    if (flat := np.flatnonzero(~varies)).size:
        raise TmscliError(
            f"{description['columns'][0]} is flat in row {trials.rows[flat[0]] + 1} ({len(flat)} "
            f"of {len(used)} rows are); set keep to false there"
        )


def _add_columns(table: Table, result: DecodeResult, trials: Trials, folds: list[Fold]) -> None:
    """Score every trial by the fold that held it out, and say what that did to the MEPs."""
    description = result["procedure"]
    rows, nearest = _with_unlabelled(table, trials, description)
    features = inputs.read_features(table, description["columns"], rows)
    usable = finite_rows(features)
    features = inputs.with_confounds(table, description, features, rows)
    fold_numbers, scores = np.zeros(len(table), dtype=np.int64), np.full(len(table), np.nan)
    for number, fold in enumerate(folds, start=1):
        held_out = fold.test[nearest] & usable
        fold_numbers[rows[held_out]] = number
        scores[rows[held_out]] = fold.decoder.scores(features[held_out])
    table.put("fold", nullable(fold_numbers, fold_numbers == 0))
    store_scores(table, scores)
    if (meps := trials.outcomes.mep_uv) is not None:
        add_to(result, scoring.mep_modulation(meps, scores[trials.rows] >= 0))
        best = scoring.mep_modulation(meps, trials.outcomes.labels)
        result["true_mep_modulation_pct"] = best["mep_modulation_pct"]
    if "label_all" in table:
        result["all_trials"] = _on_all_trials(table, fold_numbers, scores)


def _with_unlabelled(table: Table, trials: Trials, description: Json) -> tuple[Ints, Ints]:
    """The kept rows, labelled or not, and for each the labelled trial whose fold it joins."""
    rows = inputs.kept_in_time_order(table)
    positions = np.flatnonzero(np.isin(rows, trials.rows))
    if description["first"]:
        rows = rows[: positions[-1] + 1]
    return rows, np.minimum(np.searchsorted(positions, np.arange(len(rows))), len(positions) - 1)


def _on_all_trials(table: Table, fold_numbers: Array, scores: Floats) -> Outcome:
    """How a decoder trained on extreme trials fares on every trial, as it would meet them live."""
    labels = inputs.read_labels(table, "label_all")
    known = ~np.isnan(labels + scores)
    folds = [known & (fold_numbers == number) for number in np.unique(fold_numbers[known])]
    found = scoring.score_folds([scores[f] for f in folds], [labels[f] == 1 for f in folds])
    modulation = scoring.Modulation()
    if (meps := inputs.read_meps(table)) is not None:
        modulation = scoring.mep_modulation(meps[known], scores[known] >= 0)
    return {**found, **modulation, "n_trials": count(known)}
