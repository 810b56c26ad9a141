"""The options of ``group``."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import Parsed, needs, option, restricted, switch
from tmscli.commands.shared.running import Function
from tmscli.commands.shared.values import Many, Text
from tmscli.errors import UsageError


def _chance(text: str) -> str | float:
    with suppress(ValueError):
        if text in ("own", "pooled") or math.isfinite(float(text)):
            return text if text in ("own", "pooled") else float(text)
    raise UsageError(f"{text!r} is not own, pooled or a number such as 0.55")


class GroupOptions(common.TableOutput):
    """Gather people's results into a row for each person and condition, and test them.

    Takes what mep, decode, permtest, predict, iocurve, threshold, contrast, phase-sim, trigger,
    spectrum, spatial-filter and summarize wrote, and any table with a column 'person'. Each measure
    is tested against chance and between conditions, with FDR and Bonferroni corrections.

    \b
    Examples:
      tmscli label trials.parquet --extremes 60 | tmscli decode -o sub-01_extremes.parquet
      tmscli group sub-01.parquet sub-01_extremes.parquet --format csv
      tmscli group --generalize trials sub-01.parquet --first 50 --first 100 -n 20 | tmscli show
    """

    takes = common.TABLES

    preset: str | None = common.preset("group")
    names: str | None = common.NAMES
    measure: Many[str] = option(multiple=True, metavar="GLOB", stored_as="measures")
    """A column of the output to test; repeatable. Default: each result's main measures."""
    control: Text = option(metavar="VALUE")
    """The condition that the others are compared with. Default: all pairs are compared; of windows,
    the last, which is also the one that transfer_auc is trained on."""
    between: Many[str] = option(multiple=True, metavar="A,B")
    """Compare these measures with each other, as if they were conditions; repeatable."""
    correlate: Parsed[Sequence[Any], tuple[tuple[str, str], ...]] = option(
        multiple=True, nargs=2, metavar="X Y"
    )
    """Correlate two measures across people; repeatable."""
    chance: str | float = option(
        default="own", parse=_chance, metavar="own|pooled|VALUE", heading="Choosing the tests"
    )
    """Test against the mean of each person's null, the mean of all of them, or this value."""
    significance: str = option(["own", "pooled"], default="own")
    """Count who has p ≤ 0.05, or who exceeds the mean of the nulls' 95th percentiles."""
    test: str = option(["wilcoxon", "anova", "kruskal", "auto"], default="wilcoxon")
    """Between conditions: paired, with Friedman's test; or as independent samples, with Tukey's
    pairs. auto picks ANOVA, ANOVA of logarithms or Kruskal-Wallis by normality."""
    correlation: str = option(["spearman", "pearson"], default="spearman", when=needs("correlate"))
    """The coefficient."""
    tail: str | None = option(["both", "greater", "less"])
    """Of tests against chance, --control, --between and --correlate. Default: greater for a
    decoder's score against chance, else both."""
    exact: bool = switch(default=True, negatable=True)
    """Rank tests: exact p-values in small groups, or the normal approximation."""
    log: bool = switch(default=True, negatable=True)
    """Test MEP ratios as logarithms, or as they are."""
    seed: int = common.SEED
    generalize: str | None = option(
        ["people", "windows", "trials"], heading="Generalising decoders"
    )
    """Repeat what decode did: testing on other people, across each person's tables of several
    windows, or on the first trials only."""
    first: Many[int] = common.count(multiple=True, when=needs("generalize", "trials"))
    """Use the first N labelled trials; repeatable. Default: 50, 100, ..."""
    n: int = common.count(default=200, when=needs("generalize"), stored_as="n_permutations")
    """Permutations. The smallest possible p is 1/(N + 1)."""
    null: str = restricted(common.NULL, needs("generalize"))
    block_trials: int = restricted(common.BLOCK_TRIALS, needs("generalize"))
    jobs: int = common.JOBS

    def check(self) -> None:
        super().check()
        if self.generalize == "people" and self.control is not None:
            raise UsageError("--generalize people has no conditions; drop --control")


group = Function(GroupOptions)
