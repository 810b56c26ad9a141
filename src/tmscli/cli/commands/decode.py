"""``tmscli decode``: cross-validate a personal decoder, and save it."""

from pathlib import Path
from typing import Any

import click

from tmscli.cli.base import Command, was_given
from tmscli.cli.decoder_summary import auc_text, outcome_lines
from tmscli.cli.eeg_options import channel_list
from tmscli.cli.options import (
    SECONDS,
    Number,
    increasing,
    preset_option,
    save_model_option,
    seed_option,
    table_argument,
)
from tmscli.cli.piping import Output, output_options, read_input
from tmscli.cli.summary import Lines
from tmscli.errors import listing, warn
from tmscli.presets import PRESETS

CSP, ON_SIGNALS = ["acsp", "csp"], ["acsp", "csp", "riemann"]
# The options that only some methods have.
METHODS_OF_OPTION = {
    **{name: ["lda"] for name in ("nested", "standardize", "ranking", "grid", "n_features")},
    **dict.fromkeys(("n_filters", "predictor", "normalize", "phase_reference"), CSP),
    **dict.fromkeys(("train_on", "window", "metric", "repeats", "inner_folds"), ON_SIGNALS),
    "log": ["lda", *CSP],
}


@click.command("decode", cls=Command)
@table_argument
@preset_option("decode")
@click.option(
    "--features",
    multiple=True,
    metavar="GLOB",
    help="Columns to use, such as 'power_C3_*'; repeatable. Default: what features made.",
)
@click.option(
    "--method",
    type=click.Choice(["lda", *ON_SIGNALS]),
    help="LDA on numbers; on signals analytic CSP, real CSP or the Riemannian tangent space. "
    "Default: lda for numbers, acsp for analytic signals.",
)
@click.option(
    "--cv",
    type=click.Choice(["blocked", "shuffled"]),
    default="blocked",
    show_default=True,
    help="Contiguous folds, or stratified random ones, in which drift can pass for a link.",
)
@click.option(
    "--folds", type=click.IntRange(min=2), default=5, show_default=True, metavar="N", help="Folds."
)
@click.option(
    "--first", type=click.IntRange(min=1), metavar="N", help="Use the first N labelled trials only."
)
@click.option(
    "--nested/--no-nested",
    default=True,
    help="LDA: tune inside each training set (the default), or report the grid's best cell.",
)
@click.option(
    "--log/--no-log",
    default=None,
    help="LDA, CSP: take the logarithm of all features, or of none. "
    "Default: of power_* columns and of CSP's variances.",
)
@click.option(
    "--standardize/--no-standardize",
    default=True,
    help="LDA: scale each feature by its SD in the training set (the default), or leave it.",
)
@click.option(
    "--ranking",
    type=click.Choice(["local-t", "t", "chi2"]),
    default="local-t",
    show_default=True,
    help="LDA: order features by their t within runs of 20 trials, which ignores drift; by their "
    "t over all trials; or by chi-square over deciles.",
)
@click.option(
    "--grid",
    type=click.Choice(["coarse", "full"]),
    default="coarse",
    show_default=True,
    help="LDA: try 1, 2, 4, ... features with 4 shrinkages, or every count with 100.",
)
@click.option(
    "--n-features",
    type=click.IntRange(min=1),
    metavar="K",
    help="LDA: use the best K features instead of searching.",
)
@click.option(
    "--shrinkage",
    type=Number(0, 1, min_open=True),
    metavar="LAMBDA",
    help="Regularise the covariance by this much. Default: a search, or 0.1 for riemann.",
)
@click.option(
    "--n-filters",
    type=click.IntRange(min=2),
    metavar="K",
    help="CSP: use K filters a band, half for each class, instead of trying 2, 4 and 6.",
)
@click.option(
    "--predictor",
    type=click.Choice(["variance", "phase", "both"]),
    default="variance",
    show_default=True,
    help="CSP: classify by each component's variance, its phase at the window's end, or both.",
)
@click.option(
    "--normalize/--no-normalize",
    default=False,
    help="CSP: divide each trial's covariance by its trace, or leave it (the default).",
)
@click.option(
    "--phase-reference",
    multiple=True,
    callback=channel_list,
    metavar="CH[,CH]",
    help="CSP: the channel at phase 0 in both patterns, or in the high and the low one. "
    "Default: each pattern's strongest.",
)
@click.option(
    "--train-on",
    type=click.Choice(["label", "mep"]),
    default="label",
    show_default=True,
    help="Signals: fit the labels, or the log MEP size. Either is scored against the labels.",
)
@click.option(
    "--window",
    type=SECONDS,
    nargs=2,
    callback=increasing,
    metavar="A B",
    help="Signals: decode from this part of the features' window only.",
)
@click.option(
    "--metric",
    type=click.Choice(["auc", "accuracy"]),
    default="auc",
    show_default=True,
    help="Signals: the score that permtest tests. With accuracy, tuning maximises it too.",
)
@click.option(
    "--cv-repeats",
    "repeats",
    type=click.IntRange(min=1),
    default=1,
    show_default=True,
    metavar="N",
    help="Signals: average over N draws of shuffled folds.",
)
@click.option(
    "--inner-folds",
    type=click.IntRange(min=2),
    metavar="N",
    help="Signals: tune on N new folds of each training set. Default: on the other outer folds.",
)
@seed_option
@save_model_option
@output_options
def command(source: Path | None, save_model: Path | None, output: Output, **options: Any) -> None:
    """Learn to tell high from low trials by their features, and score that on held-out trials.

    Adds fold, score and predicted, each from a decoder that never saw the trial. By default the
    folds are contiguous in time, and all tuning stays inside the training trials, so the AUC is
    what new trials can be expected to give. The saved model is refitted on all trials.

    \b
    Examples:
      tmscli decode trials.parquet --save-model my-state.npz -o decoded.parquet
      tmscli decode trials.parquet --preset hussain --first 100 | tmscli show
      tmscli features trials.parquet --kind analytic | tmscli decode --method acsp | tmscli show
    """
    from tmscli.tables.models import ModelFile
    from tmscli.workflows.decode import decode
    from tmscli.workflows.decoder_options import choose_method, describe

    _check_usage(options)
    table = read_input(source)
    _check_method(choose_method(table, options), options["preset"])
    _check_labels(table.results.get("label", {}), options["preset"])
    options["phase_reference_given"] = was_given("phase_reference")
    result, model = decode(table, describe(table, options))
    stored = ModelFile("state", *model.to_stored())
    output.write(table, result, (save_model, stored) if save_model else None)


