"""What ``decode`` found and how, in sentences."""

from collections.abc import Iterator

from tmscli.arrays import Json
from tmscli.commands.decode.result import DecodeResult, driver_text
from tmscli.commands.shared.stages import Stage, pick, preset_sentence
from tmscli.commands.shared.summary import format_number
from tmscli.commands.shared.wording import DECODERS, around_pulse, in_words, joined, spread

HEADING = "Decoding"
UNDONE_BY = ("decode", "predict", "label", "features", "clean")
CHANGES = {
    **dict.fromkeys(["method", "train_on", "predictor", "n_filters"], "the decoder"),
    **dict.fromkeys(["cv", "folds", "cv_repeats", "inner_folds"], "the folds"),
    **dict.fromkeys(["nested", "grid", "shrinkage", "n_features", "metric"], "the tuning"),
    **dict.fromkeys(["log", "standardize", "normalize"], "the scaling of features"),
    **dict.fromkeys(["features", "ranking", "window"], "the choice of features"),
    "first": "the trials used",
    "adjust": "the adjustment for confounds",
    "phase_reference": "the patterns' phase reference",
}
RANKINGS = {
    "local-t": "their t statistic within blocks of trials",
    "t": "their t statistic",
    "chi2": "a chi-square test over deciles",
}
PREDICTORS = {"variance": "variances", "phase": "phases", "both": "variances and phases"}


def found(result: DecodeResult, results: Json) -> Iterator[str]:
    interval = result["auc_interval"]
    within = " (95 % interval {:.2f} to {:.2f})".format(*interval) if interval else ""
    cautions = []
    if not result["nested"]:
        cautions.append("this is optimistic, being the best of a search on the test folds")
    elif result["procedure"]["settings"]["cv"] == "shuffled":
        cautions.append("shuffled folds make this optimistic if the data drift")
    if every := result.get("all_trials"):
        auc = format_number(every["auc"], ".2f")
        cautions.append(
            f"these are the extreme trials, and on all {every['n_trials']} it was {auc}"
        )
    if names := confounded_by(dict(result)):
        cautions.append(f"it is confounded by {names}")
    test = results.get("permtest")
    if not test or test["shard"]:
        cautions.append("it has not been tested against chance")
    yield (
        f"Decoding high and low trials gave an AUC of {format_number(result['auc'], '.2f')}"
        f"{within} in {result['n_trials']} trials{''.join(f'; {text}' for text in cautions)}."
    )
    if result.get("link") == "none":
        yield "The model found no link between the features and the MEP."
    elif drivers := result.get("drivers"):
        yield f"The likeliest explanation was this: {driver_text(drivers[0])}."


def confounded_by(result: Json) -> str:
    """The confounds that explain a decoder's score, in words."""
    confounds = result.get("confounds", {})
    return joined(in_words(name) for name in confounds if confounds[name]["explains"])


def used(result: Json) -> Json:
    procedure = result["procedure"]
    logged = procedure["settings"].get("logged", [])
    return {
        **pick(result, "method", "n_trials"),
        **pick(procedure, "adjust", "first", "seed", "block_trials"),
        "settings": {k: v for k, v in procedure["settings"].items() if not isinstance(v, list)},
        "n_columns": len(logged),
        "n_logged": sum(logged),
    }


def methods(stage: Stage[Json]) -> Iterator[str]:
    # The result's own n_features and shrinkage are what the search chose; the settings' were fixed.
    how = stage.options | stage.result | stage.result.get("settings", {})
    yield from preset_sentence(stage, "Decoding", CHANGES)
    decoder = DECODERS.get(how["method"], "a linear decoder")
    target = ", fitted to MEP size" if how["train_on"] == "mep" else ""
    yield f"High and low trials were decoded by {decoder}{target}."
    if how["first"]:
        yield f"Only the first {how['first']} classed trials were used."
    if how["window"]:
        yield f"The decoder saw only the EEG from {around_pulse(how['window'])}."
    if how["n_logged"]:
        which = "All" if how["n_logged"] == how["n_columns"] else "The band powers among the"
        yield f"{which} {spread(stage.each('n_columns'))} features were log-transformed."
    if how["adjust"]:
        yield (
            f"Within each training set, the features were adjusted for "
            f"{joined(map(in_words, how['adjust']))} by regression (Snoek et al., 2019)."
        )
    yield from _tuning(how)
    folds = "folds that were contiguous in time"
    if how["cv"] == "shuffled":
        folds = "shuffled folds" if how["method"] == "bayes" else "stratified, shuffled folds"
        folds += f", drawn {how['repeats']} times" if (how["repeats"] or 1) > 1 else ""
    seed = f" (seed {how['seed']})" if how["cv"] == "shuffled" or how["inner_folds"] else ""
    trials = spread(stage.each("n_trials")) + " trials" + " a data set" * (len(stage.peers) > 1)
    accuracy = " and the accuracy" if how["metric"] == "accuracy" else ""
    yield (
        f"Performance was the area under the ROC curve (AUC){accuracy}, averaged in a "
        f"cross-validation{f' of {trials}' if stage.result else ''} over {how['folds']} "
        f"{folds}{seed}."
    )


def _tuning(how: Json) -> Iterator[str]:
    if how["method"] == "bayes":
        if how["drift_free"]:
            yield (
                f"To allow for drift, the mean of each block of up to {how['block_trials']} trials "
                "was subtracted from the features and the target."
            )
        return
    if how["method"] == "lda":
        scaled = "standardised and " if how["standardize"] else ""
        yield (
            f"Within each training set, features were {scaled}ranked by {RANKINGS[how['ranking']]}."
        )
        choices = {"number of features": how["n_features"], "shrinkage": how["shrinkage"]}
    elif how["method"] == "riemann":
        choices = {"ridge": None, "covariances' shrinkage": how["shrinkage"] or 0.1}
    elif how["method"]:
        scaled = ", after each trial's covariance was divided by its trace" * bool(how["normalize"])
        logged = " (log-transformed)" * bool(how["log"] and how["predictor"] == "variance")
        yield (
            f"A linear readout used the components' {PREDICTORS[how['predictor']]}{logged}{scaled}."
        )
        choices = {"number of filters": how["n_filters"], "regularisation": how["shrinkage"]}
    else:
        return
    searched = [f"the {name}" for name, value in choices.items() if value is None]
    fixed = [f"the {name} was fixed at {value:g}" for name, value in choices.items() if value]
    if searched:
        where = "by an inner cross-validation of the training trials"
        if how["method"] == "lda" and not how["nested"]:
            where = "on the test folds themselves, which biases performance upwards"
        fixed.insert(0, f"{joined(searched)} {'were' if searched[1:] else 'was'} chosen {where}")
    yield f"T{', and '.join(fixed)[1:]}."
