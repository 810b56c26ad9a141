"""Testing the decoder that a table describes: planning the work, running it, merging shards."""

import hashlib
import json
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tmscli import __version__
from tmscli.arrays import Json
from tmscli.commands.permtest.checkpoint import Checkpoint
from tmscli.commands.permtest.options import PermtestOptions
from tmscli.commands.permtest.result import PermtestResult, TestPlan
from tmscli.commands.shared import workers
from tmscli.commands.shared.decoder_inputs import labelled_trials, not_as_decoded, shuffle_block
from tmscli.commands.shared.running import progress, say
from tmscli.commands.shared.tables import finish, input_name, read_input
from tmscli.decoding.permutation import Permutations, hopeless_after
from tmscli.errors import TmscliError, listing
from tmscli.stats.resampling import p_value
from tmscli.tables.shapes import refusing_damage
from tmscli.tables.table import Table

BATCH_S = 0.2  # long beside the cost of sending a batch, short beside a person's patience
WORTH_WORKERS_S = 1.0  # less work than this is done sooner than workers can be started


@dataclass(frozen=True)
class Plan:
    """A test, or the shard of one that has these permutation ``numbers``."""

    permutations: Permutations
    numbers: range
    stop_above: float | None
    about: TestPlan

    @property
    def key(self) -> str:
        return f"{self.about['fingerprint']}:{self.numbers.start}-{self.numbers.stop}"

    def enough(self, null: Sequence[float]) -> int | None:
        """How many of these scores end the run, if they do."""
        n = len(self.numbers)
        early = self.stop_above and hopeless_after(self.about["observed"], null, n, self.stop_above)
        return early or (n if len(null) >= n else None)


def run(options: PermtestOptions) -> Table:
    table = read_input(options.input)
    if options.merge:
        results = [table.results, *(read_input(source).results for source in options.inputs[1:])]
        names = [input_name(source) for source in options.inputs or [None]]
        return finish(options, table, merge_shards(results, names))
    decoded = table.results.get("decode", {}).get("procedure", {})
    block = shuffle_block(options, [decoded])
    stop_above = options.alpha if options.stop_early else None
    with refusing_damage(input_name(options.input), "results.decode"):
        plan = plan_test(table, options.n, block, options.seed, options.shard, stop_above)
    output = options.output
    beside_output = output and output.with_name(f".{output.name}.checkpoint.json")
    checkpoint = Checkpoint(options.checkpoint or beside_output, plan.key)
    if done := checkpoint.load(refuse_foreign=bool(options.checkpoint)):
        say(f"resuming after {len(done)} permutations, from {checkpoint.path}")
    finish(options, table, run_test(plan, done, checkpoint, options.jobs, options.scheduler))
    checkpoint.remove()
    return table


def plan_test(
    table: Table,
    n: int,
    block: int | None,
    seed: int,
    shard: tuple[int, int] | None = None,
    stop_above: float | None = None,
) -> Plan:
    """Check that the table is as ``decode`` left it, and say what is to be computed."""
    decoded = table.results.get("decode")
    if decoded is None:
        raise not_as_decoded(table, "the table")
    description = decoded["procedure"]
    trials = labelled_trials(table, description)
    if trials.fingerprint() != decoded["fingerprint"]:
        raise not_as_decoded(table, "the table")
    breaks = np.flatnonzero(np.diff(trials.stretches)).tolist()
    identity = json.dumps(
        [__version__, decoded["fingerprint"], description, n, block, breaks, seed]
    )
    about: TestPlan = {
        "metric": decoded["metric"],
        "observed": decoded[decoded["metric"]],
        "null_kind": "blocks" if block else "shuffle",
        "block_trials": block,
        "n_planned": n,
        "shard": shard,
        "fingerprint": hashlib.sha256(identity.encode()).hexdigest()[:32],
    }
    index, count = shard or (1, 1)
    numbers = range((index - 1) * n // count, index * n // count)
    permutations = Permutations(
        description, trials.features, trials.outcomes, trials.stretches, block, seed
    )
    return Plan(permutations, numbers, stop_above, about)


def run_test(
    plan: Plan, done: Sequence[float], checkpoint: Checkpoint, jobs: int, scheduler: str | None
) -> PermtestResult:
    """Score the permutations that are not yet ``done``, and return the result."""
    null, seconds, step = list(done), 0.0, plan.permutations.at_once
    if plan.enough(null) is None:
        seconds = _warm_up(plan, null, step)
    left = plan.numbers[len(null) :] if plan.enough(null) is None else range(0)
    size = step * max(1, round(BATCH_S / max(seconds, 1e-3)))
    batches = [left[start : start + size] for start in range(0, len(left), size)]
    jobs = min(jobs, len(batches)) if seconds * len(left) / step > WORTH_WORKERS_S else 1
    pool = (
        workers.dask_workers(plan.permutations, scheduler)
        if scheduler
        else workers.local_workers(plan.permutations, jobs)
    )
    with pool as score, progress("permutations", len(left)) as advance:
        for scores in score(batches):
            null += scores
            checkpoint.save(null)
            advance(len(scores))
            if plan.enough(null):
                break
    return _result(plan.about, null[: plan.enough(null)])


def _warm_up(plan: Plan, null: list[float], step: int) -> float:
    """Score here until compiling and caching are over; return the seconds that a step takes."""
    seconds = 0.0
    for _ in range(2):
        start = time.perf_counter()
        null += plan.permutations.scores(plan.numbers[len(null) :][:step])
        seconds = time.perf_counter() - start
    return seconds


def merge_shards(stored: Sequence[Json], names: Sequence[str]) -> PermtestResult:
    """The result of the whole test, from the ``results`` of all its shards in any order."""
    results = [results.get("permtest", {}) for results in stored]
    for name, result in zip(names, results, strict=True):
        if not result.get("shard"):
            raise TmscliError(f"{name} is not a shard; make shards with permtest --shard I/N")
        if (result["fingerprint"], result["shard"][1]) != (
            results[0]["fingerprint"],
            results[0]["shard"][1],
        ):
            raise TmscliError(
                f"{name} is a shard of another test than {names[0]}: the table, -n, --null, "
                "--seed, number of shards or version of tmscli differs"
            )
    count, seen = results[0]["shard"][1], Counter(result["shard"][0] for result in results)
    if repeated := [f"{index}/{count}" for index in sorted(seen) if seen[index] > 1]:
        raise TmscliError(f"shard {listing(repeated)} is given more than once; give each once")
    if missing := [f"{index}/{count}" for index in range(1, count + 1) if index not in seen]:
        raise TmscliError(f"shard {listing(missing)} is missing; run it, then merge again")
    results.sort(key=lambda result: result["shard"][0])
    return _result(results[0] | {"shard": None}, [score for r in results for score in r["null"]])


def _result(about: TestPlan, null: list[float]) -> PermtestResult:
    whole = about["shard"] is None
    return {
        **about,
        "p_value": p_value(about["observed"], null) if whole else np.nan,
        "n_permutations": len(null),
        "null_mean": float(np.mean(null)) if whole else np.nan,
        "null_95th": float(np.percentile(null, 95)) if whole else np.nan,
        "null": null,
    }