def _check_usage(options: dict[str, Any]) -> None:
    if options["method"]:
        _check_method(options["method"], options["preset"])
    if was_given("repeats") and options["repeats"] > 1 and options["cv"] == "blocked":
        raise click.UsageError(
            "blocked folds never change; drop --cv-repeats, or add --cv shuffled"
        )
    if was_given("log") and options["predictor"] == "phase":
        raise click.UsageError("--predictor phase has no variance to log; drop --log or --no-log")
    if (options["n_filters"] or 0) % 2:
        raise click.UsageError(f"--n-filters must be even, not {options['n_filters']}")
    if len(references := options["phase_reference"]) > 2:
        raise click.UsageError(f"--phase-reference takes one or two, not {listing(references)}")


def _check_method(method: str, preset: str | None) -> None:
    """Refuse what this method would ignore, whether it was typed or comes from a preset."""
    for param in command.params:
        name = str(param.name)
        if method in METHODS_OF_OPTION.get(name, [method]):
            continue
        flag = "/".join(param.opts + param.secondary_opts)
        where = f"is for --method {listing(METHODS_OF_OPTION[name])}, not {method}"
        if was_given(name):
            raise click.UsageError(f"{flag} {where}; drop it")
        if preset and name in PRESETS[preset]["decode"]:
            raise click.UsageError(f"--preset {preset} sets {flag}, which {where}; drop one")


def _check_labels(labelled: dict[str, Any], preset: str | None) -> None:
    """A score on all trials is much lower than one on extremes, and would pass for the paper's."""
    wanted = preset and PRESETS[preset]["label"].get("extremes")
    if wanted and labelled.get("amplitude") and not labelled.get("extremes"):
        warn(
            f"the paper decodes {wanted} + {wanted} extreme trials, but all are labelled here; "
            f"run label --preset {preset} for that"
        )


def summarize(result: dict[str, Any]) -> Lines:
    settings = result["procedure"]["settings"]
    caution = "" if result["nested"] else ", optimistic: the best of a search on the same folds"
    repeats = f"{n} × " if (n := settings.get("repeats", 1)) > 1 else ""
    how = f"{result['method']}, {repeats}{settings['folds']} {settings['cv']} folds"
    lines = [
        ("decoder", f"{how} of {result['n_trials']} trials"),
        ("AUC", auc_text(result) + caution),
        *outcome_lines(result),
    ]
    if every := result.get("all_trials"):
        lines.append(("on all trials", f"AUC {auc_text(every)}, {every['n_trials']} trials"))
    chosen = f"{result['n_features']}, shrinkage {result['shrinkage']:.2g}"
    used = result.get("features") or result.get("bands")
    names = f": {listing(used, 3)}" if used else ""
    lines.append(("features", chosen + names))
    if patterns := result.get("patterns"):
        lines += [(f"{name} pattern", _pattern_text(patterns, name)) for name in ("high", "low")]
    return lines


def _pattern_text(patterns: dict[str, Any], name: str) -> str:
    ranked = sorted(zip(patterns[name]["magnitude"], patterns["channels"], strict=True))
    text = "strongest at " + listing(channel.strip(". ") for _, channel in ranked[:-4:-1])
    correlation = patterns[name].get("correlation_with_real")
    return text + ("" if correlation is None else f"; r = {correlation:.2f} with real CSP's")
