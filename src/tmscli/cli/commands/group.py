"""``tmscli group``: summarise and test many people's results."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tmscli.cli.base import Command, was_given
from tmscli.cli.group_summary import summarize
from tmscli.cli.options import INPUT_FILE, jobs_option, null_options, preset_option, seed_option
from tmscli.cli.piping import Output, is_stdin, output_options, read_input
from tmscli.cli.progress import progress

if TYPE_CHECKING:
    from tmscli.arrays import Json
    from tmscli.tables.table import Table
    from tmscli.workflows.group_names import Source
    from tmscli.workflows.group_sheet import Sheet

__all__ = ["command", "summarize"]


def parse_chance(ctx: click.Context, param: click.Parameter, text: str) -> str | float:
    if text in ("own", "pooled"):
        return text
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise click.BadParameter(f"{text!r} is not own, pooled or a number such as 0.55")


@click.command("group", cls=Command)
@click.argument("sources", metavar="[TABLE...]", type=INPUT_FILE, nargs=-1)
@preset_option("group")
@click.option(
    "--names",
    metavar="TEMPLATE",
    help="How paths end, such as '{person}_{condition}' or '{condition}/{person}'. "
    "Default: the person is sub-… or the file's name, and what else differs is the condition.",
)
@click.option(
    "--measure",
    "measures",
    multiple=True,
    metavar="GLOB",
    help="A column of the output to test; repeatable. Default: each result's main measures.",
)
@click.option(
    "--chance",
    default="own",
    show_default=True,
    callback=parse_chance,
    metavar="own|pooled|VALUE",
    help="Test against the mean of each person's null, the mean of all of them, or this value.",
)
@click.option(
    "--significance",
    type=click.Choice(["own", "pooled"]),
    default="own",
    show_default=True,
    help="Count who has p ≤ 0.05, or who exceeds the mean of the nulls' 95th percentiles.",
)
@click.option(
    "--control",
    metavar="VALUE",
    help="The condition that the others are compared with. Default: all pairs are compared; "
    "of windows, the last, which is also the one that transfer_auc is trained on.",
)
@click.option(
    "--between",
    multiple=True,
    metavar="A,B",
    help="Compare these measures with each other, as if they were conditions; repeatable.",
)
@click.option(
    "--test",
    type=click.Choice(["wilcoxon", "anova", "kruskal", "auto"]),
    default="wilcoxon",
    show_default=True,
    help="Between conditions: paired, with Friedman's test; or as independent samples, with "
    "Tukey's pairs. auto picks ANOVA, ANOVA of logarithms or Kruskal-Wallis by normality.",
)
@click.option(
    "--correlate",
    multiple=True,
    nargs=2,
    metavar="X Y",
    help="Correlate two measures across people; repeatable.",
)
@click.option(
    "--correlation",
    type=click.Choice(["spearman", "pearson"]),
    default="spearman",
    show_default=True,
    help="The coefficient of --correlate.",
)
@click.option(
    "--tail",
    type=click.Choice(["both", "greater", "less"]),
    help="Of tests against chance, --control, --between and --correlate. "
    "Default: greater for a decoder's score against chance, else both.",
)
@click.option(
    "--exact/--no-exact",
    default=True,
    help="Rank tests: exact p-values in small groups (the default), or the normal approximation.",
)
@click.option(
    "--log/--no-log",
    default=True,
    help="Test MEP ratios as logarithms (the default), or as they are.",
)
@click.option(
    "--generalize",
    type=click.Choice(["people", "windows", "trials"]),
    help="Repeat what decode did: testing on other people, across each person's tables of "
    "several windows, or on the first trials only.",
)
@click.option(
    "--first",
    multiple=True,
    type=click.IntRange(min=1),
    metavar="N",
    help="With --generalize trials: use the first N labelled trials; repeatable. "
    "Default: 50, 100, ...",
)
@click.option(
    "-n",
    "n_permutations",
    type=click.IntRange(min=1),
    default=200,
    show_default=True,
    metavar="N",
    help="Permutations of --generalize. The smallest possible p is 1/(N + 1).",
)
@null_options
@seed_option
@jobs_option
@output_options
def command(sources: tuple[Path, ...], output: Output, **options: Any) -> None:
    """Gather people's results into a row for each person and condition, and test them.

    Takes what mep, decode, permtest, predict, iocurve, threshold, contrast, phase-sim, trigger,
    spectrum and spatial-filter wrote, and any table with a column 'person'. Each measure is tested
    against chance and between conditions, with FDR and Bonferroni corrections.

    \b
    Examples:
      tmscli label trials.parquet --extremes 60 | tmscli decode -o sub-01_extremes.parquet
      tmscli group sub-01.parquet sub-01_extremes.parquet --format csv
      tmscli group --generalize trials sub-01.parquet --first 50 --first 100 -n 20 | tmscli show
    """
    _check_usage(sources, options)
    from tmscli.workflows import group_tests
    from tmscli.workflows.group_pooling import pool
    from tmscli.workflows.group_sheet import gather

    files, details = _read(sources, options["names"]), None
    options["between"] = [text.split(",") for text in options["between"]]
    if options["generalize"]:
        sheet, details = _generalize(files, options)
    else:
        sheet = gather(files)
    settings = group_tests.Settings(
        **{f.name: options[f.name] for f in fields(group_tests.Settings)}
    )
    result = {"people": sheet.people, "generalization": details}
    result |= group_tests.run_tests(sheet, settings) | pool(sheet, settings)
    output.write(sheet.table(), result)


def _check_usage(sources: tuple[Path, ...], options: dict[str, Any]) -> None:
    needs = {
        "n_permutations": ("-n", "--generalize", options["generalize"]),
        "null": ("--null", "--generalize", options["generalize"]),
        "block": (
            "--block-trials",
            "--generalize with --null blocks",
            options["generalize"] and options["null"] == "blocks",
        ),
        "first": ("--first", "--generalize trials", options["generalize"] == "trials"),
        "correlation": ("--correlation", "--correlate", options["correlate"]),
    }
    for name, (flag, needed, met) in needs.items():
        if was_given(name) and not met:
            raise click.UsageError(f"{flag} is for {needed}; add that, or drop {flag}")
    if options["generalize"] == "people" and options["control"] is not None:
        raise click.UsageError("--generalize people has no conditions; drop --control")
    if sum(map(is_stdin, sources)) > 1:
        raise click.UsageError("stdin can be read only once; give - once")


def _read(sources: tuple[Path, ...], template: str | None) -> Iterator[tuple[Source, Table]]:
    """One table at a time, as a person's signals can take a gigabyte."""
    from tmscli.workflows.group_names import Source, name_sources

    paths = [path for path in sources if not is_stdin(path)]
    for source, path in zip(name_sources(paths, template), paths, strict=True):
        yield source, read_input(path)
    if len(paths) < max(len(sources), 1):
        yield Source("stdin", "stdin"), read_input(None)


def _generalize(
    files: Iterator[tuple[Source, Table]], options: dict[str, Any]
) -> tuple[Sheet, Json]:
    """Also sets the comparisons that belong to the generalisation."""
    from tmscli.workflows.generalize import Settings, Study

    block = options["block"] if options["null"] == "blocks" else None
    shared = ("n_permutations", "seed", "jobs", "first", "control", "exact")
    settings = Settings(options["generalize"], block=block, **{key: options[key] for key in shared})
    study = Study(files, settings)
    options["control"] = study.control
    if options["generalize"] == "people":
        options["between"] = options["between"] or [["auc", "transfer_auc"]]
    with progress("permutations", study.n_steps) as advance:
        return study.run(advance)
