"""``tmscli decode``: cross-validate a personal decoder, and save it."""

from pathlib import Path
from typing import Any

import click

from tmscli.cli.base import Command
from tmscli.cli.decoder_summary import auc_text, outcome_lines
from tmscli.cli.options import preset_option, save_model_option, seed_option, table_argument
from tmscli.cli.piping import Output, output_options, read_input
from tmscli.cli.summary import Lines
from tmscli.errors import listing


@click.command("decode", cls=Command)
@table_argument
@preset_option("decode")
@click.option(
    "--features",
    multiple=True,
    metavar="GLOB",
    help="Columns to use, such as 'power_C3_*'; repeatable. Default: what features made.",
)
@click.option("--method", type=click.Choice(["lda"]), help="The decoder. Default: lda.")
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
    help="LDA: take the logarithm of all features, or of none. Default: of power_* columns.",
)
@click.option(
    "--standardize/--no-standardize",
    default=True,
    help="LDA: scale each feature by its SD in the training set (the default), or leave it.",
)
@click.option(
    "--ranking",
    type=click.Choice(["t", "chi2"]),
    default="t",
    show_default=True,
    help="LDA: order features by the t statistic, or by chi-square over deciles.",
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
    type=click.FloatRange(0, 1, min_open=True),
    metavar="LAMBDA",
    help="LDA: use this shrinkage instead of searching.",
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
    """
    from tmscli.tables.models import ModelFile
    from tmscli.workflows.decode import decode, describe

    table = read_input(source)
    result, model = decode(table, describe(table, options))
    stored = ModelFile("state", *model.to_stored())
    output.write(table, result, (save_model, stored) if save_model else None)


def summarize(result: dict[str, Any]) -> Lines:
    settings = result["procedure"]["settings"]
    caution = "" if result["nested"] else ", optimistic: the best of a search on the same folds"
    how = f"{result['method']}, {settings['folds']} {settings['cv']} folds"
    lines = [
        ("decoder", f"{how} of {result['n_trials']} trials"),
        ("AUC", auc_text(result) + caution),
        *outcome_lines(result),
    ]
    if every := result.get("all_trials"):
        lines.append(("on all trials", f"AUC {auc_text(every)}, {every['n_trials']} trials"))
    chosen = f"{result['n_features']}, shrinkage {result['shrinkage']:.2g}"
    names = f": {listing(result['features'], 3)}" if "features" in result else ""
    return [*lines, ("features", chosen + names)]
