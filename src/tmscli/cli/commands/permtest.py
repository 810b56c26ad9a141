"""``tmscli permtest``: test a decoder against chance."""

import functools
import re
from pathlib import Path
from typing import Any

import click

from tmscli.cli.base import Command, OutputFile, say, was_given
from tmscli.cli.options import (
    INPUT_FILE,
    Number,
    jobs_option,
    null_options,
    preset_option,
    seed_option,
)
from tmscli.cli.piping import Output, output_options, read_input
from tmscli.cli.progress import progress
from tmscli.cli.summary import Lines

ALPHA = 0.05


def parse_shard(ctx: click.Context, param: click.Parameter, text: str | None) -> Any:
    found = re.fullmatch(r"(\d+)/(\d+)", text or "")
    if text is not None and not (found and 1 <= int(found[1]) <= int(found[2])):
        raise click.BadParameter(f"{text!r} is not I/N with I from 1 to N, such as 3/10")
    return found and (int(found[1]), int(found[2]))


@click.command("permtest", cls=Command)
@click.argument("sources", metavar="[TABLE | SHARD...]", type=INPUT_FILE, nargs=-1)
@preset_option("permtest")
@click.option(
    "-n",
    "n_permutations",
    type=click.IntRange(min=1),
    default=500,
    show_default=True,
    metavar="N",
    help="Permutations. The smallest possible p is 1/(N + 1).",
)
@null_options
@click.option(
    "--stop-early",
    is_flag=True,
    help="Stop once p ≤ --alpha is out of reach. The p-value stays valid.",
)
@click.option(
    "--alpha",
    type=Number(0, 1, min_open=True, max_open=True),
    default=ALPHA,
    show_default=True,
    metavar="P",
    help="The significance level of --stop-early.",
)
@click.option(
    "--shard",
    callback=parse_shard,
    metavar="I/N",
    help="Do only part I of N, counting from 1, as one task of a job array.",
)
@click.option("--merge", is_flag=True, help="Put all the shards of one test together.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
@click.option(
    "--checkpoint",
    type=OutputFile(".json"),
    help="Keep progress in this .json file, and resume from it. Default: a hidden file beside -o.",
)
@seed_option
@jobs_option
@output_options
def command(sources: tuple[Path, ...], merge: bool, output: Output, **options: Any) -> None:
    """Ask whether the decoder is better than chance.

    Repeats all that decode did, tuning included, on shuffled labels. The null is the same, bit for
    bit, however the work is split over jobs, shards, Dask workers or resumed runs.

    \b
    Examples:
      tmscli decode trials.parquet | tmscli permtest -n 100 | tmscli show
      for i in 1 2; do tmscli permtest sub-01.parquet -n 40 --shard $i/2 -o shard-$i.parquet; done
      tmscli permtest --merge shard-1.parquet shard-2.parquet -o merged.parquet
    """
    _check_usage(sources, merge, options)
    if merge:
        _merge(sources, output)
    else:
        _test(sources[0] if sources else None, output, options)


def _check_usage(sources: tuple[Path, ...], merge: bool, options: dict[str, Any]) -> None:
    given = [p.opts[0] for p in command.params if p.name in options and was_given(str(p.name))]
    if merge and (fixed := [flag for flag in given if flag != "--jobs"]):
        raise click.UsageError(f"--merge takes its settings from the shards; drop {fixed[0]}")
    if len(sources) > 1 and not merge:
        raise click.UsageError("give one table, or --merge with the shards of one test")
    if options["stop_early"] and options["shard"]:
        raise click.UsageError("a shard cannot know when to stop; drop --stop-early or --shard")
    if "--alpha" in given and not options["stop_early"]:
        raise click.UsageError("--alpha is for --stop-early; add that, or drop --alpha")
    if "--block-trials" in given and options["null"] != "blocks":
        raise click.UsageError("--block-trials is for --null blocks; drop one")


def _merge(sources: tuple[Path, ...], output: Output) -> None:
    from tmscli.workflows.permtest import merge_shards

    table = read_input(sources[0] if sources else None)
    results = [table.results, *(read_input(source).results for source in sources[1:])]
    output.write(table, merge_shards(results, [str(source) for source in sources] or ["stdin"]))


def _test(source: Path | None, output: Output, options: dict[str, Any]) -> None:
    from tmscli.workflows.checkpoint import Checkpoint
    from tmscli.workflows.permtest import plan_test, run_test

    table = read_input(source)
    plan = plan_test(
        table,
        options["n_permutations"],
        options["block"] if options["null"] == "blocks" else None,
        options["seed"],
        options["shard"],
        options["alpha"] if options["stop_early"] else None,
    )
    beside_output = output.path and output.path.with_name(f".{output.path.name}.checkpoint.json")
    checkpoint = Checkpoint(options["checkpoint"] or beside_output, plan.key)
    if done := checkpoint.load(refuse_foreign=bool(options["checkpoint"])):
        say(f"resuming after {len(done)} permutations, from {checkpoint.path}")
    bar = functools.partial(progress, "permutations")
    output.write(
        table, run_test(plan, done, checkpoint, options["jobs"], options["scheduler"], bar)
    )
    checkpoint.remove()


def summarize(result: dict[str, Any]) -> Lines:
    block, n = result["block_trials"], result["n_permutations"]
    how = f"{n}, labels shuffled " + (f"within runs of {block} trials" if block else "freely")
    if result["shard"]:
        return [("shard", "{} of {}; --merge gives p".format(*result["shard"])), ("shuffles", how)]
    verdict = "better than chance" if result["p_value"] <= ALPHA else "not shown to beat chance"
    metric = result["metric"].replace("auc", "AUC")
    return [
        ("p", f"{result['p_value']:.3g}: {verdict} at the 5 % level"),
        ("observed", f"{metric} {result['observed']:.3f}"),
        ("null", f"mean {result['null_mean']:.3f}, 95th percentile {result['null_95th']:.3f}"),
        ("shuffles", how + ("; stopped early" if n < result["n_planned"] else "")),
    ]
