"""The options of ``permtest``."""

import re

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import Inputs, Parsed, flag_of, needs, option, switch, without
from tmscli.commands.shared.running import Function
from tmscli.commands.shared.values import File, Number, OutputFile
from tmscli.errors import UsageError


def _shard(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"(\d+)/(\d+)", text)
    if not (found and 1 <= int(found[1]) <= int(found[2])):
        raise UsageError(f"{text!r} is not I/N with I from 1 to N, such as 3/10")
    return int(found[1]), int(found[2])


class PermtestOptions(common.TableOutput):
    """Ask whether the decoder is better than chance.

    Repeats all that decode did, tuning included, on shuffled labels. The null is the same, bit for
    bit, however the work is split over jobs, shards, Dask workers or resumed runs.

    \b
    Examples:
      tmscli decode trials.parquet | tmscli permtest -n 100 | tmscli show
      for i in 1 2; do tmscli permtest sub-01.parquet -n 40 --shard $i/2 -o shard-$i.parquet; done
      tmscli permtest --merge shard-1.parquet shard-2.parquet -o merged.parquet
    """

    takes = Inputs("[TABLE | SHARD...]", "sources", several=True)

    preset: str | None = common.preset("permtest")
    n: int = common.count(default=500, stored_as="n_permutations")
    """Permutations. The smallest possible p is 1/(N + 1)."""
    null: str = common.NULL
    block_trials: int = common.BLOCK_TRIALS
    stop_early: bool = switch(when=without("shard", "cannot know when to stop"))
    """Stop once p ≤ --alpha is out of reach. The p-value stays valid."""
    alpha: float = option(
        Number(0, 1, min_open=True, max_open=True),
        default=0.05,
        metavar="P",
        when=needs("stop_early"),
    )
    """The significance level."""
    seed: int = common.SEED
    shard: Parsed[str | None, tuple[int, int] | None] = option(
        parse=_shard, metavar="I/N", heading="Splitting the work"
    )
    """Do only part I of N, counting from 1, as one task of a job array."""
    merge: bool = switch()
    """Put all the shards of one test together."""
    jobs: int = common.JOBS
    scheduler: str | None = option(metavar="ADDRESS")
    """Run on this Dask scheduler's workers."""
    checkpoint: File = option(OutputFile(".json"))
    """Keep progress in this .json file, and resume from it. Default: a hidden file beside -o."""

    def check(self) -> None:
        if self.merge and (fixed := self.given - {"merge", "jobs", *common.TableOutput.declared}):
            raise UsageError(
                f"--merge takes its settings from the shards; drop {flag_of(min(fixed))}"
            )
        if self.inputs[1:] and not self.merge:
            raise UsageError("give one table, or --merge with the shards of one test")
        super().check()


permtest = Function(PermtestOptions)
